#' Cure models in parameters and modelsummary
#'
#' `parameters::model_parameters()` prints a table for each part, and `modelsummary::modelsummary()`
#' takes its numbers from there. `shape = component + term ~ model` groups its rows by part.
#'
#' Both packages exponentiate every component but `"dispersion"`, so the baseline's parameters and
#' `phi` go under that name. The column `Ratio` names what each exponential is, as in
#' [tidy()][curefit-broom]; in modelsummary, show it with `shape = term + ratio ~ model`.
#'
#' `parameters::pool_parameters()` exponentiates every row, so give it tables made with
#' `component = c("incidence", "latency")`.
#'
#' modelsummary works out `vcov = ~ centre` with `sandwich::vcovCL()`, which multiplies the variance
#' by G / (G - 1) for G clusters; [vcov.cure_fit()] doesn't. Of its named covariances, `"HC0"` is
#' the one that exists here.
#'
#' @param model A [cure_fit()].
#' @param ci The confidence level, or `NULL` for no limits.
#' @param ci_method A `method` of [confint.cure_fit()].
#' @param exponentiate Whether to give ratios. As elsewhere in parameters, their standard errors are
#'   then by the delta method.
#' @param component As in [tidy()][curefit-broom].
#' @param vcov,cluster As in [tidy()][curefit-broom].
#' @param keep,drop Regular expressions for the coefficients to keep or to leave out.
#' @param ... Must be empty, but for arguments that would change no number.
#' @return A `parameters_model`.
#' @examplesIf requireNamespace("parameters", quietly = TRUE)
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' parameters::model_parameters(fit, exponentiate = TRUE)
#' @name curefit-tables
NULL

# nolint start: object_name_linter. These are methods of parameters' generics.

#' @rdname curefit-tables
#' @exportS3Method parameters::model_parameters
model_parameters.cure_fit <- function(model, ci = 0.95, ci_method = NULL, exponentiate = FALSE,
                                      component = "all", vcov = NULL, cluster = NULL, keep = NULL,
                                      drop = NULL, ...) {
  if (is_for_modelsummary()) {
    check_modelsummary_dots(...)
    if (is.matrix(vcov)) cluster <- NULL
  } else {
    check_dots(..., .harmless = c("effects", "verbose", "pretty_names", "ci_random"))
    cluster <- evaluate_argument("cluster", model$data)$value
  }
  if (is.null(ci)) ci_method <- tests_method(model, ci_method, vcov, cluster)
  level_quantile(ci %||% 0.95, "ci")
  table <- partner_table(model, ci %||% 0.95, vcov, cluster, ci_method, exponentiate)
  labels <- names(model$coefficients)
  found <- data.frame(
    Parameter = labels, Coefficient = table[, 1],
    SE = table[, 2] * ifelse(exponentiate & is_effect(model), table[, 1], 1),
    CI = ci %||% NA, CI_low = table[, 3], CI_high = table[, 4], z = table[, 5], df_error = Inf,
    p = table[, 6], Component = easystats_components(model)
  )
  if (is.null(ci)) found[c("CI", "CI_low", "CI_high")] <- NULL
  if (exponentiate || is_for_modelsummary()) found$Ratio <- shown_ratios(model)
  is_kept <- in_components(model, component) & has_pattern(labels, keep %||% "") &
    !has_pattern(labels, drop)
  structure(
    `rownames<-`(found[is_kept, ], NULL),
    class = c("parameters_model", "see_parameters_model", "data.frame"),
    ci = ci, exponentiate = exponentiate, model_class = "cure_fit", verbose = FALSE,
    coefficient_name = "Coefficient", pretty_names = setNames(nm = labels),
    pretty_labels = setNames(nm = labels), n_obs = model$nobs,
    digits = 2, ci_digits = 2, p_digits = 3
  )
}

# The defaults would test the baseline against 0, and let its limits leave their range.
#' @exportS3Method parameters::p_value
p_value.cure_fit <- function(model, ...) {
  as.data.frame(model_parameters.cure_fit(model, NULL, ...))[c("Parameter", "p", "Component")]
}

#' @exportS3Method parameters::standard_error
standard_error.cure_fit <- function(model, ...) {
  as.data.frame(model_parameters.cure_fit(model, NULL, ...))[c("Parameter", "SE", "Component")]
}

#' @exportS3Method parameters::ci
ci.cure_fit <- function(x, ci = 0.95, method = NULL, ...) {
  columns <- c("Parameter", "CI", "CI_low", "CI_high", "Component")
  as.data.frame(model_parameters.cure_fit(x, ci, method, ...))[columns]
}

# nolint end

has_pattern <- function(labels, patterns) Reduce(`|`, lapply(patterns, grepl, labels), FALSE)
