#' Predict from a cure model
#'
#' Gives the chance of cure, survival, hazards, means or quantiles for each row of data, with
#' confidence limits. For a whole population, see [cure_average()]. [curefit-intervals] explains the
#' limits. Standard errors come from the delta method, and are `NA` for a quantity that the data
#' don't identify.
#'
#' | `type` | Meaning | Needs |
#' |---|---|---|
#' | `"cure"` | the chance of cure | |
#' | `"survival"`, `"hazard"`, `"cumhaz"`, `"density"` | for the whole population | `times` |
#' | `"risk"` | the chance of having had the event: 1 - survival | `times` |
#' | `"rmst"` | the mean survival up to a time | `times` |
#' | `"quantile"` | the time by which a share `p` has had the event; `Inf` past 1 - cure | `p` |
#' | `"cure_given_survival"` | the chance of cure, given no event so far | `times` |
#' | `"causes"` | the expected number of active causes | |
#' | `"uncured_survival"`, `"uncured_hazard"` | for those who are not cured | `times` |
#' | `"uncured_quantile"` | the same | `p` |
#' | `"uncured_mean"` | the same; `Inf` if the tail is too heavy | |
#' | `"transition"` | the chance of the event in each cycle, given none before it | `times` |
#' | `"time_to_cure"` | when the chance of cure, given no event so far, reaches `p` | `p` |
#' | `"lp"` | each linear predictor, with a column `.part` | |
#' | `"terms"` | each term's share of those, with `.part` and `.term` | |
#' | `"all_cause_survival"`, `"all_cause_hazard"` | with background deaths | `times`, `ratetable` |
#' | `"all_cause_rmst"`, `"all_cause_transition"` | the same | `times`, `ratetable` |
#' | `"all_cause_quantile"` | the same | `p`, `ratetable` |
#' | `"life_lost"` | against the general population's restricted mean | `times`, `ratetable` |
#' | `"crude_death"` | the chance of having died of the disease itself | `times`, `ratetable` |
#'
#' A cycle ends at each of `times`, and starts at the one before it, or at 0. A restricted mean up
#' to `Inf` is life expectancy. A Cox baseline's hazard is smoothed, and its quantiles have
#' limits that come from the band of the survival curve.
#'
#' @section Background mortality:
#' The last seven types add a life table's hazard, taken as known, to the model's. For a fit with a
#' background, all the others are of relative survival. A column `.type` always says which, as in
#' `"all_cause_rmst"`, `"relative_rmst"`, `"net_risk"` or `"excess_hazard"`. Life lost compares with
#' the life table itself, without any `smr`. So it includes the years that are lost because the SMR
#' is above 1.
#'
#' A fit that was given a `ratetable` remembers it. For a fit with only `bhazard`, give the table
#' here. It is then compared with the fit's own `bhazard`. A wrong `scale` is an error. Any other
#' difference above 5% gives a warning of class `curefit_warning_background`, which says what `smr`
#' would explain it. A fit with no background gives a warning too, since background deaths may then
#' be counted twice.
#'
#' @section Subjects and centres:
#' With `given`, the prediction is for a subject who has had no event up to that time. `times`,
#' means and quantiles then count from that time. So `type = "cure"` is the chance of cure given
#' survival so far.
#'
#' With `until`, a row's risk ends at that time, as the risk of a loan ends at its term. The
#' survival curve is constant after it, even with a life table, and those who reach it count as
#' cured. `until` counts from time 0, and not from `given`. If there are no `times`, the prediction
#' is for the time `until`, and `.time` is the time that remains until then.
#'
#' With `id`, the rows of `newdata` are episodes, and each subject gets one prediction that follows
#' its changing covariates from time 0. The covariates of the first episode apply from time 0, and
#' those of the last apply for ever after. An episode's start is read from the variable in the fit's
#' own `Surv()`, or else from a column `start`. Without `id`, a row's covariates apply at all times.
#' The fit's own subjects follow their own episodes. A covariate that depends only on time, such as
#' the period from [survival::survSplit()], goes on changing after a subject's exit.
#'
#' With random intercepts, a prediction is for a member of a new group, so it averages over them.
#' For a quantity that is conditional on survival, such as a hazard, that average is over the
#' survivors. It is `NA` if the chance of surviving so long is below 1e-12. With `re.form = NULL` it
#' is for the row's own group, at that group's [modes][ranef.cure_fit], with Wald limits that
#' include their error. A group that the fit has not seen gets the population's value, and a message
#' names it.
#'
#' @section Terms:
#' A linear predictor includes any intercept and offset, and leaves out any random intercept.
#' `type = "terms"` gives each term's contribution to it, minus the mean of that contribution in the
#' fit's data. So a row's contributions add up to its linear predictor minus the mean linear
#' predictor. A model with no data measures them from 0. A subject with episodes has the values of
#' its first. An offset is not a term, and is left out.
#'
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
#'   fit's own. `rmap` and `smr` are evaluated in `newdata`. `scale` is also the unit of time for
#'   `discount`.
#'   If neither the fit nor the call gives it, it is years. Discounting then says so in a message,
#'   and there is a warning where years look wrong.
#' @param discount A yearly rate, such as 0.035. The restricted means and `"life_lost"` then weight
#'   each moment by `(1 + discount)^-years`, and the result has a column `.discount`.
#' @param ... Must be empty.
#' @param interval `"auto"`, `"wald"`, `"profile"` or `"none"`; see [curefit-intervals].
#' @param given,until The time already survived, and the time at which the risk ends. Each is one
#'   number or one for each row, and is evaluated in `newdata`. A subject with episodes takes the
#'   value in its last.
#' @param id The subject to whom each row of `newdata` belongs. It is evaluated in `newdata`.
#' @param re.form `NA` to average over any random intercepts, or `NULL` for each row's own group.
#'   `~0` is the same as `NA`, and `~ (1 | centre)` as `NULL`. This differs from lme4, where `NA`
#'   and `~0` set the intercepts to 0 and take no average.
#' @param cause,utility For several events: the cause or transition whose own curve is wanted, and a
#'   weight for the time in each state. See [cure_states()].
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
                                  re.form = NA, until = NULL, # nolint: object_name_linter.
                                  cause = NULL, utility = NULL) {
  check_no_dots(...)
  object <- asked_curve(object, cause, type)
  local_progress("Predicting")
  interval <- match_prediction_interval(interval)
  level_quantile(level)
  check_one_predictor(object, type)
  ask <- verb_request(environment(), parent.frame())
  values_of <- function(target) estimate_values(object, target, level, interval)
  shown_table(warning_once({
    table <- values_of(row_target(ask, newdata, re.form))
    is_by_group <- !identical(re.form, NA) && wants_group_effects(estimate_fit(object), re.form)
    unseen <- if (is_by_group && !is.null(newdata)) new_group_rows(estimate_fit(object), newdata)
    if (length(unseen) > 0) {
      target <- list(plan = function(fit) with_only_rows(row_plan(fit, newdata, ask(fit)), unseen))
      is_unseen <- table$.row %in% unseen
      columns <- paste0(".", value_columns)
      table[is_unseen, columns] <- values_of(target)[is_unseen, columns]
    }
    table
  }))
}
