#' @details
#' Start with `vignette("curefit")`, and then [cure_fit()].
#'
#' @section Words that this manual uses:
#' | Word | Meaning |
#' |---|---|
#' | cure fraction | the chance of never having the event |
#' | incidence | the part of the model for whether the event ever comes |
#' | latency | the part of the model for when it comes |
#' | latent cause | an unseen source of the event, such as a tumour cell; the cured have none |
#' | family | the distribution of the number of latent causes |
#' | baseline | the distribution of one cause's time, when the latency covariates are 0 |
#' | PH, AFT, PO | proportional hazards, accelerated failure time, proportional odds |
#' | slope | a coefficient of a covariate |
#' | limits | the ends of a confidence interval |
#' | plateau | the level end of a survival curve |
#' | unidentified | not determined by the data, so that very different values fit equally well |
#' | background | mortality in the general population, from a life table |
#' | episode | one of a subject's rows, when covariates change with time |
#' | ranking | a table of models from [cure_compare()], which can also predict their average |
#' | estimate | any object that can predict: see [curefit-estimates] |
#' @useDynLib curefit, .registration = TRUE
#' @import stats
"_PACKAGE"

#' @importFrom survival Surv
#' @export
survival::Surv

#' Limits of curefit
#'
#' A request beyond one of these limits gives an error, before it can use much memory.
#'
#' | What | Limit |
#' |---|---|
#' | Coefficients in a model, but for those that [cure_path()] penalises | 1,000 |
#' | Levels of `by`, or subgroups of `within` | 1,000 |
#' | Pieces of a piecewise or spline baseline | 50 |
#' | Rows of a prediction, or of all the data sets of one `simulate()` call | 100,000,000 |
#' | People whom whole `weights` count, in a function that needs a row for each | 100,000,000 |
#' | Cells of a sparse matrix, zeros included | 250,000,000 |
#' | A formula in [cure_dist()] or [cure_family()] | 20 parameters, 500 items, 50 levels deep |
#' | `df` of [tvc()] | 10 |
#' | Replicates, iterations or starts | 10,000,000 |
#' | COM-Poisson series | a mode up to 1e12 and log Z up to 1e7; terms up to the 1e31st |
#'
#' If the search for a maximum reaches the COM-Poisson limit, it treats the likelihood there as not
#' finite. It never uses an incomplete sum.
#'
#' @name curefit-limits
NULL

#' What works with each kind of data
#'
#' Most features work with every kind of data. That includes Newton's method, every `effect` and
#' `dist`, `strata()`, predictions and their intervals, residuals, plots, `simulate()`, the case
#' bootstrap, `anova()`, [cure_compare()], [cure_average()], [cure_draws()], priors, [cure_path()]
#' and robust errors. The table has the exceptions. Each "no" is an error that says what to use
#' instead, and its number refers to a reason below.
#'
#' In the columns, "Interval" includes left censoring, "Weights" means weights that aren't whole
#' numbers, and "Random" means a random intercept.
#'
#' | | Late entry | Interval | `bhazard` | Weights | Cox | Episodes | `cluster` | Random |
#' |---|---|---|---|---|---|---|---|---|
#' | EM | yes | yes | yes | yes | no (1) | yes | yes | no (1) |
#' | Stochastic EM | yes | yes | yes | yes | no (1) | yes | yes | no (1) |
#' | Cox baseline | yes | no (2) | yes | yes | | yes | yes | yes |
#' | `bhazard` | yes | no (3) | | yes | yes | yes | yes | yes |
#' | `ratetable` | yes | yes | | yes | yes | yes | yes | yes |
#' | `anc` | yes | yes | yes | yes | no (4) | yes | yes | yes |
#' | PO, probit | yes | yes | yes | yes | yes | no (5) | yes | yes |
#' | Likelihood of new rows | yes | yes | yes | yes | no (6) | yes | yes | yes |
#' | [Firth's penalty][curefit-priors] | yes | yes | yes | yes | yes | yes | yes | no (7) |
#' | [cure_bayes()] | yes | yes | yes | yes | no (4) | yes | no (8) | yes |
#' | `profile()` | yes | yes | yes | yes | yes | yes | no (8) | yes |
#' | Bootstrap tests | yes | yes | no (3) | no (9) | yes | yes | no (8) | yes |
#' | Parametric bootstrap | yes | yes | no (3) | no (9) | yes | yes | no (8) | yes |
#' | [cure_study()] | yes | yes | no (3) | yes | yes | yes | yes | yes |
#' | Test of proportional hazards | yes | yes | yes | yes | yes | yes | yes | yes |
#' | Schoenfeld residuals | yes | no (10) | yes | yes | yes | yes | yes | yes |
#' | `concordance()` | yes | no (10) | no (3) | yes | yes | yes | yes | yes |
#' | [cure_power()] | yes | yes | no (11) | yes | yes | yes | yes | yes |
#' | [cure_forecast()] | yes | yes | no (3) | yes | yes | yes | yes | yes |
#' | [cure_followup()] | yes | no (10) | no (3) | yes | yes | yes | yes | yes |
#'
#' 1. The missing data of EM are already integrated or profiled out. So EM would simplify nothing,
#'    and would give the same answer as Newton's method.
#' 2. Intervals don't say where a step function falls, and its estimate is not asymptotically
#'    normal. Use a spline.
#' 3. A hazard at exit doesn't give the background's survival. With a `ratetable` it is "yes".
#' 4. A Cox baseline has no parameters on which to put covariates or priors.
#' 5. These effects act on the whole survival curve at once, so they can't change between episodes.
#' 6. A step function gives a probability of 0 to an event at a new time. A smoothed Cox baseline is
#'    "yes".
#' 7. At a standard deviation of 0 the information is singular, and the penalty infinite.
#' 8. `cluster` says that the likelihood ignores some dependence, and these methods need the
#'    likelihood to be right.
#' 9. Sampling weights don't count people, so the likelihood is not that of a sample.
#' 10. These need the order of the events, and who was at risk at each.
#' 11. A log-rank test counts all deaths, and those depend on the ages of people yet to be enrolled.
#'
#' `family = "none"` takes the same designs as the others. Episodes have exact or right-censored
#' times. A few further combinations are refused:
#'
#' * a negative binomial with `phi` below 0 is not the distribution of a count, so it takes neither
#'   stochastic EM nor `missing = "causes"`;
#' * under AFT a piecewise baseline's likelihood has corners, which neither a random latency
#'   intercept nor [cure_path()] can follow;
#' * a Cox baseline takes no Firth's penalty if it is smoothed or has episodes or [tvc()], and no
#'   [cure_path()] under AFT;
#' * a [smooth term][curefit-smooths] takes no other penalty, no bootstrap test and no joined
#'   causes;
#' * a cure spline needs a cure family, so it doesn't take `family = "none"`;
#' * a subject can't change stratum under AFT, nor in a cure model whose Cox baseline has steps.
#'
#' Whole weights count people, so a weight of 2 is two subjects in every function. Other weights are
#' taken as sampling weights. Each row is then one subject, and every function uses the robust
#' variance. `simulate()` draws each such subject once, with a warning.
#'
#' @name curefit-designs
NULL

limits <- list(coefficients = 1000, pieces = 50, rows = 1e8, count = 1e7, cells = 2.5e8)

# The layout of a saved fit. See "Saved formats" in CONTRIBUTING.md before changing it.
fit_format <- 2L
