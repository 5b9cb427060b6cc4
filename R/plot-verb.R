#' Plot a cure model
#'
#' | `type` | Shows | Takes |
#' |---|---|---|
#' | `"survival"` | fitted curves over Kaplan-Meier's | `by`, `newdata`, `times`, `level` |
#' | `"hazard"` | fitted hazards over a smoothed one | the same |
#' | `"all_cause_survival"`, `"all_cause_hazard"` | beside the population's | also `ratetable` |
#' | `"cure_given_survival"` | the chance of cure, given no event so far | the same |
#' | `"cure"` | cure fractions with their intervals | `by`, `newdata`, `level` |
#' | `"qq"` | residuals against the normal | `residual`, `level` |
#' | `"residuals"` | residuals against the fitted cure, or a variable | `by`, `residual`, `level` |
#' | `"log_odds"` | the log odds of survival against log time | `by`, `times`, `level` |
#' | `"log_cumhaz"` | the log cumulative hazard against log time | the same |
#' | `"hazard_ratio"` | hazard ratios over time | `by`, `newdata`, `times`, `level` |
#' | `"calibration"` | predicted against observed risks | `by`, `newdata`, `times`, `level` |
#' | `"terms"` | each term's contribution to its linear predictor | `level` |
#' | `"ranef"` | each group's [random intercepts][ranef.cure_fit] | `level` |
#' | `"trace"` | the iterations, or stochastic EM's chain with its burn-in | `parm` |
#'
#' The survival plots also take `risk_table` and `censor_marks`. [curefit-accuracy] explains the
#' calibration plot, whose `newdata` are subjects with their outcomes.
#'
#' Bands are pointwise, with the `"auto"` limits of [curefit-intervals]; profile limits are found at
#' twelve times and interpolated. A curve is dashed after the last time at which its group was seen,
#' and the time after all follow-up is shaded.
#'
#' @section Groups:
#' By default the subjects are grouped by all the covariates if they are discrete and give at most
#' six groups, and otherwise by the one that best separates their predictions. A variable with more
#' than six numeric values is cut into thirds. The cure plot takes up to 50 groups, and the
#' others 12.
#'
#' Here `by` groups the subjects by the values that they have, as `within` does in [cure_average()].
#' A group's survival and cure are the means over its members, and its hazard and chance of cure
#' given survival are those of the members still free of the event. To save time, the curve of a
#' group with over 1,000 covariate patterns uses only 1,000 of them, evenly spaced in risk. An
#' all-cause curve does the same for a group with over 1,000 rows.
#'
#' With episodes, subjects are grouped by their first episode. Each follows its own changing
#' covariates, and keeps its last values after its exit. If those changes depend on how long a
#' subject survived, the fitted and observed curves may differ even when the model is right.
#'
#' @section The observed curve:
#' * With left or interval censoring it is Turnbull's estimate, drawn straight across the intervals
#'   in which it is undefined. Over 2,000 distinct times are first rounded to 200.
#' * With delayed entry the data can't tell the survival before the first entries. The curve starts
#'   once ten are at risk (in a small group, half of the most that ever are), at the height of the
#'   fitted curve. Members are weighted by the inverse of their chance of surviving to enter.
#' * With a life table it is Pohar Perme's net survival. That curve becomes unreliable when a few
#'   old subjects have most of the weight. It is drawn until their random background deaths would
#'   change it by about 4%, or by more in a small group. With left or interval censoring it is
#'   instead Turnbull's estimate over the group's expected survival. Neither uses the model.
#' * With `bhazard` alone there is no expected survival. Each death then counts by its chance of
#'   being in excess, under an excess hazard that is constant on short pieces of time in each group.
#' * The smoothed hazard is events over time at risk, under a normal kernel whose width follows
#'   Silverman's rule and grows as the risk set shrinks. It flattens peaks, and ends when fewer than
#'   ten are left. There is none for left or interval censoring.
#'
#' @section Diagnostics:
#' The QQ plot shows one draw of the [residuals][residuals.cure_fit], which follows [set.seed()].
#' Its Kolmogorov-Smirnov p-value and its band ignore that the coefficients were estimated, and
#' censoring adds pure noise, so a large p-value is weak evidence: [cure_gof()] is the test. Whole
#' weights repeat their rows. There is no p-value or band with other weights, with clusters, or with
#' over a million subjects. There is none for deviance residuals either: with censoring they are not
#' normal, even when the model is right.
#'
#' The residual plot shows at most about 5,000 points, the extremes among them. For quantile and
#' martingale residuals, whose mean should be 0, it adds local means with their intervals.
#' Schoenfeld residuals are plotted against time, with such means, for up to 12 latency columns.
#'
#' `"log_odds"` is Balakrishnan and Feng's check, from the Nelson-Aalen estimate. Proportional odds
#' make the groups parallel, and a log-logistic baseline makes them straight. The cured flatten the
#' curves at late times even when the model is right, so judge the points against the fitted lines.
#' In `"log_cumhaz"`, proportional hazards make the groups parallel, and a Weibull makes them
#' straight.
#'
#' `"hazard_ratio"` is [cure_average()]'s ratio of hazards, for each level of `by` against the
#' first. By default `by` is the model's first discrete variable. With `newdata`, each row is
#' compared with the first row. `"terms"` shows up to 12 terms that each have one variable.
#'
#' @aliases plot.cure_fit autoplot.cure_fit
#' @param x,object A [cure_fit()] or [another estimate][curefit-estimates].
#' @param type See below.
#' @param by Variables of the fit's data to group by, as names or a one-sided formula. `~ 1` puts
#'   everyone together. For `"residuals"`, one variable for the horizontal axis.
#' @param newdata Covariates to predict for, one curve for each row, in place of groups. For
#'   `"cure"`, more than six values of one numeric variable give a curve along it.
#' @param times The last time to show, or a range. By default a quarter past the end of follow-up,
#'   and for the all-cause plots three times the follow-up. For `"calibration"`, up to six times at
#'   which to compare the risks.
#' @param level The confidence level, by default 0.95.
#' @param residual A `type` of [residuals.cure_fit()], by default `"deviance"`. For `"qq"` it is
#'   `"quantile"`, the default, or `"deviance"`.
#' @param parm Coefficients, by name or position. By default the first 15 that are not fixed.
#' @param risk_table Whether to write each group's number at risk under the curves. It counts
#'   weights, and those who have entered. Not for left or interval censoring.
#' @param censor_marks Whether to mark censoring times on the observed curves, at most 500 for each.
#'   By default they are marked if there are at most 500 in all.
#' @param ratetable,rmap,scale,smr For the all-cause plots, as in [predict.cure_fit()].
#' @param ... Must be empty. Change the plot by adding to it, as in `+ ggplot2::xlab("Years")`.
#' @return A ggplot.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, dist = "lognormal")
#' plot(fit, risk_table = TRUE)
#' plot(fit, "hazard", newdata = data.frame(group = "Poor"), times = 15)
#' plot(fit, "qq")
#' @export
plot.cure_estimate <- function(x, type = "survival", by = NULL, newdata = NULL, times = NULL,
                               level = NULL, residual = NULL, parm = NULL, risk_table = FALSE,
                               censor_marks = NULL, ..., ratetable = NULL, rmap = NULL,
                               scale = 365.25, smr = 1) {
  check_no_dots(...)
  local_progress("Plotting")
  type <- match_choice(type, names(plot_arguments), "type")
  if (type == "calibration" && is.numeric(by) && is.null(times)) {
    # As in `plot(x, "calibration", 5)`.
    times <- by
    by <- NULL
  }
  given <- given_options(environment(), parent.frame())
  check_plot_arguments(type, c(given, list(
    by = by, newdata = newdata, times = times, level = level, residual = residual, parm = parm,
    risk_table = if (check_flag(risk_table, "risk_table")) TRUE,
    censor_marks = if (check_flag(censor_marks %||% FALSE, "censor_marks")) TRUE
  )))
  given$data <- if (is.list(newdata)) newdata
  if (type != "trace") check_has_estimate(estimate_fit(x))
  if (has_row_curves(type)) newdata <- plotted_rows(estimate_fit(x), newdata, by)
  one_fit <- function() fit_with_rows(estimate_point(sole_member(x, "This plot")), "plot()")
  level <- level %||% 0.95
  level_quantile(level)
  plot <- warning_once(switch(type,
    cure = plot_cure(x, by, newdata, level),
    qq = plot_qq(one_fit(), residual %||% "quantile", level),
    residuals = plot_residuals(one_fit(), by, residual %||% "deviance", level),
    log_odds = , log_cumhaz = plot_transformed(x, type, by, times, level),
    hazard_ratio = plot_hazard_ratio(x, by, newdata, times, level),
    terms = plot_terms(x, level),
    calibration = plot_calibration(x, by, newdata, times, level),
    trace = plot_trace(check_fit(x, "x"), parm),
    ranef = return(plot.cure_ranef(ranef.cure_fit(x), level)),
    plot_over_time(x, type, by, newdata, times, level, risk_table, censor_marks, given)
  ))
  is_crowded <- type == "cure" && nlevels(plot$data$group) > 25
  plot + plot_theme() +
    (if (is_crowded) ggplot2::theme(axis.text.y = ggplot2::element_text(size = 6.5)))
}

#' @rdname plot.cure_estimate
#' @exportS3Method ggplot2::autoplot
autoplot.cure_estimate <- function(object, ...) plot(object, ...) # nolint: object_name_linter.

# An object that holds no data is plotted for `newdata`, unless it has no covariates.
plotted_rows <- function(fit, newdata, by) {
  if (!is.null(newdata) || holds_data(fit)) {
    return(newdata)
  }
  if (length(fit$variables) > 0 || !is.null(by)) refuse_no_data()
  data.frame(row.names = 1L)
}

# ggplot2 supplies this pronoun when it evaluates a mapping.
utils::globalVariables(".data")

curve_arguments <- c("by", "newdata", "times", "level")
table_arguments <- c("ratetable", "rmap", "scale", "smr")

plot_arguments <- list(
  survival = c(curve_arguments, "risk_table", "censor_marks"),
  hazard = curve_arguments,
  all_cause_survival = c(curve_arguments, "risk_table", "censor_marks", table_arguments),
  all_cause_hazard = c(curve_arguments, table_arguments),
  cure = c("by", "newdata", "level"),
  cure_given_survival = curve_arguments,
  qq = c("residual", "level"),
  residuals = c("by", "residual", "level"),
  log_odds = c("by", "times", "level"),
  log_cumhaz = c("by", "times", "level"),
  hazard_ratio = curve_arguments,
  calibration = curve_arguments,
  terms = "level",
  ranef = "level",
  trace = "parm"
)

# Whether each row of `newdata` has a curve of its own, and is not a subject with an outcome.
has_row_curves <- function(type) "newdata" %in% plot_arguments[[type]] && type != "calibration"

check_plot_arguments <- function(type, arguments) {
  given <- names(Filter(Negate(is.null), arguments))
  for (name in setdiff(given, plot_arguments[[type]])) {
    abort(
      c(code(name), " has no meaning for `type = ", quoted(type), "`."),
      c("That plot takes ", code(plot_arguments[[type]]), ".")
    )
  }
  of_data <- intersect(c("by", "risk_table", "censor_marks"), given)
  if ("newdata" %in% given && has_row_curves(type) && length(of_data) > 0) {
    abort(
      c(code(of_data[1]), " and `newdata` can't be used together."),
      "Each row of `newdata` is its own group, with no subjects."
    )
  }
}

plot_over_time <- function(x, type, by, newdata, times, level, has_table, has_marks, given) {
  fit <- estimate_fit(x)
  if (has_table || isTRUE(has_marks)) {
    what <- if (has_table) "`risk_table`" else "`censor_marks`"
    refuse_features(fit$model, "interval", what, "Who is at risk at a time is then not known.")
  }
  span <- time_range(times, fit, if (startsWith(type, "all_cause")) 3 else 1.25, newdata)
  ask <- curve_request(type, span, given)
  request <- ask(fit)
  groups <- if (is.null(newdata)) followed_groups(fit, by, ask) else row_groups(x, newdata, ask)
  curves <- group_curves(x, groups, request$quantity, span, level)
  evidence <- if (is.null(newdata)) group_evidence(fit, groups, request)
  expected <- expected_curves(groups, request, span)
  marks <- if (!is.null(evidence) && request$quantity == "survival") {
    censoring_marks(fit, groups$label, evidence$observed, has_marks)
  }
  counts <- external_points(fit, type)
  axes <- if (has_table) {
    risk_table_layers(fit, type, numbers_at_risk(fit, groups$label, span), span)
  } else {
    time_axes(fit, type, span, curves, evidence$observed)
  }
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    extrapolation_layer(follow_up(fit), span) +
    band_layer(curves) +
    observed_layer(evidence$observed) +
    expected_layer(expected) +
    marks_layer(marks) +
    curve_layers() +
    external_layer(counts) +
    group_scales(names(groups$members), groups$title) +
    axes +
    caption(
      evidence$caption, if (NROW(marks) > 0) "Ticks: censored.", band_caption(curves, level),
      extrapolation_caption(curves), expected_caption(expected, request), external_caption(counts),
      estimate_caption(x)
    )
}

# As followed_groups(), with a group for each row of `newdata`.
row_groups <- function(x, newdata, ask) {
  newdata <- as_plain_data(newdata, "newdata")
  fit <- estimate_fit(x)
  population <- ask(fit)$population
  placing <- if (nrow(newdata) > 1) {
    c(
      all.vars(population$rmap$expression), all.vars(population$smr_column$expression),
      dimension_columns(population$table, names(newdata))
    )
  }
  shown <- c(variables_of(member_fits(x)), placing)
  members_of <- once_per_fit(function(fit) {
    rows <- whole_population(fit, newdata, ask(fit))
    rows$design <- with_request(rows$design, ask(fit), rows$places)
    rows$variables <- newdata[intersect(shown, names(newdata))]
    newdata_members(rows)
  })
  list(members = members_of(fit), members_of = members_of, ends = follow_up(fit))
}
