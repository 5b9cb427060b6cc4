# Cure fractions with their intervals, by group or along a variable.

most_bars <- 50

plot_cure <- function(fit, by, newdata, level) {
  z <- level_quantile(level)
  parts <- cure_parts(fit)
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
    ggplot2::labs(x = axis_title(fit, "cure"), y = groups$title) +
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
    ggplot2::labs(x = along, y = axis_title(fit, "cure")) +
    caption(band_caption(table, level), status_caption(fit))
}
