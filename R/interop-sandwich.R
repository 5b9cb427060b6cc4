#' Cure models in sandwich, lmtest, car and other packages
#'
#' Methods that are registered when these packages are loaded.
#'
#' * **sandwich.** `sandwich(fit)` equals `vcov(fit, type = "robust")`, and
#'   `vcovCL(fit, cluster, cadjust = FALSE)` equals `vcov(fit, cluster = cluster)`. Coefficients
#'   that have no standard error are left out. `vcovHC()` has only the type `"HC0"`. `vcovBS()`
#'   takes a fit that has all its data's rows and no weights; [cure_boot()] takes any.
#'   Its rows are subjects, and it doesn't know of a fit's own `cluster`: for that, use `vcov()`.
#' * **lmtest.** `coeftest()` doesn't test fixed coefficients. `lrtest()` always uses a chi-squared
#'   distribution; `anova()` also allows for a null value on a boundary. There and in `waldtest()`,
#'   `"age"` drops that term from every part, and `"latency_age"` from one.
#' * **car.** `linearHypothesis()` takes the names in `coef(fit)`, and refuses a hypothesis about a
#'   coefficient that has no standard error. `Anova()` tests each term in each part, as
#'   `latency_age`, and then in all its parts at once, as `age`. It has types II and III, Wald
#'   tests, which take `vcov.`, and `test.statistic = "LR"`.
#' * **MASS.** See [drop1.cure_fit()].
#' * **mice.** `pool()`, `D1()` and `D3()` take fits to imputed data; see [curefit-broom]. `D3()`
#'   fixes the slopes at their pooled values, and estimates the other coefficients again.
#' * **ggeffects.** `predict_response()` and `ggpredict()` give cure fractions, with the limits of
#'   [predict.cure_fit()]. For survival, give `type = "survival"` and one time as `times`. Only the
#'   default `margin` works; for averages, use [cure_average()].
#' * **performance.** `model_performance()` and `compare_performance()` give AIC, BIC and their
#'   weights. All the models must come from [cure_fit()].
#'
#' @examplesIf requireNamespace("sandwich", quietly = TRUE) && requireNamespace("lmtest")
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' lmtest::coeftest(fit, vcov. = sandwich::sandwich)
#' lmtest::lrtest(fit, . ~ 1 | .)
#' @name curefit-inference
NULL

# nolint start: object_name_linter. These are methods of sandwich's generics.

#' @exportS3Method sandwich::estfun
estfun.cure_fit <- function(x, ...) {
  check_no_dots(...)
  refuse_smooths(x, "sandwich", "Use `vcov(fit, type = \"robust\")`, which counts its penalty.")
  refuse_additions(x, "sandwich", "Use `vcov(fit, type = \"robust\")`, which counts it.")
  if (is_mixed(x)) {
    abort(
      "With random intercepts only a whole group has a score, and sandwich needs one for each row.",
      "Use `vcov(fit, type = \"robust\")`."
    )
  }
  kept <- has_variance(x)
  scores <- fit_scores(x)
  is_left_out <- x$parameters$standing %in% c("unidentified", "extreme")
  if (x$status == "unidentified" || any(is_left_out) || is_smoothed(x)) {
    scores <- efficient_scores(x, scores)
  }
  naresid(x$na.action, scores[, kept, drop = FALSE])
}

# sandwich divides by the number of rows, which with weights is not nobs().
#' @exportS3Method sandwich::bread
bread.cure_fit <- function(x, ...) {
  kept <- has_variance(x)
  length(row_weights(x)) * model_covariance(x)[kept, kept, drop = FALSE]
}

# The default method takes each score for a residual times a covariate, which these are not.
#' @exportS3Method sandwich::vcovHC
vcovHC.cure_fit <- function(x, type = "HC0", ...) {
  check_no_dots(...)
  match_choice(type, "HC0", "type")
  refuse_clusters(x, "`vcovHC()`", "Use `vcov(fit)`.")
  sandwich::sandwich(x)
}

# The default method resamples by position in the call's data, wherever it finds that name.
#' @exportS3Method sandwich::vcovBS
vcovBS.cure_fit <- function(x, ...) {
  check_resamplable(x)
  if (length(label_expressions(x$parts, x$extras)) > 0) {
    abort(
      "`vcovBS()` knows nothing of episodes, clusters or groups.", "Use `vcov(cure_boot(fit))`."
    )
  }
  if (!is.null(x$rows) || !is.null(model.weights(x$model))) {
    abort(
      "`vcovBS()` would resample the wrong rows of a fit with weights, a subset or missing values.",
      "Use `vcov(cure_boot(fit))`, or `vcov(fit, cluster = )`."
    )
  }
  # Its refits are evaluated where the terms were made, so the fit's own arguments go there.
  kept <- c(as.list(x$extras$bhazard$scope), kept_objects(x), list(cure_fit = cure_fit))
  kept$.vcovBSenv <- sandwich::.vcovBSenv
  values <- c(x$arguments, list(data = x$data))
  for (name in intersect(names(x$call), names(values))) {
    x$call[[name]] <- as.name(paste0(".", name))
    kept[paste0(".", name)] <- values[name]
  }
  environment(x$terms) <- environment(x$formula) <- list2env(kept, parent = globalenv())
  utils::getS3method("vcovBS", "default", envir = asNamespace("sandwich"))(x, ...)
}

# nolint end

# The scores of the identified coefficients, with the others profiled out.
efficient_scores <- function(fit, scores) {
  known <- fit$parameters$standing == "estimated"
  root <- try_or_null(chol(model_covariance(fit)[known, known, drop = FALSE]))
  if (is.null(root)) refuse_irregular(fit, "work with")
  scores[, known] <- row_derivatives(fit)$influence[, known, drop = FALSE] %*% chol2inv(root)
  scores
}
