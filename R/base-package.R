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
#' Newton's method, predictions, residuals, plots, `simulate()`, the case bootstrap, profiles,
#' `anova()`, [cure_compare()], [cure_average()] and robust errors work with every design. The table
#' shows the rest; each "no" is an error that says what to use instead.
#'
#' | | Right censoring | Delayed entry | Left or interval | `bhazard` | Cox baseline |
#' |---|---|---|---|---|---|
#' | `method = "em"` | yes | yes | yes | yes | no |
#' | `method = "sem"` | yes | no | no | no | no |
#' | `dist = "cox"` | yes | no | no | no | |
#' | `bhazard` | yes | yes | no | | no |
#' | `anc`, AFT, PO | yes | yes | yes | yes | no |
#' | Hazards, densities, all-cause RMST | yes | yes | yes | yes | no |
#' | [cure_draws()] | yes | yes | yes | yes | no |
#' | [cure_test()], [cure_gof()] | yes | yes | no | no | yes |
#' | Parametric [cure_boot()] | yes | yes | no | no | yes |
#' | [cure_study()] of a fit | yes | yes | no | no | yes |
#' | [cure_followup()] | yes | yes | no | | |
#'
#' Stochastic EM also refuses a negative binomial with `phi` below 0, which has no count to draw.
#' The bootstraps that simulate need whole weights.
#'
#' Each row is one subject. Several rows for a subject, as `coxph()` takes for time-varying
#' covariates, would be read as separate subjects who entered late, and that is another model.
#'
#' @name curefit-designs
NULL

limits <- list(coefficients = 1000, pieces = 50, rows = 1e8, count = 1e7)

# The layout of a saved fit. See "Saved formats" in CONTRIBUTING.md before changing it.
fit_format <- 2L
