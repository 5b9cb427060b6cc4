#' Use a path of penalties
#'
#' A `lambda` that is not on the path is solved for, not interpolated. `broom::tidy()` gives the
#' coefficients that are not 0 at each step, or at its `lambda`. The functions that take
#' [every estimate][curefit-estimates] use the default `lambda`; for another, give them
#' `cure_model(path, lambda = )`.
#'
#' @param object,x A [cure_path()].
#' @param lambda A number; `"min"`, which has the least cross-validated deviance; `"1se"`, the
#'   largest within a standard error of that; or `"bic"`. `coef()` takes several numbers too.
#'   Without cross-validation the default is `"bic"`.
#' @param newdata,type,times,p As in [predict.cure_fit()].
#' @param formula. Changes to the formula, as in [update.cure_fit()].
#' @param digits The number of significant digits.
#' @param ... For `update()`, the arguments to change; for `predict()`, its further arguments.
#'   Otherwise it must be empty.
#' @return `coef()` is as for a fit, or has a column for each `lambda`. `predict()` is as for a fit,
#'   with `NA` for the standard errors and limits.
#' @seealso [plot.cure_path()]
#' @name cure_path-methods
NULL

path_coefficients <- function(path, lambda) {
  at <- function(one) {
    k <- match(one, path$lambda)
    if (is.na(k)) path_fit(path, one)$coefficients else path$coefficients[, k]
  }
  matrix(
    vapply(lambda, at, path$fit$coefficients), ncol = length(lambda),
    dimnames = list(rownames(path$coefficients), signif(lambda, 4))
  )
}

#' @rdname cure_path-methods
#' @export
coef.cure_path <- function(object, lambda = "min", ...) {
  check_no_dots(...)
  lambda <- if (missing(lambda)) default_lambda(object) else chosen_lambda(object, lambda)
  values <- path_coefficients(object, lambda)
  if (ncol(values) == 1) setNames(values[, 1], rownames(values)) else values
}

#' @rdname cure_path-methods
#' @export
predict.cure_path <- function(object, newdata = NULL, type = "cure", times = NULL, p = NULL,
                              lambda = "min", ...) {
  if (!missing(lambda)) object <- at_lambda(object, lambda)
  predict.cure_estimate(object, newdata, type, times, p, ...)
}

#' @rdname cure_path-methods
#' @export
update.cure_path <- function(object, formula., ...) { # nolint: object_name_linter.
  new <- updated(..., .fit = object$fit, .formula = if (!missing(formula.)) formula.,
    .caller = parent.frame(), .verb = "cure_path", .settings = object$settings
  )
  setup <- new$setup(is_wide = TRUE)
  has_old_folds <- length(new$settings$folds) > 1 && !"folds" %in% ...names()
  if (has_old_folds && !identical(setup$data, object$fit$data)) {
    abort("This path's `folds` were for the rows of other data.", "Give `folds` again.")
  }
  follow_path(setup, new$settings)
}

# For each `lambda`, the number of each part's penalised coefficients that are not 0.
selected_counts <- function(path) {
  is_shrunk <- path$fit$factors > 0
  is_selected <- path$coefficients[is_shrunk, , drop = FALSE] != 0
  t(rowsum(is_selected + 0, path$fit$parameters$part[is_shrunk], reorder = FALSE))
}

#' @rdname cure_path-methods
#' @export
summary.cure_path <- function(object, ...) {
  check_no_dots(...)
  measures <- list(loglik = object$loglik, df = object$df, BIC = object$BIC)
  data.frame(c(object["lambda"], data.frame(selected_counts(object)), measures, object[["cv"]][-1]))
}

#' @rdname cure_path-methods
#' @export
print.cure_path <- function(x, digits = 4, ...) {
  print_heading(x$fit)
  kind <- if (x$alpha == 1) "Lasso" else if (x$alpha == 0) "Ridge" else "Elastic net"
  cat(
    "\n", kind, if (x$alpha > 0 && x$alpha < 1) c(" with alpha = ", x$alpha), ": ",
    counted(sum(x$fit$factors > 0), "penalised coefficient"), ", ",
    counted(length(x$lambda), "value"), " of lambda",
    if (!is.null(x[["folds"]])) c(", ", counted(max(x$folds), "fold")), "\n",
    counted(x$fit$nobs, "subject"), ", ", counted(fit_events(x$fit), "event"),
    "\n\nThe terms that each choice of lambda keeps:\n", sep = ""
  )
  table <- summary(x)[match(x$chosen, x$lambda), ]
  print(`rownames<-`(table, names(x$chosen)), digits = digits)
  texts <- explain_path(x)
  if (min(x$lambda) %in% x$chosen && length(x$lambda) > 1) {
    texts$end <- "A choice lies at the end of the path, so a smaller lambda might be better."
  }
  write_notes(texts[lengths(texts) > 0])
  invisible(x)
}
