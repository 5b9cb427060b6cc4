# From a user's `censoring` to what Rust draws from: exponential `rates`, the data's `curves`, or
# a function `draw` that is called for each replicate.

# Calibration needs only the distribution of the covariates, which this many rows give.
calibration_rows <- 2000

resolve_censoring <- function(censoring, object, design, entry = NULL) {
  if (is.null(censoring)) {
    if (holds_data(object)) {
      return(observed_censoring(native_problem(object), design, entry))
    }
    return(list(rates = numeric(design$rows)))
  }
  if (is.function(censoring)) {
    return(list(draw = censoring))
  }
  is_share <- is.numeric(censoring) && !anyNA(censoring) && all(censoring >= 0 & censoring < 1)
  if (!is_share || !length(censoring) %in% c(1, design$rows)) {
    abort(c(
      "`censoring` must be a proportion below 1 (one overall, or one for each of the ",
      design$rows, " rows), or a function of `n` that draws censoring times."
    ))
  }
  targets <- as.double(censoring)
  list(rates = censoring_rates(targets, object, design, entry), targets = targets)
}

censoring_rates <- function(targets, object, design, entry) {
  columns <- list(distinct_design(design)$pattern, targets, entry %||% 0)
  first <- first_alike(lapply(columns, rep_len, design$rows), design$rows)
  rows <- unique(first)
  weights <- NULL
  if (length(targets) == 1) {
    weights <- as.double(tabulate(match(first, rows)))
    if (length(rows) > calibration_rows) {
      by_cure <- order(predict_design(object, design, "cure")$estimate)
      rows <- by_cure[ceiling(ppoints(calibration_rows) * design$rows)]
      weights <- rep(1, calibration_rows)
    }
  }
  if (is.null(weights)) targets <- targets[rows]
  rates <- call_rust(rust_censoring_rates, c(
    native_cohort(object, select_design(design, rows)),
    list(entry = entry[rows], weights = weights, targets = targets)
  ))
  if (is.null(weights)) rates[match(first, rows)] else rep(rates, design$rows)
}

# The reverse Kaplan-Meier `curves` of a `problem`'s data, and which of them is that `of_row` of
# `design`.
observed_censoring <- function(problem, design, entry) {
  law <- call_rust(rust_censoring_law, c(problem, list(others = design, entry = entry)))
  ends <- vapply(law$curves, function(curve) max(curve$times), 1)[law$of_row]
  late <- if (!law$since_entry) which(entry >= ends & entry > 0)
  if (length(late) > 0) {
    abort(
      c("The entry is after all follow-up of such subjects in ", in_rows(late), " of `newdata`."),
      "The data don't say when they would be censored, so give `censoring`."
    )
  }
  law
}

# The censoring of these replicates. A user's function runs under a seed of the replicate's own,
# and its times count from `entry`, so that nobody is censored before entering.
censoring_for <- function(censoring, rows, seed, replicates, entry = NULL) {
  if (is.null(censoring[["draw"]])) {
    return(censoring)
  }
  draw <- function(replicate) {
    times <- with_seed(replicate_seed(seed, replicate), censoring$draw(rows), fixed_kind = TRUE)
    if (!is.numeric(times) || length(times) != rows || anyNA(times) || any(times < 0)) {
      abort(c("The `censoring` function must return ", rows, " times, none negative or `NA`."))
    }
    as.double(times) + (entry %||% 0)
  }
  list(drawn = unlist(lapply(replicates, draw)))
}

chunk_censoring <- function(job, replicates) {
  source <- job$source
  censoring_for(source$censoring, source$design$rows, job$seed, replicates, source$entry)
}
