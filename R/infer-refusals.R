# The verbs of a single fit, which a path or a posterior would answer with NULL or obscurely.

refuse_on_path <- function(object, ...) {
  abort(
    "A path holds many fits, and this verb needs one.",
    "Use `predict()` or `summary()`; or `cure_fit(fixed = coef(path))`, with the same model."
  )
}

refuse_on_posterior <- function(object, ...) {
  abort(
    "A posterior holds many draws, and this verb needs one fit.",
    "Use `predict()`, `cure_draws()` or `loo::loo()`; or `cure_fit()`, with the same `prior`."
  )
}

#' @export
fitted.cure_path <- refuse_on_path

#' @export
residuals.cure_path <- refuse_on_path

#' @export
deviance.cure_path <- refuse_on_path

#' @export
logLik.cure_path <- refuse_on_path

#' @export
anova.cure_path <- refuse_on_path

#' @export
fitted.cure_bayes <- refuse_on_posterior

#' @export
residuals.cure_bayes <- refuse_on_posterior

#' @export
deviance.cure_bayes <- refuse_on_posterior

#' @export
logLik.cure_bayes <- refuse_on_posterior

#' @export
anova.cure_bayes <- refuse_on_posterior

#' @export
simulate.cure_bayes <- function(object, nsim = 1, seed = NULL, ...) refuse_on_posterior(object)

#' @export
simulate.cure_path <- function(object, nsim = 1, seed = NULL, ...) refuse_on_path(object)
