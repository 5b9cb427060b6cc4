# The calibration plot: predicted against observed risks, in groups of subjects.

plot_calibration <- function(x, by, newdata, times, level) {
  fit <- estimate_fit(x)
  newdata <- as_plain_data(newdata, "newdata")
  kept <- if (!is_system(fit)) usable_rows(list(x), newdata, "The calibration plot")
  outcomes <- calibration_outcomes(fit, if (is.null(kept)) newdata else take_rows(newdata, kept))
  times <- calibration_times(times, outcomes$spells)
  groups <- if (!is.null(by)) calibration_groups(fit, outcomes, by)
  table <- do.call(rbind, lapply(times, calibration_points, x, outcomes, groups$label, level))
  is_seen <- !is.na(table$observed)
  if (!any(is_seen)) {
    abort("No group has enough follow-up to show its risk at `times`.", "Give an earlier time.")
  }
  is_delayed <- any(outcomes$entry > 0)
  panels <- paste0(
    "Risk ", if (outcomes$is_competing) paste0("of ", table$state, " "),
    "by time ", signif(table$time, 4), if (is_delayed) " after entry"
  )
  table$panel <- factor(panels, unique(panels))
  risk <- if (is_relative(fit) && !outcomes$is_competing) "net risk" else "risk"
  ggplot2::ggplot(table[is_seen, ], ggplot2::aes(.data$predicted, .data$observed)) +
    calibration_layers(table[is_seen, ], groups) +
    ggplot2::labs(x = paste("Mean predicted", risk), y = paste("Observed", risk)) +
    caption(
      if (is.null(by)) "Each point is a group of subjects with similar predicted risks.",
      paste0("Observed: ", outcomes$estimator, "."), band_caption(table, level, "Bars:"),
      "Dashed: perfect calibration.",
      if (!all(is_seen)) {
        paste0("Not shown, for too little follow-up: ", counted(sum(!is_seen), "group"), ".")
      },
      if (is.null(newdata)) "These are the subjects of the fit. New ones are a harder test."
    )
}

calibration_layers <- function(table, groups) {
  # Both axes of a panel cover the same range, so that the line is its diagonal.
  reach <- c(table$predicted, table$observed, table$lower, table$upper)
  corners <- data.frame(predicted = reach, observed = reach, panel = table$panel)[!is.na(reach), ]
  colours <- if (!is.null(groups)) ggplot2::aes(colour = .data$group)
  list(
    ggplot2::geom_blank(data = corners),
    ggplot2::geom_abline(linetype = "22", colour = "grey40"),
    ggplot2::geom_linerange(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper), data = table[has_band(table), ],
      colour = "grey55"
    ),
    ggplot2::geom_point(colours, size = 2),
    ggplot2::facet_wrap("panel", scales = "free"),
    if (!is.null(groups)) group_scales(levels(groups$label), groups$title)[1]
  )
}

# A row for each `state` and `group`: the number of `subjects`, their mean `predicted` risk by this
# time after entry, and their observed_risk(). With no `label`, the groups are by predicted risk.
calibration_points <- function(time, x, outcomes, label, level) {
  subjects <- outcomes$subjects
  spells <- outcomes$spells
  has_paths <- !is.null(subjects$episodes)
  risks <- predict_subjects(
    x, first_episodes(x, subjects), "risk", time,
    given = if (any(outcomes$entry > 0)) outcomes$entry
  )
  path_risk <- if (has_paths) path_risk_finder(x, outcomes, time)
  stack_tables(column = "state", lapply(setNames(seq_len(ncol(risks)), outcomes$states), \(cause) {
    events <- sum(spells$cause == cause & spells$right <= time)
    label <- label %||% risk_groups(risks[, cause], spells$weight, events)
    stack_tables(lapply(split(seq_along(label), label, drop = TRUE), function(rows) {
      mean_risk <- weighted.mean(risks[rows, cause], spells$weight[rows])
      data.frame(
        time = time, subjects = length(rows),
        predicted = if (has_paths) path_risk(rows) else mean_risk,
        observed_risk(outcomes, rows, time, cause, level)
      )
    }))
  }))
}

# By default, a time at which just over half of those who have no event are still being followed.
calibration_times <- function(times, spells) {
  exits <- exit_times(spells)
  if (is.null(times)) {
    is_usual <- spells$cause == 0 | all(spells$cause > 0)
    return(signif(0.95 * weighted_quantile(exits[is_usual], spells$weight[is_usual], 0.5), 2))
  }
  if (!is_numbers(times) || length(times) > 6 || !all(times > 0 & times <= max(exits))) {
    abort(
      c("`times` must be up to six times, above 0 and within the follow-up, which ends at ",
        signif(max(exits), 3), "."),
      "The data show no risk after that."
    )
  }
  sort(unique(as.double(times)))
}

# Up to ten groups of equal weight, by their risk. Equal risks stay together.
risk_groups <- function(risks, weights, events) {
  risks <- signif(risks, 8)
  count <- min(max(events %/% 25, 3), 10)
  cuts <- unique(risks)
  if (length(cuts) > count) cuts <- weighted_quantile(risks, weights, seq_len(count - 1) / count)
  factor(findInterval(risks, sort(unique(cuts)), left.open = TRUE) + 1)
}

calibration_groups <- function(fit, outcomes, by) {
  subjects <- outcomes$subjects
  newdata <- subjects$newdata
  values <- if (is.null(newdata)) {
    by_variables(fit, by)
  } else {
    grouping_values(fit, by, "by", newdata, nrow(newdata), subjects$index)
  }
  groups_by(values, outcomes$spells$weight)
}

# A later episode shows that its subject lasted so long, so only the first may choose the groups.
first_episodes <- function(x, subjects) {
  if (!is.null(subjects$episodes) && is.null(subjects$index)) {
    subjects$newdata <- fit_variables(estimate_fit(x), variables_of(member_fits(x)))
    subjects$index <- seq_len(nrow(subjects$newdata))
  }
  replace(subjects, "episodes", list(NULL))
}

# A function from some subjects to their predicted risk. A path is known only while its subject is
# followed, so this adds up the mean fitted hazard of those at risk, over short pieces of time.
path_risk_finder <- function(x, outcomes, time, pieces = 40) {
  exits <- exit_times(outcomes$spells)
  grid <- time * even(pieces + 1)^2
  ends <- outer(exits, grid, pmin)
  cumhaz <- apply(ends + outcomes$entry, 2, function(until) {
    predict_subjects(x, outcomes$subjects, "cumhaz", until = until)
  })
  function(rows) {
    rises <- function(values) diff(c(outcomes$spells$weight[rows] %*% values[rows, , drop = FALSE]))
    hazards <- rises(cumhaz) / rises(ends)
    -expm1(-sum(hazards * diff(grid), na.rm = TRUE))
  }
}
