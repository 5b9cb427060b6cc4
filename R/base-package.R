#' @keywords internal
#' @useDynLib curefit, .registration = TRUE
#' @import stats
"_PACKAGE"

#' @importFrom survival Surv
#' @export
survival::Surv

#' Limits of curefit
#'
#' A request past one of these limits is refused before any large allocation.
#'
#' | What | Limit |
#' |---|---|
#' | Coefficients in a model, but for those that [cure_path()] penalises | 1,000 |
#' | Pieces of a piecewise or spline baseline | 50 |
#' | Rows of a prediction, or of all the data sets of one `simulate()` call | 100,000,000 |
#' | Replicates, iterations or starts | 10,000,000 |
#' | COM-Poisson series | a mode up to 1e12 and log Z up to 1e7; terms up to the 1e31st |
#'
#' A fit that meets the COM-Poisson limit treats the likelihood there as not finite. A sum is never
#' cut short.
#'
#' @name curefit-limits
NULL

#' What works with each kind of data
#'
#' Newton's method, `strata()`, predictions and their intervals, residuals, plots, `simulate()`, the
#' case bootstrap, `anova()`, [cure_compare()], [cure_average()], priors, [cure_path()] and robust
#' errors work with every design, with ties and with censoring that follows the covariates. The table shows the rest; each
#' "no" is an error that says what to use instead. "Interval" includes left censoring, "Weights" are
#' those that aren't whole, and "Random" is a random intercept.
#'
#' | | Late entry | Interval | `bhazard` | Weights | Cox | Episodes | `cluster` | Random |
#' |---|---|---|---|---|---|---|---|---|
#' | EM | yes | yes | yes | yes | no | yes | yes | no |
#' | Stochastic EM | no | no | no | yes | no | yes | yes | no |
#' | Cox baseline | no | no | no | yes | | no | yes | no |
#' | `bhazard` | yes | no | | yes | no | yes | yes | yes |
#' | `anc`, AFT | yes | yes | yes | yes | no | yes | yes | yes |
#' | PO, probit | yes | yes | yes | yes | no | no | yes | yes |
#' | Hazards, densities | yes | yes | yes | yes | no | yes | yes | yes |
#' | Likelihood of new rows | yes | yes | yes | yes | no | yes | yes | yes |
#' | [cure_draws()] | yes | yes | yes | yes | no | yes | yes | yes |
#' | [Firth's penalty][curefit-priors] | yes | yes | yes | yes | yes | yes | yes | no |
#' | [cure_bayes()] | yes | yes | yes | yes | no | yes | no | yes |
#' | `profile()` | yes | yes | yes | yes | yes | yes | no | yes |
#' | Bootstrap tests | yes | no | no | no | yes | yes | no | yes |
#' | Parametric bootstrap | yes | no | no | no | yes | yes | no | yes |
#' | [cure_study()] | yes | no | no | yes | yes | yes | yes | yes |
#' | Test of proportional hazards | yes | yes | yes | no | yes | yes | yes | yes |
#' | Schoenfeld residuals | yes | no | yes | yes | yes | no | yes | yes |
#' | `concordance()` | yes | no | no | yes | yes | yes | yes | yes |
#' | [cure_power()] | yes | yes | no | yes | yes | yes | yes | yes |
#' | [cure_followup()] | yes | no | | yes | | | | |
#'
#' `family = "none"` takes the same designs as the others, and a `ratetable` the same as `bhazard`,
#' and `concordance()` too. Episodes have exact or right-censored times.
#'
#' Stochastic EM also refuses a negative binomial with `phi` below 0, which has no count to draw.
#' A random latency intercept is refused under AFT with a piecewise baseline, whose corners
#' quadrature can't follow.
#'
#' Whole weights count people, so a weight of 2 is two subjects in every verb. Other weights are
#' taken as sampling weights: each row is one subject, who is simulated once, with a warning.
#'
#' @name curefit-designs
NULL

limits <- list(coefficients = 1000, pieces = 50, rows = 1e8, count = 1e7)

# The layout of a saved fit. See "Saved formats" in CONTRIBUTING.md before changing it.
fit_format <- 2L
