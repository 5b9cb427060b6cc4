#' Predict from a cure model
#'
#' See [curefit-intervals] for the limits. Standard errors come from the delta method, and are `NA`
#' for what an unidentified fit leaves open.
#'
#' | `type` | Meaning | Needs |
#' |---|---|---|
#' | `"cure"` | the chance of cure | |
#' | `"survival"`, `"hazard"`, `"cumhaz"`, `"density"` | for the whole population | `times` |
#' | `"rmst"` | the mean survival up to a time | `times` |
#' | `"quantile"` | the time by which a share `p` has had the event; `Inf` past 1 - cure | `p` |
#' | `"cure_given_survival"` | the chance of cure, given no event so far | `times` |
#' | `"causes"` | the expected number of active causes | |
#' | `"uncured_survival"`, `"uncured_hazard"` | for those who are not cured | `times` |
#' | `"uncured_quantile"` | the same | `p` |
#' | `"uncured_mean"` | the same; `Inf` if the tail is too heavy | |
#' | `"transition"` | the chance of the event in each cycle, given none before it | `times` |
#' | `"time_to_cure"` | when the chance of cure, given no event so far, reaches `p` | `p` |
#' | `"all_cause_survival"`, `"all_cause_hazard"` | with background deaths | `times`, `ratetable` |
#' | `"all_cause_rmst"`, `"all_cause_transition"` | the same | `times`, `ratetable` |
#' | `"life_lost"` | the population's restricted mean less the all-cause | `times`, `ratetable` |
#' | `"crude_death"` | the chance of having died of the disease itself | `times`, `ratetable` |
#'
#' A cycle ends at each of `times`, and starts at the one before it, or at 0. A restricted mean up
#' to `Inf` is life expectancy. A Cox baseline's hazard is smoothed, and its quantiles have
#' limits read off the band of the survival curve.
#'
#' @section Background mortality:
#' The last six types add a life table's hazard, taken as known, to the model's. For a fit with a
#' background, all the others are of relative survival. A column `.type` always says which, as in
#' `"all_cause_rmst"`, `"relative_rmst"` or `"excess_hazard"`.
#'
#' A fit that was given a `ratetable` needs no more. One with a plain `bhazard` is held against the
#' table on its own rows: a wrong `scale` is an error, and any other difference above 5% a warning
#' of class `curefit_warning_background`, which gives the `smr`. A fit with no background warns too.
#'
#' @section Subjects and centres:
#' With `given`, every type is for one who has had no event up to that time, and `times`, means and
#' quantiles count from it. So `type = "cure"` is the chance of cure given survival so far.
#'
#' With `id`, the rows of `newdata` are episodes, and each subject has one prediction along its
#' path, from time 0. The first episode's covariates hold from 0, and the last's for ever. Episodes
#' start as in the fit's own `Surv()`, or else at a column `start`. Without `id`, a row's covariates
#' hold at all times. A fit's own subjects follow their own paths.
#'
#' With random intercepts, a prediction is for a member of a new group, so it averages over them.
#' What is conditional on survival, as a hazard is, allows for what that says of the intercepts. It
#' is `NA` if such survival has a chance below 1e-12. With `re.form = NULL` it is for the row's own
#' group, at that group's [modes][ranef.cure_fit], with Wald limits that include their error.
#'
#' @section Terms:
#' A summary in a term, such as `mean(x)` in `I(x - mean(x))`, keeps its value from the fit's data.
#' A term that depends on all the rows in another way, such as `rank(x)`, is refused for `newdata`.
#'
#' @aliases predict.cure_fit predict.cure_model predict.cure_bayes predict.cure_boot
#' @param object A [cure_fit()] or [another estimate][curefit-estimates].
#' @param newdata A data frame of covariates; by default the fit's own rows.
#' @param type See below.
#' @param times Times, in the unit of the response. 0 and `Inf` are allowed.
#' @param p Probabilities of having had the event.
#' @param level The confidence level.
#' @param ratetable,rmap,scale,smr The background mortality, as in [cure_bhazard()]; by default the
#'   fit's own. `rmap` is evaluated in `newdata`. `scale` is also the unit of time for `discount`.
#'   If neither the fit nor the call gives it, it is years, with a warning where that looks wrong.
#' @param discount A yearly rate, such as 0.035. The restricted means and `"life_lost"` then weight
#'   each moment by `(1 + discount)^-years`, and the result has a column `.discount`.
#' @param ... Must be empty.
#' @param interval `"auto"`, `"wald"`, `"profile"` or `"none"`; see [curefit-intervals].
#' @param given The time already survived: one number, or one for each row. It is evaluated in
#'   `newdata`. A subject with episodes takes the value in its last.
#' @param id Whose episode each row of `newdata` is. It is evaluated there.
#' @param re.form `NA` to average over any random intercepts, or `NULL` for each row's own group.
#'   lme4's `~0` and `~ (1 | centre)` mean the same.
#' @return A data frame with `.row`, the model's variables, `.time` or `.p` if the type has one,
#'   `.estimate`, `.se`, `.lower` and `.upper`. Rows follow `newdata`, with times varying fastest,
#'   and a row with `NA` stays, as `NA`. A subject with episodes has its `.id`, and the `.row` and
#'   variables of its first.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' groups <- data.frame(group = c("Good", "Poor"))
#' predict(fit, groups)
#' predict(fit, groups, type = "cure_given_survival", times = c(0, 3, 6))
#' predict(fit, groups, type = "uncured_quantile", p = 0.5)
#' @export
predict.cure_estimate <- function(object, newdata = NULL, type = "cure", times = NULL, p = NULL,
                                  level = 0.95, ratetable = NULL, rmap = NULL, scale = 365.25, ...,
                                  interval = c("auto", "wald", "profile", "none"), smr = 1,
                                  discount = 0, given = NULL, id = NULL,
                                  re.form = NA) { # nolint: object_name_linter.
  check_no_dots(...)
  local_progress("Predicting")
  interval <- match_prediction_interval(interval)
  level_quantile(level)
  target <- row_target(verb_request(environment(), parent.frame()), newdata, re.form)
  shown_table(warning_once(estimate_values(object, target, level, interval)))
}
