#' @rdname ranef.cure_fit
#' @export
plot.cure_ranef <- function(x, level = 0.95, ...) {
  check_no_dots(...)
  z <- level_quantile(level)
  table <- data.frame(x, lower = x$estimate - z * x$sd, upper = x$estimate + z * x$sd)
  first <- table[table$part == table$part[1], ]
  table$group <- factor(table$group, first$group[order(first$estimate)])
  is_crowded <- nrow(first) > 60
  titles <- c(incidence = "Incidence (positive: less likely cured)", latency = "Latency")
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$group)) +
    ggplot2::geom_vline(xintercept = 0, colour = "grey30") +
    ggplot2::geom_linerange(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      colour = plot_colours(1), alpha = if (is_crowded) 0.3 else 1
    ) +
    ggplot2::geom_point(size = if (is_crowded) 0.6 else 1.5, colour = plot_colours(1)) +
    ggplot2::facet_wrap("part", scales = "free_x", labeller = ggplot2::as_labeller(titles)) +
    ggplot2::scale_y_discrete(breaks = if (!is_crowded) levels(table$group)) +
    ggplot2::labs(x = "Random intercept", y = attr(x, "name")) +
    caption(paste0("Modes, with ", 100 * level, "% intervals given the coefficients.")) +
    plot_theme() +
    ggplot2::theme(axis.text.y = ggplot2::element_text(size = if (nrow(first) > 25) 6.5))
}

#' @exportS3Method ggplot2::autoplot
autoplot.cure_ranef <- function(object, ...) { # nolint: object_name_linter.
  plot.cure_ranef(object, ...)
}
