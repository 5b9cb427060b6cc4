# An expression of a fit, such as a term or `weights`, must mean in new rows what it meant there.

# The value of one of a fit's expressions in `newdata`.
new_values <- function(object, expression, argument, newdata, scope = environment(object$terms)) {
  if (!is_fitted(object) || !is.language(expression)) {
    return(evaluate_extra(expression, argument, newdata, list(scope))$value)
  }
  newdata <- in_fitted_coding(object, expression, scope, newdata)
  expression <- freeze_summaries(expression, object, scope)
  values <- evaluate_extra(expression, argument, newdata, list(scope))$value
  pieces <- if (is_call_to(expression, "list")) as.list(expression)[-1] else list(expression)
  for (piece in pieces) check_new_rowwise(piece, object, scope, newdata)
  values
}

# `newdata`, with the units of time and the factor codes that the expression's variables had.
in_fitted_coding <- function(fit, expression, scope, newdata) {
  for (name in intersect(rowwise_variables(fit, expression, scope), names(newdata))) {
    known <- raw_variable(fit, name, scope)
    values <- newdata[[name]]
    if (inherits(known, "difftime") && inherits(values, "difftime")) {
      units(newdata[[name]]) <- units(known)
    } else if (is.factor(known) && (is.factor(values) || is.character(values))) {
      levels <- union(levels(known), levels(factor(values)))
      newdata[[name]] <- factor(as.character(values), levels, ordered = is.ordered(known))
    }
  }
  newdata
}

# The terms without the response, and with summaries such as mean(x) held at the data's values.
prediction_terms <- function(fit) {
  terms <- delete.response(fit$terms)
  calls <- attr(terms, "predvars")
  # A fit that holds no rows had this done before it let them go.
  computed <- if (has_rows(fit$model)) which(vapply(as.list(calls), is.call, NA))
  for (j in computed) {
    calls[[j]] <- freeze_summaries(calls[[j]], fit)
    check_rowwise(calls[[j]], fit, j)
  }
  attr(terms, "predvars") <- calls
  terms
}

freeze_summaries <- function(call, fit, scope = environment(fit$terms)) {
  for (j in seq_along(call)[-1]) {
    is_computed <- is.call(call[[j]]) && length(rowwise_variables(fit, call[[j]], scope)) > 0
    if (is_computed && has_rows(fit$model)) {
      value <- try_or_null(suppressWarnings(eval(call[[j]], fit$data, scope)))
      is_summary <- is.atomic(value) && length(value) > 0 && NROW(value) != fit$size
      # model.frame() keeps the centre or the knots of an outermost call only.
      call[[j]] <- if (is_summary) value else freeze_summaries(
        makepredictcall(value, call[[j]]), fit, scope
      )
    }
  }
  call
}

refuse_whole_column <- function(label) {
  abort(
    c(code(label), " depends on all the rows of its data, so it can't be computed for new ones."),
    "Make it a column of the data, and fit again."
  )
}

# A term such as rank(x) or cut(x, 3) would mean something else in other rows.
check_rowwise <- function(call, fit, column) {
  fitted <- as.matrix(fit$model[[column]])
  variables <- fit_variables(fit, intersect(fit$variables, all.vars(call)))
  sorted <- order(fitted[, 1], method = "radix")
  few <- seq_len(min(ceiling(length(sorted) / 2), 200))
  for (rows in list(sorted[c(1, 1)], rev(sorted)[c(1, 1)], sorted[few], rev(sorted)[few])) {
    alone <- variables[rows, , drop = FALSE]
    value <- try_or_null(suppressWarnings(eval(call, alone, environment(fit$terms))))
    if (!is.null(value) && !is_same_column(value, fitted[rows, ])) {
      refuse_whole_column(names(fit$model)[column])
    }
  }
}

# These give each row a value from that row alone, once any centre or knots are held.
rowwise_functions <- c(
  "(", "+", "-", "*", "/", "^", "%%", "%/%", "==", "!=", "<", "<=", ">", ">=", "&", "|", "!", "I",
  "log", "log1p", "log2", "log10", "exp", "sqrt", "abs", "pmin", "pmax", "ifelse", "is.na",
  "as.numeric", "as.double", "offset", "ns", "bs", "poly", ":::", "smooth_columns"
)

is_rowwise <- function(call, scope, variables) {
  if (call_head(call) %in% c("factor", "as.factor") && length(call) == 2) call <- call[[2]]
  called <- called_names(call)
  is_users <- function(name) is.function(scope[[name]]) && !isNamespace(environment(scope[[name]]))
  # The unit of a difference of date-times follows its size.
  all(called %in% rowwise_functions) && !any(vapply(called, is_users, NA)) &&
    !any(vapply(variables, inherits, NA, "POSIXt"))
}

# A function may read its whole column only for some rows, as one that fills in missing values does.
# So a few of the new rows must each have the same value alone beside the fit's rows.
# A `term` loses its unit of time, and anything else keeps it.
check_new_rowwise <- function(call, fit, scope, newdata, term = NULL) {
  variables <- newdata[intersect(rowwise_variables(fit, call, scope), names(newdata))]
  if (length(variables) == 0 || is_rowwise(call, scope, variables)) {
    return(invisible())
  }
  value_in <- function(rows) {
    value <- try_or_null(suppressWarnings(eval(call, rows, scope)))
    try_or_null(as.matrix(if (is.null(term)) in_time_unit(value, 1) else value))
  }
  together <- value_in(variables)
  known <- some_fitted_rows(fit, names(variables), scope)
  for (row in if (NROW(together) == nrow(variables)) telling_rows(variables)) {
    alone <- value_in(Map(stacked_values, take_rows(variables, row), known))
    if (NROW(alone) == nrow(known) + 1 && !is_same_column(alone[1, ], together[row, ])) {
      refuse_whole_column(deparse1(term %||% call))
    }
  }
}

some_fitted_rows <- function(fit, names, scope) {
  columns <- lapply(setNames(nm = names), raw_variable, fit = fit, scope = scope)
  take_rows(columns, if (has_rows(fit$model)) thinned(fit$size, 2e4) else integer())
}

stacked_values <- function(first, rest) {
  if (NROW(rest) == 0) first else if (is.null(dim(rest))) c(first, rest) else rbind(first, rest)
}

# For each variable, a row where it is missing, and those where it is least and greatest.
telling_rows <- function(variables) {
  of <- function(x) {
    x <- try_or_null(xtfrm(if (is.null(dim(x))) x else x[, 1]))
    c(utils::head(which(is.na(x)), 1), which.min(x), which.max(x))
  }
  unique(unlist(lapply(variables, of)))
}
