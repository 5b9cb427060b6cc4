#' Log-likelihood and fitted values of a cure model
#'
#' `logLik()` gives the log-likelihood of the fit's own rows, or of `newdata` at the fit's
#' estimates, as cross-validation needs. `fitted()` gives each row's chance of cure.
#'
#' The fit's `weights`, `bhazard` and `rmap` are evaluated in `newdata`, and its `subset` is not.
#' Rows with missing values are left out, with a warning.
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
  if (nrow(newdata) == 0) abort("`newdata` has no rows.")
  rows <- new_design(fit, newdata)
  frame <- new_response(fit, newdata)
  kept <- intersect(rows$complete, which(complete_rows(frame)))
  if (length(kept) == 0) abort("Each row of `newdata` has a missing value.")
  if (length(kept) < nrow(newdata)) {
    warn(c("The log-likelihood leaves out ", in_rows(seq_len(nrow(newdata))[-kept]),
           " of `newdata`, for missing values."))
  }
  response <- response_table(frame[kept, , drop = FALSE])
  negative <- kept[response$left < 0 | response$entry < 0 | response$right < 0]
  if (length(negative) > 0) abort(c("`newdata` has a negative time in ", in_rows(negative), "."))
  terms <- row_logliks(fit, select_design(rows$design, match(kept, rows$complete)), response)
  list(loglik = sum((response$weight * terms)[response$weight > 0]), nobs = sum(response$weight))
}

# The response of new rows, with their weights and background hazards, as in a model frame.
new_response <- function(fit, newdata) {
  scope <- environment(fit$terms)
  check_own_columns(fit, fit$formula[[2]], scope, newdata, "the response")
  terms <- frame_terms(fit$formula[[2]], list(), scope)
  frame <- evaluate_frame(terms, newdata)
  check_response(frame[[1]], terms)
  for (name in c("weights", "bhazard")) {
    extra <- fit$extras[[name]]
    if (is.null(extra$expression)) next
    check_own_columns(fit, extra$expression, extra$scope, newdata, code(name))
    values <- evaluate_extra(extra$expression, name, newdata, list(extra$scope))$value
    frame[[paste0("(", name, ")")]] <- check_row_numbers(values, name, frame)
  }
  population <- remembered_population(fit)
  if (!is.null(population$table)) {
    places <- new_places(fit, population, newdata)
    frame[["(bhazard)"]] <- exit_rates(population, places, exit_times(response_table(frame)))
  }
  check_not_negative(frame)
  frame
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
