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
#' | Coefficients in a model | 1,000 |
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
#' Newton's method, predictions and their intervals, residuals, plots, `simulate()`, the case
#' bootstrap, profiles, `anova()`, [cure_compare()], [cure_average()] and robust errors work with
#' every design, with ties and with censoring that follows the covariates. The table shows the rest;
#' each "no" is an error that says what to use instead.
#'
#' | | Delayed entry | Left or interval | `bhazard` | Weights not whole | Cox baseline |
#' |---|---|---|---|---|---|
#' | EM | yes | yes | yes | yes | no |
#' | Stochastic EM | no | no | no | yes | no |
#' | Cox baseline | no | no | no | yes | |
#' | `bhazard` | yes | no | | yes | no |
#' | `anc`, AFT, PO, probit | yes | yes | yes | yes | no |
#' | Hazards, densities | yes | yes | yes | yes | no |
#' | Likelihood of new rows | yes | yes | yes | yes | no |
#' | [cure_draws()] | yes | yes | yes | yes | no |
#' | Bootstrap tests | yes | no | no | no | yes |
#' | Parametric bootstrap | yes | no | no | no | yes |
#' | [cure_study()] | yes | no | no | yes | yes |
#' | Test of proportional hazards | yes | yes | yes | no | yes |
#' | Schoenfeld residuals | yes | no | yes | yes | yes |
#' | [cure_followup()] | yes | no | | yes | |
#'
#' `family = "none"` takes the same designs as the others, and a `ratetable` the same as `bhazard`.
#'
#' Stochastic EM also refuses a negative binomial with `phi` below 0, which has no count to draw.
#'
#' Whole weights count people, so a weight of 2 is two subjects in every verb. Other weights are
#' taken as sampling weights: each row is one subject, who is simulated once, with a warning.
#'
#' Each row is one subject. Several rows for a subject, as `coxph()` takes for time-varying
#' covariates, would be read as separate subjects who entered late, and that is another model.
#'
#' @name curefit-designs
NULL

limits <- list(coefficients = 1000, pieces = 50, rows = 1e8, count = 1e7)

# The layout of a saved fit. See "Saved formats" in CONTRIBUTING.md before changing it.
fit_format <- 2L
