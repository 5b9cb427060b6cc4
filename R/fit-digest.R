# A fit that holds no row of its data. Its `digest` has what a printout would take from them.

as_kept <- function(fit) {
  if (identical(fit$control$keep, "none")) without_rows(fit, summary(fit)$digest) else fit
}

# It changes the fit's scopes in place. If it `is_private`, a formula that holds rows is refused.
without_rows <- function(fit, digest, is_private = TRUE) {
  # Anything with this many values may have one for each row.
  many <- min(fit$size, nrow(fit$model))
  fit$digest <- c(digest, list(
    follow_up = rounded_up(follow_up(fit)), events = fit_events(fit), blank = blank_terms(fit),
    is_coded_1_2 = has_status_codes(fit, fit$data, 1:2), event_times = grouping_times(fit),
    totals = data_totals(fit), means = column_means(fit)
  ))
  calls <- as.list(attr(prediction_terms(fit), "predvars"))[-1]
  attr(fit$terms, "predvars")[seq_along(calls) + 2] <- calls
  kept <- Filter(function(extra) is.language(extra$expression), fit$extras[row_arguments])
  kept <- lapply(kept, function(extra) {
    replace(extra, "expression", list(freeze_summaries(extra$expression, fit, extra$scope)))
  })
  rmap <- kept$rmap
  if (is_private) {
    check_holds_no_rows(c(fit$formula, fit$arguments$anc, calls, rmap$expression), many)
  }
  kept <- Filter(function(extra) !writes_out_rows(extra$expression, many), kept)
  kinds <- variable_kinds(fit, calls, rmap)
  needed <- c(calls, part_expressions(fit$parts), fit$formula[[2]])
  forget_rows(environment(fit$terms), many, needed)
  for (extra in kept) forget_rows(extra$scope, many, list(extra$expression))
  fit$arguments$na.action <- NULL
  for (name in setdiff(names(fit$call)[-1], "formula")) {
    if (writes_out_rows(fit$call[[name]], many)) fit$call[[name]] <- as.name(name)
  }
  labels <- Filter(is.language, label_expressions(list(), fit$extras))
  fit$extras <- Map(names(labels), labels, f = function(name, expression) {
    list(expression = if (writes_out_rows(expression, many)) as.name(name) else expression)
  })
  fit$extras[names(kept)] <- kept
  if (any(table(label_column(fit, "group")) == 1)) fit["effects"] <- list(NULL)
  if (!is.null(fit$steps$influence)) fit$steps$influence <- triangular_root(fit$steps$influence)
  fit$model <- empty_frame(fit$model)
  fit$data <- new_table(kinds, 1)
  fit[c("rows", "episodes", "na.action")] <- list(NULL)
  fit
}

# The arguments that new rows are asked for.
row_arguments <- c("rmap", "weights", "bhazard", "smr")

rounded_up <- function(x, digits = 4) {
  step <- 10^(floor(log10(x)) + 1 - digits)
  if (x > 0) ceiling(x / step) * step else x
}

# The same covariance, from columns that are no longer each one subject's.
triangular_root <- function(root) {
  if (!all(is.finite(root))) {
    return(root + NA)
  }
  decomposition <- qr(t(root))
  t(qr.R(decomposition)[, order(decomposition$pivot), drop = FALSE])
}

# One row of the model frame's terms, with 0 or a first level for each. It stands in for the terms
# of a part that a prediction doesn't need.
blank_terms <- function(fit) {
  terms <- fit$model[seq_along(term_variables(fit$terms))[-1]]
  new_table(rows = 1, lapply(terms, function(column) {
    if (is.factor(column)) {
      return(levels(column)[1])
    }
    blank <- vector(typeof(column), NCOL(column))
    if (is.matrix(column)) matrix(blank, 1, dimnames = list(NULL, colnames(column))) else blank
  }))
}

# For each variable that new rows must have, an NA of its type, with its unit or its columns' names.
variable_kinds <- function(fit, calls, rmap) {
  placing <- setNames(nm = rowwise_variables(fit, rmap$expression, rmap$scope))
  values <- lapply(placing, raw_variable, fit = fit, scope = rmap$scope)
  values[fit$variables] <- lapply(fit$variables, raw_variable, fit = fit)
  uses <- c(lapply(calls, list, environment(fit$terms)), list(rmap[c("expression", "scope")]))
  # Levels may be names, so they stay only if a term reads their codes or their order.
  reads_levels <- function(name) {
    as_text <- replace(values, name, list(as.character(values[[name]])))
    any(vapply(Filter(function(use) is.call(use[[1]]), uses), FUN.VALUE = NA, function(use) {
      value_in <- function(data) try_or_null(suppressWarnings(eval(use[[1]], data, use[[2]])))
      plain <- function(x) if (is.factor(x)) as.character(x) else x
      name %in% all.vars(use[[1]]) && !identical(plain(value_in(values)), plain(value_in(as_text)))
    }))
  }
  Map(values, names(values), f = function(x, name) {
    missing_value(x, is.factor(x) && reads_levels(name))
  })
}

missing_value <- function(x, has_levels = FALSE) {
  if (is.data.frame(x)) {
    return(new_table(lapply(x, missing_value), 1))
  }
  if (is.matrix(x)) {
    return(matrix(x[NA_integer_], 1, ncol(x), dimnames = list(NULL, colnames(x))))
  }
  if (is.factor(x) && !has_levels) {
    return(NA_character_)
  }
  if (inherits(x, "POSIXlt")) x <- as.POSIXct(x)
  kept <- intersect(c("class", "levels", "units", "tzone"), names(attributes(x)))
  `attributes<-`(unclass(x)[NA_integer_], attributes(x)[kept])
}

# Whether a value, or a call, has a vector of `many` values written out in it.
writes_out_rows <- function(x, many) {
  inner <- if (is.call(x) || is.list(x)) Filter(Negate(is.name), as.list(unclass(x)))
  is.environment(x) || max(length(x) - is.call(x), if (!is.language(x)) NROW(x)) >= many ||
    any(vapply(inner, writes_out_rows, NA, many))
}

check_holds_no_rows <- function(expressions, many) {
  has_text <- function(x) {
    if (is.call(x)) any(vapply(Filter(Negate(is.name), as.list(x)), has_text, NA)) else
      (is.character(x) || is.factor(x)) && length(x) > 1
  }
  if (any(vapply(expressions, function(x) writes_out_rows(x, many) || has_text(x), NA))) {
    abort(
      "With `keep = \"none\"` the formula can't hold values from the rows, as this one would.",
      "Make each such term a column of `data`, and name that column in the formula."
    )
  }
}

# Leaves in a scope only what the `expressions` name, and nothing that has `many` values.
forget_rows <- function(scope, many, expressions = NULL) {
  named <- if (is.null(expressions)) names(scope) else unlist(lapply(expressions, all.names))
  for (name in names(scope)) {
    value <- scope[[name]]
    if (is_copied_function(value)) {
      if (!identical(environment(value), scope)) forget_rows(environment(value), many)
      value <- body(value)
    }
    if (!name %in% c(named, "Surv") || writes_out_rows(value, many)) rm(list = name, envir = scope)
  }
}

# A user's function is copied into a fit with a scope of its own.
is_copied_function <- function(value) {
  home <- if (is.function(value)) environment(value)
  !is.null(home) && !isNamespace(home) && identical(parent.env(home), globalenv())
}

# Only the columns' names are kept, and the unit of a response that has one.
empty_frame <- function(frame) {
  empty <- new_table(lapply(frame, function(column) numeric()), 0)
  units <- lapply(attr(frame[[1]], "inputAttributes"), `[`, "units")
  empty[[1]] <- structure(numeric(), inputAttributes = units)
  empty
}
