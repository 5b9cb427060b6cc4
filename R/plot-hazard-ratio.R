# Ratios of hazards over time.

plot_hazard_ratio <- function(x, by, newdata, times, level) {
  fit <- estimate_fit(x)
  span <- time_range(times, fit, 1, newdata)
  arms <- if (is.null(newdata)) set_arms(x, by) else row_arms(x, newdata)
  check_group_count(length(arms$labels) - 1, "This gives", "Compare fewer levels.")
  if (length(arms$labels) < 2) {
    abort("A hazard ratio needs two levels of `by`, or two rows of `newdata`.")
  }
  end <- follow_up(fit)
  times <- curve_times(fit, span, end)
  times <- times[times >= min(span[2], end) / 500]
  # A step baseline's hazard is 0 after its last event.
  if (is_stepwise(fit)) times <- times[times <= max(fit$steps$time)]
  ratio <- function(k) {
    target <- list(contrast = "ratio", plan = function(fit) {
      both <- arms$members_of(fit)
      rows <- seq_along(both$weights)
      design <- select_design(both$design, c(rows, (k - 1) * length(rows) + rows))
      plan <- design_plan(design, "hazard", times, both$weights)
      c(
        replace(plan, "rows", list(all_rows(data.frame(arm = 1:2)))), contrast = "none",
        is_band = TRUE
      )
    })
    curve <- data.frame(time = times, table_values(estimate_values(x, target, level, "auto")))
    marked_past(curve[is.finite(log(curve$estimate)), ], end)
  }
  labels <- contrast_label(arms$labels[-1], arms$labels[1], "ratio")
  curves <- stack_tables(lapply(setNames(seq_along(labels) + 1, labels), ratio))
  # A band that flares where data are few must not flatten the curves.
  lines <- range(curves$estimate, 1)
  shown <- pmin(
    pmax(range(curves$lower, curves$upper, lines, na.rm = TRUE), lines[1] / 2), lines[2] * 2
  )
  bands <- curves
  bands[c("lower", "upper")] <- list(
    pmax(curves$lower, shown[1] / 10), pmin(curves$upper, shown[2] * 10)
  )
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    extrapolation_layer(end, span, bottom = shown[1] / 10) +
    ggplot2::geom_hline(yintercept = 1, colour = "grey30") +
    band_layer(bands) +
    curve_layers() +
    group_scales(labels, arms$title) +
    ggplot2::scale_y_log10(
      breaks = grDevices::axisTicks(log10(shown), log = TRUE),
      labels = function(x) vapply(x, plain_number, "")
    ) +
    ggplot2::coord_cartesian(xlim = span, ylim = shown) +
    ggplot2::labs(x = "Time", y = paste(axis_title(fit, "hazard"), "ratio (log scale)")) +
    caption(
      if (is.null(newdata)) {
        "The ratio of the hazards of those still at risk, with everyone set to each level."
      },
      band_caption(curves, level), extrapolation_caption(curves), estimate_caption(x)
    )
}

# The `labels` of the arms, and a function `members_of` that gives a fit's `design` for each arm in
# turn, with the `weights` of one arm's rows.
set_arms <- function(x, by, most = 500) {
  fits <- member_fits(x)
  is_discrete <- function(name) length(unique(known_values(fits[[1]], name))) %in% 2:6
  by <- by %||% Find(is_discrete, fits[[1]]$variables)
  if (is.null(by)) {
    abort(
      "The model has no discrete variable to compare.",
      if (length(fits[[1]]$variables) > 0) setting_example(fits[[1]]$variables[1])
    )
  }
  if (inherits(by, "formula") && "|" %in% all.names(by)) {
    abort(
      "This plot takes no subgroups.",
      "Plot the result of `cure_average()`, with `type = \"hazard\"` and `contrast = \"ratio\"`."
    )
  }
  settings <- average_settings(fits, by)
  members_of <- once_per_fit(function(fit) {
    cohort <- standard_cohort(fit, settings, NULL, prediction_request(fit, "hazard", 1))
    size <- length(cohort$weights)
    if (size <= most) {
      return(cohort)
    }
    rows <- outer(spread_sample(cohort$weights, most), size * (seq_len(nrow(settings)) - 1), `+`)
    list(design = select_design(cohort$design, c(rows)), weights = rep(1, most))
  })
  labels <- if (length(settings) > 0) do.call(paste, c(unname(settings), sep = ", "))
  list(labels = labels, title = toString(names(settings)), members_of = members_of)
}

row_arms <- function(x, newdata) {
  members_of <- once_per_fit(function(fit) {
    prediction_request(fit, "hazard", 1)
    c(whole_population(fit, newdata), weights = 1)
  })
  labels <- names(newdata_members(members_of(estimate_fit(x))))
  list(labels = paste0("(", labels, ")"), members_of = members_of)
}
