#' Standardised predictions and their contrasts
#'
#' Sets `by` to each of its levels for everyone in a cohort, leaves the other covariates as they
#' are, and predicts for the cohort as a whole. Contrasts compare each level with the first.
#'
#' The cohort's value is that of a member picked at random. For a chance or a restricted mean, that
#' is the weighted mean of the members' own. A hazard, a transition or the chance of cure given
#' survival is that of the members who are left, so a ratio of hazards is the marginal one. The
#' cumulative hazard and the quantiles are those of the mean curve.
#'
#' With `given`, all the members are taken to have survived so long, under each level. With
#' episodes, a subject keeps the covariates of its first.
#'
#' Standard errors and limits treat the other covariates as fixed. Wald limits are symmetric on the
#' logit scale for a bounded average, on the log scale for another or for a ratio, and on its own
#' scale for a difference.
#'
#' @param fit A [cure_fit()] or [another estimate][curefit-estimates], a named list of them, or fits
#'   to imputed data.
#' @param by Variables of the model, as names or a one-sided formula; or a named list of their
#'   values, as in `list(age = c(50, 70))`, which also sets the reference. With several variables,
#'   each combination is a level. `NULL` or `~ 1` takes the cohort as it is.
#' @param type Any of [predict.cure_fit()].
#' @inheritParams predict.cure_estimate
#' @param newdata The cohort, with no missing values; by default the fit's own subjects. It has the
#'   fit's `weights` if it has their variables.
#' @param contrast `"none"`, `"difference"` or `"ratio"`. For a named list, it compares the
#'   estimates.
#' @param level The confidence level.
#' @param ... Must be empty.
#' @return A data frame with the variables in `by`, a `.contrast` label if one was asked for,
#'   `.time` if the type has one, `.estimate`, `.se`, `.lower` and `.upper`. Times vary fastest.
#'   With background mortality, `.type` says whether it is relative or all-cause.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "geometric")
#' cure_average(fit, "group")
#' cure_average(fit, "group", type = "rmst", times = 5, contrast = "difference")
#' @export
cure_average <- function(fit, by = NULL, type = "cure", times = NULL, contrast = "none",
                         level = 0.95, ..., interval = c("auto", "wald", "profile", "none"),
                         newdata = NULL, p = NULL, discount = 0, ratetable = NULL, rmap = NULL,
                         scale = 365.25, smr = 1, given = NULL) {
  check_no_dots(...)
  local_progress("Averaging")
  x <- as_estimate(fit)
  interval <- match_prediction_interval(interval)
  level_quantile(level)
  ask <- verb_request(environment(), parent.frame())
  target <- average_target(x, ask, newdata, tryCatch(by, error = function(e) NA), contrast)
  shown_table(warning_once(estimate_values(x, target, level, interval)))
}
