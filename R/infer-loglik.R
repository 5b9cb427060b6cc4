#' Log-likelihood and fitted values of a cure model
#'
#' `logLik()` gives the log-likelihood of the fit's own rows, or of `newdata` at the fit's
#' estimates, as cross-validation needs. `fitted()` gives each row's chance of cure.
#'
#' The fit's `weights`, `bhazard`, `rmap` and `id` are evaluated in `newdata`, but its `subset` is
#' not used. Any groups of a random intercept are taken to be new groups. Rows with missing values
#' are left out, with a warning.
#'
#' The log-likelihood of a Cox baseline includes its jumps, which don't count in the degrees of
#' freedom: compare it only with others of its kind. A Cox baseline with steps gives no likelihood
#' for `newdata`, because new event times fall between its steps.
#'
#' With background mortality, the log-likelihood leaves out the survival of the background, which is
#' a constant. `AIC()` and `BIC()` of several fits add that constant if the fits' backgrounds
#' differ; see [cure_compare()].
#'
#' A ranking has the likelihood of its average curve, for `newdata` only. A model that was written
#' with no response reads the columns that `simulate()` gives: `time`, `status` and any `entry`.
#'
#' @aliases logLik.cure_fit fitted.cure_fit
#' @param object A [cure_fit()] or [another estimate][curefit-estimates].
#' @param newdata A data frame with the covariates and the response.
#' @param ... Must be empty.
#' @return A `logLik`, whose `nobs` is that of the rows; and a vector named by the rows of the data,
#'   with `NA` for dropped rows under `na.exclude`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast[c(TRUE, FALSE), ])
#' logLik(fit, newdata = breast[c(FALSE, TRUE), ])
#' head(fitted(fit))
#' @export
logLik.cure_estimate <- function(object, newdata = NULL, ...) {
  check_dots(..., .harmless = "REML")
  found <- if (is.null(newdata)) {
    fit_with_rows(estimate_point(sole_member(object, "Without `newdata`, `logLik()`")), "logLik()")
  } else {
    new_loglik(estimate_members(object), as_plain_data(newdata, "newdata"))
  }
  structure(found$loglik, df = found$df, nobs = found$nobs, class = "logLik")
}

#' @rdname logLik.cure_estimate
#' @export
fitted.cure_estimate <- function(object, ...) {
  if (...length() > 0) {
    abort("`fitted()` takes only the fit.", "For other rows or other quantities, use `predict()`.")
  }
  fit <- fit_with_rows(object, "fitted()")
  target <- list(plan = function(fit) {
    c(prediction_request(fit, "cure")["label"], design_plan(fit_design(fit), "cure"))
  })
  cure <- estimate_values(object, target, 0.95, "none")$.estimate
  naresid(fit$na.action, setNames(cure, rownames(fit$model)))
}

#' @export
AIC.cure_estimate <- function(object, ..., k = 2) { # nolint: object_name_linter.
  information_criteria(list(object, ...), substitute(list(object, ...)), "AIC", function(ll) k)
}

#' @export
BIC.cure_estimate <- function(object, ...) { # nolint: object_name_linter.
  penalty <- function(loglik) log(attr(loglik, "nobs") %||% NA)
  information_criteria(list(object, ...), substitute(list(object, ...)), "BIC", penalty)
}

# As stats' default methods give them. Other packages' models may be among the `models`.
information_criteria <- function(models, call, name, penalty) {
  is_cure <- vapply(models, inherits, NA, estimate_classes)
  members <- lapply(models[is_cure], sole_member, paste0("`", name, "()`"))
  if (any(vapply(members, inherits, NA, "cure_bayes"))) {
    abort(c("A posterior has no maximum, and so no ", name, "."), "Use `loo::loo()`.")
  }
  logliks <- lapply(models, logLik)
  values <- vapply(logliks, as.double, 1)
  if (sum(is_cure) > 1) {
    values[is_cure] <- values[is_cure] + comparable_offsets(lapply(members, estimate_fit))
  }
  df <- vapply(logliks, function(loglik) as.double(attr(loglik, "df")), 1)
  values <- vapply(seq_along(models), function(j) penalty(logliks[[j]]) * df[j], 1) - 2 * values
  if (length(models) == 1) {
    return(values)
  }
  labels <- make.unique(vapply(as.list(call)[-1], function(x) substr(deparse1(x), 1, 200), ""))
  setNames(data.frame(df, values, row.names = labels), c("df", name))
}

new_loglik <- function(members, newdata) {
  fits <- lapply(members$estimates, estimate_point)
  if (any(vapply(fits, is_stepwise, NA))) {
    abort(
      "A Cox baseline has mass only at the fit's own event times, so new rows have no likelihood.",
      "Fit `dist = \"spline\"` for a flexible baseline."
    )
  }
  found <- lapply(fits, subjects_loglik, newdata, by_unit = length(fits) > 1)
  df <- sum(members$weights * vapply(fits, function(fit) fit[["df"]] %||% 0, 1))
  loglik <- if (length(fits) == 1) {
    found[[1]]$loglik
  } else {
    averaged_loglik(found, fits, members$weights)
  }
  is_count <- length(fits) == 1 && !has_smooths(fits[[1]])
  list(loglik = loglik, nobs = found[[1]]$nobs, df = if (is_count) as.integer(df) else df)
}

# With `by_unit`, a value for each subject that has a weight, or with random intercepts each group.
subjects_loglik <- function(fit, newdata, by_unit) {
  new <- new_subjects(fit, newdata, "The log-likelihood")
  weights <- model.weights(new$frame) %||% rep(1, new$design$rows)
  rows <- which(weights > 0)
  check_has_estimate(fit)
  loglik <- if (length(rows) > 0) {
    input <- native_cohort(fit, select_design(new$design, rows))
    input$spec$event_times <- grouping_times(fit)
    input$response <- native_response(new$frame[rows, , drop = FALSE])
    c(call_rust(rust_loglik, c(input, list(by_unit = by_unit))))
  }
  list(
    loglik = loglik %||% 0, nobs = sum(weights), weights = weights[rows], index = new$index[rows],
    group = new$design$marks$group[rows]
  )
}

# The likelihood of the average curve is the average of the likelihoods, unit by unit.
averaged_loglik <- function(found, fits, weights) {
  is_alike <- length(unique(lapply(found, `[`, c("index", "group")))) == 1
  if (!is_alike || !have_same_background(fits)) {
    abort(
      "These models differ in their backgrounds, groups, or the rows of `newdata` that they use.",
      "Pick rows of the ranking that are alike in those, or drop rows that have missing values."
    )
  }
  counts <- if (is.null(found[[1]]$group)) found[[1]]$weights else 1
  each <- side_by_side(found, "loglik") / counts
  highest <- do.call(pmax, as.data.frame(each))
  sum(counts * ifelse(is.finite(highest), highest + log(exp(each - highest) %*% weights), highest))
}
