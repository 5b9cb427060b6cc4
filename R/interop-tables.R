# What the tables of broom, parameters and modelsummary share.

# `method` is that of the limits, or "none" if they aren't wanted.
partner_table <- function(x, level, given, cluster, method, exponentiate) {
  fit <- estimate_fit(x)
  table <- if (is.null(given) && is.null(cluster)) {
    estimate_coefs(x, level, method %||% "auto")
  } else {
    if (!tolower(method %||% "wald") %in% c("wald", "none")) {
      abort(
        "Another covariance gives Wald limits only.", "Leave out the method, or the covariance."
      )
    }
    se <- sqrt(diag(chosen_covariance(check_fit(x, "x"), given, cluster)))
    limits <- wald_limits(fit$coefficients, se, fit$parameters, level_quantile(level))
    coefficient_table(fit, level, list(lower = limits[, 1], upper = limits[, 2]), se)
  }
  rownames(table) <- NULL
  if (check_flag(exponentiate, "exponentiate")) exponentiated(table, fit) else table
}

# A table with no limits still has the tests that would go with them.
tests_method <- function(x, method, given, cluster) {
  is_plain_fit <- inherits(x, "cure_fit") && is.null(given) && is.null(cluster)
  if (is_plain_fit && !is.null(method)) method else "none"
}

# modelsummary and parameters exponentiate every component but one that they call "dispersion".
easystats_components <- function(fit) ifelse(is_effect(fit), fit$parameters$part, "dispersion")

shown_ratios <- function(fit) ifelse(is_effect(fit), ratio_names(fit), "")

# modelsummary exponentiates the table itself and passes on arguments that are not for us, and it
# has no hook. So a method can serve it only by seeing that it called.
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
