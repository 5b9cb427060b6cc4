# What the tables of broom, parameters and modelsummary share.

partner_table <- function(fit, level, given, cluster, method, exponentiate) {
  covariance <- if (!is.null(given) || !is.null(cluster)) chosen_covariance(fit, given, cluster)
  if (!is.null(covariance) && !is.null(method) && !identical(tolower(method), "wald")) {
    abort("Another covariance gives Wald limits only.", "Leave out the method, or the covariance.")
  }
  table <- unname(if (is.null(covariance)) {
    method <- match_interval(method %||% "auto", fit, "method")
    coefficient_table(fit, level, coefficient_limits(fit, level, method))
  } else {
    se <- sqrt(diag(covariance))
    limits <- wald_limits(fit$coefficients, se, fit$parameters, level_quantile(level))
    coefficient_table(fit, level, list(lower = limits[, 1], upper = limits[, 2]), se)
  })
  if (check_flag(exponentiate, "exponentiate")) exponentiated(table, fit) else table
}

# modelsummary and parameters exponentiate every component but one that they call "dispersion".
easystats_components <- function(fit) ifelse(is_effect(fit), fit$parameters$part, "dispersion")

shown_ratios <- function(fit) ifelse(is_effect(fit), ratio_names(fit), "")

is_for_modelsummary <- function() {
  any(lengths(lapply(c("get_estimates", "get_gof"), frames_of, package = "modelsummary")) > 0)
}

# modelsummary passes on all its further arguments, those for the look of its table too. It turns
# to tidy() when model_parameters() refuses, so what that refuses must not be swallowed there.
check_modelsummary_dots <- function(...) {
  unserved <- c("bootstrap", "standardize", "p_adjust", "keep", "drop", "ci_method", "vcov_args")
  for (name in intersect(...names(), unserved)) {
    abort(c(code(name), " can't be used like this with a cure model."), "See `?'curefit-tables'`.")
  }
}

in_components <- function(fit, component) {
  part <- fit$parameters$part
  wanted <- vapply(component %||% "all", match_choice, "", c("all", unique(part)), "component")
  part %in% wanted | "all" %in% wanted
}
