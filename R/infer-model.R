#' A cure model without data
#'
#' A model with known coefficients, to predict from, to simulate from, or to study with
#' [cure_study()]. Write it down, or take it from an estimate: `cure_model(fit)` keeps the fit's
#' coefficients, levels, knots and spline bases, and leaves out its data and its uncertainty.
#'
#' A factor's coefficients are matched by name, as in `incidence_groupPoor`. The one level that has
#' no coefficient is the reference. If that level looks like a misspelling of another level, it is
#' an error, unless it is the first level of a factor that has all the levels. Any other name is
#' accepted as the reference. Terms such as `scale()` and `ns()` depend on all the rows, so give
#' their centres or knots in the formula.
#'
#' @param formula `~ latency | incidence | activation`, as in [cure_fit()] but with no response.
#'   It may have `strata()` and `(1 | centre)`. Or [an estimate][curefit-estimates] of one model.
#' @param lambda For a [cure_path()], which of its models to take, as in [coef.cure_path()].
#' @inheritParams cure_fit
#' @param knots For a piecewise or spline baseline: increasing times, both ends included.
#' @param coef All the coefficients, named as [cure_fit()] names them.
#' @return A list of class `cure_model`. The predictions of a written model have standard errors of
#'   0. Those of a model that was taken from an estimate have `NA`.
#' @examples
#' model <- cure_model(~ x | x, family = "com-poisson", coef = c(
#'   "incidence_(Intercept)" = -0.5, incidence_x = 1, latency_x = 0.3,
#'   shape = 1.5, scale = 2, phi = 0.5
#' ))
#' predict(model, data.frame(x = 0:1))
#' @export
cure_model <- function(formula, family = "bernoulli", dist = "weibull", effect = NULL, link = NULL,
                       knots = NULL, coef, anc = NULL, ..., lambda = NULL) {
  check_no_dots(...)
  if (inherits(formula, estimate_classes)) {
    for (name in setdiff(names(match.call())[-1], c("formula", "lambda"))) {
      abort(
        c("A model that is taken from an estimate takes no ", code(name), "."), "Use `update()`."
      )
    }
    return(estimated_model(if (is.null(lambda)) formula else at_lambda(formula, lambda)))
  }
  if (!is.null(lambda)) at_lambda(formula, lambda)
  written_model(formula, family, dist, effect, link, knots, if (!missing(coef)) coef, anc)
}

estimated_model <- function(x) {
  fit <- estimate_point(sole_member(x, "`cure_model()`"))
  check_has_estimate(fit)
  # The copy has scopes of its own.
  if (holds_data(fit)) fit <- without_rows(unserialize(serialize(fit, NULL)), NULL, FALSE)
  fit[c("vcov", "unclustered", "history", "rivals", "uncertainty")] <- NULL
  `class<-`(fit, c("cure_model", "cure_estimate"))
}
