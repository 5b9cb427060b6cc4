#' Log-likelihood and fitted values of a cure model
#'
#' `logLik()` gives the log-likelihood of the fit's own rows, or of `newdata` at the fit's
#' estimates, as cross-validation needs. `fitted()` gives each row's chance of cure.
#'
#' The fit's `weights`, `bhazard` and `rmap` are evaluated in `newdata`, as are its `id` and its
#' groups, which are taken to be new ones. Its `subset` is not. Rows with missing values are left out,
#' with a warning.
#'
#' The log-likelihood of a Cox baseline includes its jumps, which don't count in the degrees of
#' freedom: compare it only with others of its kind. It has none for `newdata`.
#'
#' With `bhazard` it leaves out the background's own survival, so `AIC()` and `BIC()` refuse to
#' compare fits whose backgrounds differ.
#'
#' @param object A [cure_fit()].
#' @param newdata A data frame with the covariates and the response.
#' @param ... Must be empty.
#' @return A `logLik`, whose `nobs` is that of the rows; and a vector named by the rows of the data,
#'   with `NA` for dropped rows under `na.exclude`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast[c(TRUE, FALSE), ])
#' logLik(fit, newdata = breast[c(FALSE, TRUE), ])
#' head(fitted(fit))
#' @export
logLik.cure_fit <- function(object, newdata = NULL, ...) {
  check_dots(..., .harmless = "REML")
  own <- if (is.null(newdata)) object else new_loglik(object, as_plain_data(newdata, "newdata"))
  structure(own$loglik, df = object$df, nobs = own$nobs, class = "logLik")
}

#' @rdname logLik.cure_fit
#' @export
fitted.cure_fit <- function(object, ...) {
  if (...length() > 0) {
    abort("`fitted()` takes only the fit.", "For other rows or other quantities, use `predict()`.")
  }
  cure <- predict_design(object, fit_design(object), "cure")$estimate
  naresid(object$na.action, setNames(cure, rownames(object$model)))
}

#' @export
AIC.cure_fit <- function(object, ..., k = 2) {
  check_same_background(list(object, ...))
  NextMethod()
}

#' @export
BIC.cure_fit <- function(object, ...) {
  check_same_background(list(object, ...))
  NextMethod()
}

new_loglik <- function(fit, newdata) {
  if (is_stepwise(fit)) {
    abort(
      "A Cox baseline has mass only at the fit's own event times, so new rows have no likelihood.",
      "Fit `dist = \"spline\"` for a flexible baseline."
    )
  }
  new <- new_subjects(fit, newdata, "The log-likelihood")
  response <- response_table(new$frame)
  is_counted <- response$weight > 0
  loglik <- if (is_mixed(fit)) {
    group_loglik(fit, select_design(new$design, which(is_counted)), new$frame[is_counted, , drop = FALSE])
  } else {
    sum((response$weight * row_logliks(fit, new$design, response))[is_counted])
  }
  list(loglik = loglik, nobs = sum(response$weight))
}

# Groups have no terms of their own for each row, so this is a fit with all its coefficients held.
group_loglik <- function(fit, design, frame) {
  spec <- replace(native_spec(fit), c("fixed", "start"), list(fit$coefficients, NULL))
  call_rust(rust_fit, list(
    spec = spec, design = design, response = native_response(frame), seed = 0,
    threads = fit_threads(fit)
  ))$loglik
}

row_logliks <- function(fit, design, response) {
  cumhaz <- function(times, wanted) own_prediction(fit, design, "cumhaz", times, wanted)
  is_exact <- response$right == response$left
  is_interval <- is.finite(response$right) & !is_exact
  reached <- cumhaz(response$left, response$left > 0)
  ending <- numeric(nrow(response))
  hazard <- own_prediction(fit, design, "hazard", response$left, is_exact) + response$bhazard
  ending[is_exact] <- log(hazard[is_exact])
  ending[is_interval] <- log(-expm1((reached - cumhaz(response$right, is_interval))[is_interval]))
  ending - reached + cumhaz(response$entry, response$entry > 0)
}
