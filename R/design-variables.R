# The variables of a fit as the user gave them, before any term was computed.

# A variable of the fit in all the rows of its data, before `subset` and `na.action`.
raw_variable <- function(fit, name, scope = environment(fit$terms)) {
  fit$data[[name]] %||% scope[[name]]
}

# The fit's covariates as the user gave them, in the rows that it used.
fit_variables <- function(fit, names = fit$variables) {
  check_has_rows(fit$model)
  columns <- lapply(setNames(nm = names), raw_variable, fit = fit)
  table <- structure(columns, class = "data.frame", row.names = c(NA, -fit$size))
  table <- if (is.null(fit$rows)) table else table[fit$rows, , drop = FALSE]
  `rownames<-`(table, NULL)
}

# Whether an object came from data, and so knows its levels and bases. A written model did not.
is_fitted <- function(object) !is.null(object[["model"]])

holds_data <- function(object) is_fitted(object) && has_rows(object[["model"]])

# What was a value for each of the fit's rows must now come from `newdata`. An object that holds no
# data has kept its constants, and nothing else.
rowwise_variables <- function(fit, expression, scope) {
  is_column <- function(name) {
    name %in% names(fit[["data"]]) ||
      if (holds_data(fit)) NROW(scope[[name]]) == fit$size else is.null(scope[[name]])
  }
  Filter(is_column, all.vars(expression))
}

# The `expression` and `scope` of an argument such as `weights`. A fit that an earlier release saved
# without its data has them only in its call.
row_argument <- function(fit, name) {
  written <- fit[["extras"]][[name]]
  if (is.null(written$scope) && !holds_data(fit)) {
    expression <- written$expression %||% fit[["call"]][[name]]
    written <- list(expression = expression, scope = environment(fit$terms))
  }
  written
}

check_new_columns <- function(fit, expression, scope, newdata, purpose, may_be_constant = FALSE) {
  needed <- rowwise_variables(fit, expression, scope)
  absent <- setdiff(needed, names(newdata))
  if (length(absent) > 0 || (length(needed) == 0 && !may_be_constant)) {
    abort(
      c("`newdata` can't give ", purpose,
        if (length(absent) > 0) c(": it has no column ", code(absent[1])), "."),
      if (length(absent) > 0) {
        c("Add ", code(absent), " to `newdata`.")
      } else {
        c("In the fit, give ", purpose,
          " as a column of the data, so that new rows can have it too.")
      }
    )
  }
}

# A joint fit has all its `causes`, and stands for the one that is `shown`.
is_joint <- function(object) !is.null(object[["causes"]])

is_mixture <- function(object) identical(object[["join"]], "mixture")

other_causes <- function(fit) fit$causes[-fit$shown]

# Several states as one fit, whose `members` are the fits of their transitions.
is_system <- function(object) !is.null(object[["members"]])

single_fits <- function(fit) if (is_system(fit)) lapply(fit$members, `[[`, "fit") else list(fit)
