#' Plot a cure model
#'
#' | `type` | Shows | Takes |
#' |---|---|---|
#' | `"survival"` | fitted curves over Kaplan-Meier's | `by`, `newdata`, `times`, `level` |
#' | `"hazard"` | the population's hazard; not for a Cox baseline | the same |
#' | `"cure_given_survival"` | the chance of cure, given no event so far | the same |
#' | `"cure"` | cure fractions with their intervals | `by`, `newdata`, `level` |
#' | `"qq"` | residuals against the normal | `residual`, `level` |
#' | `"residuals"` | residuals against the fitted cure, or a variable | `by`, `residual`, `level` |
#' | `"log_odds"` | the log odds of survival against log time | `by`, `times`, `level` |
#' | `"trace"` | the iterations, or stochastic EM's chain with its burn-in | `parm` |
#'
#' The survival plot also takes `risk_table` and `censor_marks`.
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
#' A group's survival and cure are the means over its members, and its hazard and chance of cure
#' given survival are those of the members still free of the event. A group with over 1,000
#' covariate patterns is represented in a curve by 1,000, evenly spaced in risk.
#'
#' @section The observed curve:
#' * With left or interval censoring it is Turnbull's estimate, drawn straight across the intervals
#'   in which it is undefined. Over 2,000 distinct times are first rounded to 200.
#' * With delayed entry the data can't tell the survival before the first entries. The curve starts
#'   once ten are at risk (in a small group, half of the most that ever are), at the height of the
#'   fitted curve. Members are weighted by the inverse of their chance of surviving to enter.
#' * With `bhazard`, the background survival is unknown to the fit. Each death is weighted by its
#'   fitted chance of being an excess death. That leans on the model, and can't reveal excess deaths
#'   where the model has none: check a plateau against a life-table estimate of net survival.
#'
#' @section Diagnostics:
#' The QQ plot shows one draw of the [residuals][residuals.cure_fit], which follows [set.seed()].
#' Its Kolmogorov-Smirnov p-value and its band ignore that the coefficients were estimated, and
#' censoring adds pure noise, so a large p-value is weak evidence: [cure_gof()] is the test. Whole
#' weights repeat their rows. Other weights, or a total above a million, give no p-value or band.
#' Nor do deviance residuals, which under censoring are not normal even when the model is right.
#'
#' The residual plot shows at most about 5,000 points, the extremes among them. For quantile and
#' martingale residuals, whose mean should be 0, it adds local means with their intervals.
#' Schoenfeld residuals are plotted against time, with such means, for up to 12 latency columns.
#'
#' `"log_odds"` is Balakrishnan and Feng's check, from the Nelson-Aalen estimate. Proportional odds
#' make the groups parallel, and a log-logistic baseline makes them straight. The cured flatten the
#' curves at late times even when the model is right, so judge the points against the fitted lines.
#'
#' @param x,object A [cure_fit()].
#' @param type See below.
#' @param by Variables of the fit's data to group by, as names or a one-sided formula. `~ 1` puts
#'   everyone together. For `"residuals"`, one variable for the horizontal axis.
#' @param newdata Covariates to predict for, one curve for each row, in place of groups. For
#'   `"cure"`, more than six values of one numeric variable give a curve along it.
#' @param times The last time to show, or a range. By default a quarter past the end of follow-up.
#' @param level The confidence level, by default 0.95.
#' @param residual A `type` of [residuals.cure_fit()], by default `"deviance"`. For `"qq"` it is
#'   `"quantile"`, the default, or `"deviance"`.
#' @param parm Coefficients, by name or position. By default the first 15 that are not fixed.
#' @param risk_table Whether to write each group's number at risk under the curves. It counts
#'   weights, and those who have entered. Not for left or interval censoring.
#' @param censor_marks Whether to mark censoring times on the observed curves, at most 500 for each.
#'   By default they are marked if there are at most 500 in all.
#' @param ... Must be empty. Change the plot by adding to it, as in `+ ggplot2::xlab("Years")`.
#' @return A ggplot.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, dist = "lognormal")
#' plot(fit, risk_table = TRUE)
#' plot(fit, "hazard", newdata = data.frame(group = "Poor"), times = 15)
#' plot(fit, "qq")
#' @export
plot.cure_fit <- function(x, type = "survival", by = NULL, newdata = NULL, times = NULL,
                          level = NULL, residual = NULL, parm = NULL, risk_table = FALSE,
                          censor_marks = NULL, ...) {
  check_no_dots(...)
  type <- match_choice(type, names(plot_arguments), "type")
  check_plot_arguments(type, list(
    by = by, newdata = newdata, times = times, level = level, residual = residual, parm = parm,
    risk_table = if (check_flag(risk_table, "risk_table")) TRUE,
    censor_marks = if (check_flag(censor_marks %||% FALSE, "censor_marks")) TRUE
  ))
  if (type != "trace") check_has_estimate(x)
  level <- level %||% 0.95
  level_quantile(level)
  plot <- warning_once(switch(type,
    cure = plot_cure(x, by, newdata, level),
    qq = plot_qq(x, residual %||% "quantile", level),
    residuals = plot_residuals(x, by, residual %||% "deviance", level),
    log_odds = plot_log_odds(x, by, times, level),
    trace = plot_trace(x, parm),
    plot_over_time(x, type, by, newdata, times, level, risk_table, censor_marks)
  ))
  is_crowded <- type == "cure" && nlevels(plot$data$group) > 25
  plot + plot_theme() +
    (if (is_crowded) ggplot2::theme(axis.text.y = ggplot2::element_text(size = 6.5)))
}

#' @rdname plot.cure_fit
#' @exportS3Method ggplot2::autoplot
autoplot.cure_fit <- function(object, ...) plot.cure_fit(object, ...) # nolint: object_name_linter.

# ggplot2 supplies this pronoun when it evaluates a mapping.
utils::globalVariables(".data")

plot_arguments <- list(
  survival = c("by", "newdata", "times", "level", "risk_table", "censor_marks"),
  hazard = c("by", "newdata", "times", "level"),
  cure = c("by", "newdata", "level"),
  cure_given_survival = c("by", "newdata", "times", "level"),
  qq = c("residual", "level"),
  residuals = c("by", "residual", "level"),
  log_odds = c("by", "times", "level"),
  trace = "parm"
)

check_plot_arguments <- function(type, arguments) {
  given <- names(Filter(Negate(is.null), arguments))
  for (name in setdiff(given, plot_arguments[[type]])) {
    abort(
      c(code(name), " has no meaning for `type = ", quoted(type), "`."),
      c("That plot takes ", code(plot_arguments[[type]]), ".")
    )
  }
  of_data <- intersect(c("by", "risk_table", "censor_marks"), given)
  if ("newdata" %in% given && length(of_data) > 0) {
    abort(
      c(code(of_data[1]), " and `newdata` can't be used together."),
      "Each row of `newdata` is its own group, with no subjects."
    )
  }
}

plot_over_time <- function(fit, type, by, newdata, times, level, has_table, has_marks) {
  check_has_curve(fit, type)
  if (has_table || isTRUE(has_marks)) {
    what <- if (has_table) "`risk_table`" else "`censor_marks`"
    refuse_features(fit$model, "interval", what, "Who is at risk at a time is then not known.")
  }
  span <- time_range(times, fit, stretch = 1.25)
  groups <- if (is.null(newdata)) {
    followed_groups(fit, by)
  } else {
    list(members = newdata_members(complete_design(fit, newdata)), ends = follow_up(fit))
  }
  curves <- group_curves(fit, groups, type, span, level_quantile(level))
  has_observed <- type == "survival" && is.null(newdata)
  observed <- if (has_observed) observed_curves(fit, groups$label, groups$members)
  marks <- if (has_observed) censoring_marks(fit, groups$label, observed, has_marks)
  counts <- if (has_table) numbers_at_risk(fit, groups$label, span)
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    extrapolation_layer(follow_up(fit), span) +
    band_layer(curves) +
    (if (has_observed) observed_layer(observed)) +
    marks_layer(marks) +
    curve_layers() +
    group_scales(names(groups$members), groups$title) +
    (if (has_table) risk_table_layers(fit, counts, span) else time_axes(fit, type, span, curves)) +
    caption(
      if (has_observed) observed_caption(fit), if (NROW(marks) > 0) "Ticks: censored.",
      band_caption(curves, level), extrapolation_caption(curves), status_caption(fit)
    )
}

most_bars <- 50

plot_cure <- function(fit, by, newdata, level) {
  z <- level_quantile(level)
  parts <- c("incidence", "activation")
  if (is.null(newdata)) {
    scores <- predict_design(fit, fit_design(fit), "cure")$estimate
    groups <- subject_groups(fit, by, part_variables(fit, parts), scores, most_bars)
    members <- group_members(fit, groups$label, most = Inf)
  } else {
    rows <- complete_design(fit, newdata, parts)
    rows$variables <- rows$variables[part_variables(fit, parts)]
    along <- names(Filter(function(x) is.null(dim(x)) && is_continuous(x), rows$variables))
    if (length(along) == 1) {
      return(plot_cure_along(fit, rows, along, level))
    }
    groups <- NULL
    members <- newdata_members(rows, most_bars)
  }
  cure <- function(one) data.frame(group_prediction(fit, one, "cure", 0, z))
  table <- stack_tables(lapply(members, cure))
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$group)) +
    ggplot2::geom_errorbar(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      width = 0.15, colour = plot_colours(1), orientation = "y", na.rm = TRUE
    ) +
    ggplot2::geom_point(size = if (nrow(table) > 20) 1.5 else 2.5, colour = plot_colours(1)) +
    ggplot2::scale_y_discrete(limits = rev) +
    ggplot2::coord_cartesian(xlim = c(0, 1)) +
    ggplot2::labs(x = "Cure fraction", y = groups$title) +
    caption(band_caption(table, level, "Bars:"), status_caption(fit))
}

plot_cure_along <- function(fit, rows, along, level) {
  others <- Filter(function(x) NROW(unique(x)) > 1, rows$variables[names(rows$variables) != along])
  groups <- cross_groups(lapply(others, factor), rows$design$rows)
  check_group_count(nlevels(groups$label), "`newdata` gives", "Vary fewer variables.")
  cure <- predict_limits(fit, rows$design, "cure", 0, level_quantile(level), "auto")
  table <- data.frame(value = rows$variables[[along]], cure, group = groups$label)
  ggplot2::ggplot(table, ggplot2::aes(.data$value, .data$estimate, colour = .data$group)) +
    band_layer(table) +
    ggplot2::geom_line(linewidth = 0.8) +
    group_scales(levels(groups$label), groups$title) +
    ggplot2::coord_cartesian(ylim = c(0, 1)) +
    ggplot2::labs(x = along, y = "Cure fraction") +
    caption(band_caption(table, level), status_caption(fit))
}
