# Outside counts of survivors: as further terms of a likelihood, or as all of its data.

count_columns <- c("start", "stop", "n", "r")

external_example <- c(
  "It needs the columns `start`, `stop`, `n` and `r`: `r` of the `n` who were alive at `start` ",
  "survived to `stop`."
)

read_external <- function(external) {
  external <- as_plain_data(external, "external")
  if (is.null(external)) {
    return(NULL)
  }
  for (name in count_columns) {
    if (!is.numeric(external[[name]]) || !all(is.finite(external[[name]]))) {
      abort(
        c("`external` needs finite numbers in ", code(name), ", with no `NA`."), external_example
      )
    }
  }
  if (nrow(external) == 0) abort("`external` has no rows.", external_example)
  faults <- list(
    "`start` is negative, or not before `stop`" = external$start < 0 |
      external$stop <= external$start,
    "`r` is not from 0 to `n`" = external$r < 0 | external$r > external$n,
    "`n` or `r` is not a whole number" = external$n %% 1 != 0 | external$r %% 1 != 0
  )
  for (fault in names(Filter(any, faults))) {
    abort(
      c("In `external`, ", fault, " in ", in_rows(which(faults[[fault]])), "."), external_example
    )
  }
  external
}

# As match_priors(). A binomial likelihood is a beta density of its chance, but for a constant.
external_terms <- function(setup) {
  counts <- setup$arguments[["external"]]
  if (is.null(counts)) {
    return(NULL)
  }
  refuse_cox(
    setup, "`external`", "A Cox baseline ends with the follow-up. Fit `dist = \"spline\"`."
  )
  if (is_relative(setup) && !has_life_table(setup)) {
    abort(
      "`external` counts deaths of all causes, and `bhazard` doesn't give their background.",
      "Give `ratetable` in place of `bhazard`."
    )
  }
  for (name in intersect(count_columns, setup$variables)) {
    abort(
      c(code(name), " is a covariate, but in `external` it is a count or a time."), "Rename it."
    )
  }
  design <- in_external(complete_design(setup, counts)$design)
  backgrounds <- external_backgrounds(setup, counts$start)
  lapply(which(counts$n > 0), function(k) {
    list(
      law = "beta", arguments = as.double(c(counts$r[k], counts$n[k] - counts$r[k]) + 1),
      design = select_design(design, k), start = as.double(counts$start[k]),
      time = as.double(counts$stop[k]), background = backgrounds[k]
    )
  })
}

in_external <- function(expression) {
  tryCatch(expression, curefit_error = function(e) {
    abort(gsub("`newdata`", "`external`", conditionMessage(e)))
  })
}

# The life table's cumulative hazard for each row of counts, `from` some times to its `stop`.
external_backgrounds <- function(fit, from) {
  counts <- fit$arguments$external
  if (!has_life_table(fit)) {
    return(numeric(nrow(counts)))
  }
  population <- remembered_population(fit)
  places <- in_external(new_places(fit, population, counts))
  absent <- which(!is_placed(places))
  if (length(absent) > 0) {
    abort(
      c("In `external`, a value that the life table needs is missing in ", in_rows(absent), ".")
    )
  }
  pieces <- personal_pieces(population, places, nrow(counts), max(counts$stop))
  unlist(Map(hazard_between, pieces, from, counts$stop))
}

external_label <- function(fit) {
  counts <- fit$arguments[["external"]]
  if (!is.null(counts)) {
    paste0(
      "Outside counts: ", counted(nrow(counts), "row"), ", from time ",
      signif(min(counts$start), 4),
      " to ", signif(max(counts$stop), 4), "; the log-likelihood leaves them out"
    )
  }
}

# Whether a call that has `external` and no `data` has no individual data elsewhere either.
has_only_counts <- function(formula) {
  inherits(formula, "formula") &&
    (length(unclass(formula)) < 3 ||
       !inherits(try_or_null(eval(formula[[2]], environment(formula))), "Surv"))
}

is_count_table <- function(fit) ".died" %in% all.vars(fit$formula[[2]])

# The counts as weighted rows, for grouped times: one for the survivors of each, and one for its
# deaths.
count_rows <- function(counts) {
  ends <- unique(counts$stop[counts$r < counts$n])
  is_cut <- vapply(
    seq_len(nrow(counts)), \(k) any(counts$start[k] < ends & ends < counts$stop[k]), NA
  )
  if (any(is_cut)) {
    abort(
      c("With no `data`, the intervals of `external` must be the same or not overlap, but others ",
        "end within ", in_rows(which(is_cut)), "."),
      "Merge the intervals so that all the groups have the same ones."
    )
  }
  rows <- take_rows(counts[!names(counts) %in% c("n", "r")], rep(seq_len(nrow(counts)), 2))
  rows$.died <- rep(0:1, each = nrow(counts))
  rows$.count <- c(counts$r, counts$n - counts$r)
  take_rows(rows, which(rows$.count > 0))
}
