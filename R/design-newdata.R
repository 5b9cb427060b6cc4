# New rows for a fit: the same columns as it was fitted with, or an error that says why not.

# A variable of the fit in all the rows of its data, before `subset` and `na.action`.
raw_variable <- function(fit, name) fit$data[[name]] %||% environment(fit$terms)[[name]]

# The fit's covariates as the user gave them, in the rows that it used.
fit_variables <- function(fit, names = fit$variables) {
  check_has_rows(fit$model)
  columns <- lapply(setNames(nm = names), raw_variable, fit = fit)
  table <- structure(columns, class = "data.frame", row.names = c(NA, -fit$size))
  table <- if (is.null(fit$rows)) table else table[fit$rows, , drop = FALSE]
  `rownames<-`(table, NULL)
}

# The design of the complete rows of `newdata`, which rows those are, and the variables that the
# model reads. Only the named `parts` need their variables.
new_design <- function(object, newdata, parts = names(object$parts)) {
  newdata <- as_plain_data(newdata, "newdata")
  needed <- part_variables(object, parts)
  absent <- setdiff(needed, names(newdata))
  if (inherits(object, "cure_model")) absent <- setdiff(absent, names(environment(object$terms)))
  if (length(absent) > 0) {
    refuse_unsplit(newdata, absent, "newdata")
    abort(
      c("`newdata` has no column ", code(absent[1]), "."),
      c(did_you_mean(absent[1], names(newdata)), "It needs ", code(needed), ".")
    )
  }
  variables <- newdata[intersect(object$variables, names(newdata))]
  made <- if (inherits(object, "cure_model")) {
    model_design(object, variables, parts)
  } else {
    frame_design(object, new_frame(object, variables[needed]))
  }
  c(made, list(variables = variables))
}

# As new_design(), where every row must be complete.
complete_design <- function(fit, newdata, parts = names(fit$parts)) {
  rows <- new_design(fit, newdata, parts)
  if (nrow(rows$variables) == 0) abort("`newdata` has no rows.")
  incomplete <- setdiff(seq_len(nrow(rows$variables)), rows$complete)
  if (length(incomplete) > 0) {
    abort(c("`newdata` has missing values in ", in_rows(incomplete), "."), "Drop or fill them.")
  }
  rows
}

# What was a value for each of the fit's rows must now come from `newdata`.
rowwise_variables <- function(fit, expression, scope) {
  is_rowwise <- function(name) name %in% names(fit$data) || NROW(scope[[name]]) == fit$size
  Filter(is_rowwise, all.vars(expression))
}

check_own_columns <- function(fit, expression, scope, newdata, purpose, may_be_constant = FALSE) {
  needed <- rowwise_variables(fit, expression, scope)
  absent <- setdiff(needed, names(newdata))
  if (length(absent) > 0 || (length(needed) == 0 && !may_be_constant)) {
    abort(
      c("`newdata` can't give ", purpose,
        if (length(absent) > 0) c(": it has no column ", code(absent[1])), "."),
      "Make it from columns that both the fit's data and `newdata` have."
    )
  }
}

frame_design <- function(fit, frame) {
  complete <- if (is.null(frame)) integer() else which(complete_rows(frame))
  if (length(complete) == 0) {
    return(list(complete = complete))
  }
  if (length(complete) < nrow(frame)) frame <- frame[complete, , drop = FALSE]
  list(design = build_design(fit$parts, frame, fit$contrasts), complete = complete)
}

# Variables that `variables` lacks take the values of the fit's first row. NULL if nothing is known.
new_frame <- function(fit, variables) {
  if (nrow(variables) == 0) {
    return(NULL)
  }
  first <- rep((fit$rows %||% 1)[1], nrow(variables))
  for (name in fit$variables) {
    known <- raw_variable(fit, name)
    variables[[name]] <- if (is.null(variables[[name]])) {
      if (is.null(dim(known))) known[first] else known[first, , drop = FALSE]
    } else {
      like_known(variables[[name]], known, name)
    }
  }
  terms <- prediction_terms(fit)
  frame <- tryCatch(model.frame.default(terms, variables, na.action = NULL), error = function(e) {
    # Spline bases fail when every value is missing.
    if (any(complete.cases(variables))) {
      abort(c("The model's terms can't be evaluated in `newdata`: ", conditionMessage(e)))
    }
  })
  for (name in names(frame)) {
    levels <- fit$xlevels[[name]]
    frame[[name]] <- if (is.null(levels)) {
      plain_covariate(frame[[name]], name)
    } else {
      with_levels(frame[[name]], levels, name)
    }
  }
  frame
}

# A term such as as.integer(group) reads a factor's codes, so they must be the data's own.
like_known <- function(values, known, name, argument = "newdata") {
  if (is.factor(known)) {
    return(with_levels(values, levels(known), name, is.ordered(known), argument))
  }
  if (is.character(known)) {
    return(as.character(values))
  }
  if (all(is.na(values)) && is.null(dim(known))) {
    return(known[rep(NA_integer_, length(values))])
  }
  if (inherits(known, "difftime") && inherits(values, "difftime")) units(values) <- units(known)
  if (is.matrix(known)) values <- like_columns(values, known, name, argument)
  kind <- function(x) if (is.numeric(x)) paste("numeric", NCOL(x)) else class(x)[1]
  if (kind(values) != kind(known)) {
    abort(c(
      code(name), " is of class ", class(values)[1], " in ", code(argument), ", but was of class ",
      class(known)[1], " in the fit."
    ), "Give it the same type and shape.")
  }
  values
}

# A matrix with the fit's column names may have them in any order.
like_columns <- function(values, known, name, argument) {
  if (NCOL(values) != ncol(known)) {
    abort(c(
      code(name), " has ", counted(NCOL(values), "column"), " in ", code(argument), ", but had ",
      ncol(known), " in the fit."
    ), "Give it the same type and shape.")
  }
  places <- match(colnames(known), colnames(values))
  is_named <- all(nzchar(colnames(known))) && !anyDuplicated(colnames(known))
  if (!is_named || all(places == seq_along(places), na.rm = TRUE)) {
    return(values)
  }
  if (anyNA(places)) {
    abort(c(
      code(name), " has its columns in another order in ", code(argument), ", and lacks ",
      code(colnames(known)[is.na(places)]), "."
    ))
  }
  values[, places, drop = FALSE]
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

freeze_summaries <- function(call, fit) {
  for (j in seq_along(call)[-1]) {
    if (is.call(call[[j]]) && any(all.vars(call[[j]]) %in% fit$variables)) {
      value <- try_or_null(suppressWarnings(eval(call[[j]], fit$data, environment(fit$terms))))
      is_summary <- is.atomic(value) && length(value) > 0 && NROW(value) != fit$size
      # model.frame() keeps the centre or the knots of an outermost call only.
      call[[j]] <- if (is_summary) value else freeze_summaries(
        makepredictcall(value, call[[j]]), fit
      )
    }
  }
  call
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
      abort(
        c("The term ", code(names(fit$model)[column]), " depends on all the rows of its data, ",
          "so it can't be computed for new ones."),
        "Make it a column of the data, and fit again."
      )
    }
  }
}
