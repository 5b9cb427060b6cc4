# The numbers behind the plots over time: fitted curves of groups, and the observed ones.

# The range of time to show. By default it is `stretch` times the follow-up.
time_range <- function(times, fit, stretch, newdata = NULL) {
  if (is.null(times)) {
    end <- if (is_fitted(fit)) follow_up(fit) else last_events(fit, newdata)
    return(c(0, max(stretch * end, 1.05 * fit[["arguments"]][["external"]]$stop)))
  }
  is_valid <- is.numeric(times) && length(times) > 0 && all(is.finite(times) & times >= 0)
  span <- if (is_valid) range(times, if (length(times) == 1) 0)
  if (!is_valid || span[1] == span[2]) {
    abort(
      "`times` must be the last time to show, or a range of times: finite, and none negative.",
      "For example: `times = 20` or `times = c(1, 20)`."
    )
  }
  as.double(span)
}

# For a written model, the time by which nearly all the events have come.
last_events <- function(model, newdata) {
  design <- whole_population(model, newdata)$design
  max(predict_design(model, design, "uncured_quantile", 0.95)$estimate)
}

# Times that are close together early, where curves bend, and that catch jumps and corners.
curve_times <- function(fit, span, end) {
  corners <- if (is_stepwise(fit)) {
    steps <- fit$steps$time
    if (is.unsorted(steps)) steps <- sort(steps)
    ends <- fit$steps$time[c(which(diff(fit$steps[["stratum"]]) != 0), length(steps))]
    c(steps[thinned(length(steps), 300)], ends * (1 + 1e-9))
  } else {
    c(even(61)^2 * if (is.finite(end)) end else span[2], fit$knots, fit$knots * (1 + 1e-9))
  }
  times <- c(span, span[1] + even(61) * diff(span), corners, end)
  sort(unique(times[times >= span[1] & times <= span[2]]))
}

# A group's curve across `span`, marked as `extrapolated` from `end` on.
fitted_curve <- function(x, members, k, type, span, end, level) {
  fit <- estimate_fit(x)
  times <- curve_times(fit, span, end)
  # A hazard may be infinite at 0.
  if (type == "hazard") times <- times[times >= min(span[2], end) / 500]
  curve <- data.frame(time = times, group_prediction(x, members, k, type, times, level))
  if (is_stepwise(fit) && type != "hazard") curve <- as_step_function(curve)
  marked_past(curve, end)
}

# The curve, marked as `extrapolated` after `end`. Its two parts share a point, so that they meet.
marked_past <- function(curve, end) {
  curve$extrapolated <- curve$time > end
  joint <- if (any(curve$extrapolated)) utils::tail(curve[!curve$extrapolated, ], 1)
  if (NROW(joint) > 0) joint$extrapolated <- TRUE
  rbind(curve[!curve$extrapolated, ], joint, curve[curve$extrapolated, ])
}

# The corners of the step function that holds each row's values until the next row's time.
as_step_function <- function(curve) {
  doubled <- rep(seq_len(nrow(curve)), each = 2)
  corners <- curve[doubled[-length(doubled)], ]
  corners$time <- curve$time[doubled[-1]]
  corners
}

# The nonparametric survival of each group, as the corners of a path; or, with `points`, as its
# value after each fall, by the Nelson-Aalen estimator.
observed_curves <- function(fit, label, members, points = FALSE) {
  is_net <- !is_all_cause(members[[1]])
  background <- if (is_net) fitted_background(fit)
  is_interval <- "interval" %in% data_features(fit$model)
  stack_tables(Map(grouped_spells(fit, label), members, f = function(spells, members) {
    if (is_interval) {
      return(turnbull_curve(relative_turnbull(spells, background), spells, points))
    }
    step_curve(fit, spells, observed_hazards(spells, background, is_net), members, points)
  }))
}

is_all_cause <- function(members) !is.null(members$design$backgrounds)

turnbull_curve <- function(falls, spells, points) {
  if (points) {
    return(data.frame(time = falls$to, estimate = falls$survival))
  }
  data.frame(
    time = c(0, rbind(falls$from, falls$to), max(exit_times(spells), falls$to)),
    estimate = rep(c(1, falls$survival), each = 2)
  )
}

step_curve <- function(fit, spells, sets, members, points) {
  start <- curve_start(spells)
  at_start <- design_plan(members$design, "survival", start, members$weights)
  height <- if (start > 0) point_values(fit, at_start) else 1
  is_net <- is_weighted_net(sets)
  end <- if (is_net) well_followed_until(sets) else max(exit_times(spells))
  is_shown <- (start == 0 | sets$time > start) & sets$time <= end
  if (!all(is_shown)) sets <- take_rows(sets, which(is_shown))
  nelson_aalen <- function() exp(cumsum(sets$expected - sets$hazard))
  survival <- height * if (points) nelson_aalen() else observed_survival(sets)
  moves <- which(sets$events > 0 | (is_net & !points))
  shown <- moves[thinned(length(moves), if (points) 300 else 2000)]
  if (points) {
    return(data.frame(time = sets$time[shown], estimate = survival[shown]))
  }
  heights <- c(height, survival[shown])
  as_step_function(data.frame(
    time = c(start, sets$time[shown], max(end, start)),
    estimate = c(heights, heights[length(heights)])
  ))
}

# With delayed entry the data tell only of survival from some time on, and one early event among a
# handful at risk would drag down the whole curve. So it starts once there are enough.
curve_start <- function(response) {
  max(min(response$entry), if (any(response$entry > 0)) risk_sets(response)$thin_until)
}

smoother <- "a kernel-smoothed hazard"

# What observed_curves() or smoothed_hazards() gives, in words.
observed_caption <- function(fit, mark = "Thin lines", estimator = "Kaplan-Meier", is_net = TRUE) {
  features <- data_features(fit$model)
  paste0(
    mark, ": ", observed_estimator(fit, features, estimator, is_net),
    if ("entry" %in% features && estimator != smoother) {
      ", started on the fitted curve once enough have entered"
    }, "."
  )
}

observed_estimator <- function(fit, features, estimator = "Kaplan-Meier", is_net = TRUE) {
  is_net <- is_net && is_relative(fit)
  if ("interval" %in% features) {
    paste0("Turnbull's estimate", if (is_net) " over the expected survival")
  } else if (!is_net) {
    estimator
  } else if (!has_life_table(fit)) {
    paste(estimator, "of the deaths in excess of `bhazard`")
  } else if (estimator == smoother) {
    "a kernel-smoothed excess hazard, with Pohar Perme's weights"
  } else {
    "Pohar Perme's net survival"
  }
}

# As subject_groups(), with the `ends` of each group's follow-up, the fit's `members`, and a
# function `members_of` that gives those of any fit to the same subjects. `ask` gives a fit's
# request.
followed_groups <- function(fit, by, ask = function(fit) NULL) {
  groups <- subject_groups(fit, by)
  members_of <- once_per_fit(function(fit) {
    request <- ask(fit)
    group_members(fit, groups$label, entry_weights(fit, request), request = request)
  })
  c(groups, list(
    members = members_of(fit), members_of = members_of,
    ends = vapply(split(exit_times(response_table(fit$model)), groups$label), max, 1)
  ))
}

group_curves <- function(x, groups, type, span, level) {
  curve <- function(k, end) fitted_curve(x, groups$members_of, k, type, span, end, level)
  stack_tables(Map(curve, setNames(seq_along(groups$members), names(groups$members)), groups$ends))
}
