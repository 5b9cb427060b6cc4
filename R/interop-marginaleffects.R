#' Cure models in marginaleffects
#'
#' `predictions()`, `comparisons()`, `slopes()` and their `avg_` forms work on a [cure_fit()].
#'
#' `type` is one of [predict.cure_fit()], and the default is the chance of cure. For a fit with a
#' background, all are of relative survival but the all-cause ones, which need its own `ratetable`.
#' Give the type's times or probabilities as `at`. `times` and `p` work too, but
#' marginaleffects warns that it doesn't know them. Several values are told apart in `group`.
#'
#' `vcov` is as in [tidy()][curefit-broom], or a formula of clusters. With `weights`, `wts = TRUE`
#' gives the averages of [cure_average()]. Limits are symmetric, so they may leave a probability's
#' range; those of `predict()` and `cure_average()` don't.
#'
#' The coefficients' covariance is not the whole uncertainty when a fit is on a boundary or
#' unidentified, or for what depends on a Cox baseline. Those take only `vcov = FALSE`.
#'
#' A positive coefficient below 1e-5 is given to marginaleffects as its logarithm, with a name such
#' as `log(scale)`.
#'
#' marginaleffects reserves a few names, `group` among them, even for columns outside the model.
#'
#' @examplesIf requireNamespace("marginaleffects", quietly = TRUE)
#' fit <- cure_fit(Surv(recyrs, censrec) ~ risk, transform(breast, risk = group, group = NULL))
#' marginaleffects::avg_comparisons(fit)
#' marginaleffects::avg_predictions(fit, variables = "risk", type = "survival", at = 5)
#' @name curefit-marginaleffects
NULL

# marginaleffects refuses any class that this option doesn't list.
register_with_marginaleffects <- function() {
  classes <- union(getOption("marginaleffects_model_classes"), "cure_fit")
  options(marginaleffects_model_classes = classes)
}

# marginaleffects' numerical derivatives move a coefficient by 1e-10 or more. That is too much for
# a positive one near 0, as a calendar year can make `scale`, so it gets the logarithm of that.
is_logged <- function(fit) {
  fit$parameters$scale == "log" & fit$coefficients > 0 & fit$coefficients < 1e-5
}

is_free <- function(fit) fit$parameters$standing != "fixed"

# nolint start: object_name_linter. These are methods of marginaleffects' generics.

#' @exportS3Method marginaleffects::get_coef
get_coef.cure_fit <- function(model, ...) {
  values <- model$coefficients
  logged <- which(is_logged(model))
  values[logged] <- log(values[logged])
  names(values)[logged] <- paste0("log(", names(values)[logged], ")")
  values[is_free(model)]
}

#' @exportS3Method marginaleffects::set_coef
set_coef.cure_fit <- function(model, coefs, ...) {
  values <- replace(model$coefficients, is_free(model), coefs)
  logged <- which(is_logged(model) & is_free(model))
  with_coefficients(model, replace(values, logged, exp(values[logged])))
}

#' @exportS3Method marginaleffects::get_vcov
get_vcov.cure_fit <- function(model, vcov = NULL, type = NULL, ...) {
  if (isFALSE(vcov)) {
    return(NULL)
  }
  remedy <- "Use `predict()` or `cure_average()` for intervals, or give `vcov = FALSE`."
  if (model$status != "converged") {
    abort(c("With the status ", quoted(model$status), ", `vcov()` is incomplete."), remedy)
  }
  if (is_cox(model) && !marginal_type(type) %in% c("cure", "causes")) {
    abort("The standard errors would leave out the uncertainty of the Cox baseline.", remedy)
  }
  free <- is_free(model)
  units <- ifelse(is_logged(model), model$coefficients, 1)[free]
  covariance <- chosen_covariance(model, if (!isTRUE(vcov)) vcov)[free, free, drop = FALSE]
  covariance <- t(covariance / units) / units
  labels <- names(get_coef.cure_fit(model))
  is_lost <- !is.finite(diag(covariance)) | diag(covariance) < 1e-16
  is_used <- is_effect(model)[free] | !marginal_type(type) %in% c("cure", "causes")
  if (any(is_lost & is_used)) {
    abort(
      c(code(labels[is_lost]), " is too small or too large for marginaleffects to find standard ",
        "errors. A covariate that is very large, or very far from 0, causes this."),
      "Centre and rescale that covariate. Or use `predict()` or `cure_average()`."
    )
  }
  `dimnames<-`(covariance, list(labels, labels))
}

#' @exportS3Method marginaleffects::get_predict
get_predict.cure_fit <- function(model, newdata = NULL, type = NULL, at = NULL, ...) {
  type <- marginal_type(type)
  given <- list(...)[intersect(...names(), c("times", "p"))]
  unserved <- c("cluster", "given", "discount", "ratetable", "rmap", "scale", "smr", "level")
  for (name in intersect(...names(), c(unserved, "id", "re.form"))) {
    abort(c(code(name), " can't be used through marginaleffects."), "Use `cure_average()`.")
  }
  if (!is.null(at)) {
    if (length(given) > 0) abort("Give only one of `at`, `times` and `p`.")
    given[[if (prediction_axes[[type_quantity(type)]] == "p") "p" else "times"]] <- at
  }
  newdata <- newdata %||% get_data.cure_fit(model)
  plan <- row_plan(model, newdata, prediction_request(model, type, given$times, given$p))
  at <- plan$axis$at
  values <- matrix(NA_real_, length(at), nrow(newdata))
  values[, plan$rows$complete] <- predict_design(model, plan$design, plan$quantity, at)$estimate
  table <- data.frame(estimate = c(t(values)))
  table$rowid <- rep(newdata[["rowid"]], length(at))
  if (length(at) > 1) table$group <- factor(rep(at, each = nrow(newdata)), unique(at))
  table
}

# nolint end

marginal_type <- function(type) {
  types <- c(response = "cure", setNames(nm = prediction_types))
  match_choice(type %||% "cure", types, "type")
}
