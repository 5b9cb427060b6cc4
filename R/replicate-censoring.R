# From a user's `censoring` to what Rust draws from: exponential `rates`, a survival curve, or a
# function `draw` that is called for each replicate.

# Calibration needs only the distribution of the covariates, which this many rows give.
calibration_rows <- 2000

resolve_censoring <- function(censoring, object, design, entry = NULL) {
  if (is.null(censoring)) {
    is_fit <- inherits(object, "cure_fit")
    return(if (is_fit) own_censoring(object) else list(rates = numeric(design$rows)))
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
    native_subjects(object, select_design(design, rows)),
    list(entry = entry[rows], weights = weights, targets = targets)
  ))
  if (is.null(weights)) rates[match(first, rows)] else rep(rates, design$rows)
}

# The reverse Kaplan-Meier curve. An event in an interval leaves the risk set at the interval's end.
own_censoring <- function(fit) {
  response <- response_table(fit$model)
  is_censored <- is.infinite(response$right)
  exit <- exit_times(response)
  times <- sort(unique(c(exit[is_censored], max(exit))))
  ending <- function(rows) {
    as.vector(tapply(response$weight[rows], factor(match(exit[rows], times), seq_along(times)), sum,
      default = 0
    ))
  }
  lost <- ending(is_censored)
  # An event that ties with a censoring came first.
  at_risk <- pmax(weight_at_risk(times, response) - ending(!is_censored), lost)
  list(times = times, survival = cumprod(1 - ifelse(lost > 0, lost / at_risk, 0)))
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
