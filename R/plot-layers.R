# Pieces of ggplots that several plots share.

# On a log scale the `bottom` must be positive.
extrapolation_layer <- function(end, span, bottom = -Inf) {
  if (span[2] > end) shading_layer(end, Inf, bottom)
}

shading_layer <- function(from, to, bottom = -Inf) {
  ggplot2::annotate("rect", xmin = from, xmax = to, ymin = bottom, ymax = Inf, alpha = 0.1)
}

has_band <- function(table) is.finite(table$lower) & is.finite(table$upper)

band_layer <- function(table) {
  if (any(has_band(table))) {
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$group),
      data = table[has_band(table), ], colour = NA, alpha = 0.15
    )
  }
}

observed_layer <- function(observed, ...) {
  if (NROW(observed) > 0) ggplot2::geom_path(data = observed, linewidth = 0.35, ...)
}

curve_layers <- function() {
  list(
    ggplot2::geom_path(ggplot2::aes(linetype = .data$extrapolated), linewidth = 0.8, na.rm = TRUE),
    ggplot2::scale_linetype_manual(values = c("FALSE" = "solid", "TRUE" = "22"), guide = "none")
  )
}

# One legend for lines and bands, in as many columns as fit, or none if there is only everyone.
group_scales <- function(labels, title = NULL, shown = labels) {
  colours <- setNames(plot_colours(length(labels)), labels)
  columns <- max(1, (75 - sum(nchar(title))) %/% (max(nchar(shown)) + 7))
  rows <- ceiling(length(labels) / columns)
  guide <- if (identical(labels, "Everyone")) "none" else ggplot2::guide_legend(nrow = rows)
  lapply(list(ggplot2::scale_colour_manual, ggplot2::scale_fill_manual), function(scale) {
    scale(title, values = colours, limits = labels, labels = shown, guide = guide)
  })
}

axis_title <- function(fit, type) {
  switch(type,
    survival = if (is_relative(fit)) "Relative survival" else "Survival",
    hazard = if (is_relative(fit)) "Excess hazard" else "Hazard",
    all_cause_survival = "All-cause survival",
    all_cause_hazard = "All-cause hazard",
    cure = if (is_relative(fit)) "Cure fraction (relative survival)" else "Cure fraction",
    cure_given_survival = paste0(
      "Chance of cure if event-free", if (is_relative(fit)) " (relative survival)"
    )
  )
}

time_axes <- function(fit, type, span, curves, observed = NULL) {
  top <- 1
  if (type_quantity(type) == "hazard") {
    # A band that flares where data are few must not flatten the curves.
    finite_max <- function(x) max(0, x[is.finite(x)])
    lines <- c(curves$estimate, observed$estimate)
    top <- min(finite_max(c(lines, curves$upper)), 1.5 * finite_max(lines))
  }
  list(
    ggplot2::coord_cartesian(xlim = span, ylim = c(0, top)),
    ggplot2::scale_x_continuous(expand = ggplot2::expansion(mult = c(0.02, 0))),
    ggplot2::labs(x = "Time", y = axis_title(fit, type))
  )
}

caption <- function(...) {
  text <- paste(c(...), collapse = " ")
  ggplot2::labs(caption = if (nzchar(text)) paste(strwrap(text, 95), collapse = "\n"))
}

band_caption <- function(table, level, mark = "Bands: pointwise") {
  is_seen <- has_band(table) & table$upper - table$lower > 1e-9
  kind <- if (any(table$is_profile)) ", by profile likelihood where Wald's would be poor"
  if (any(is_seen)) paste0(mark, " ", 100 * level, "% intervals", kind, ".")
}

extrapolation_caption <- function(curves) {
  if (any(curves$extrapolated)) "Dashed: beyond follow-up."
}

named_models <- function(heading, models, most = 12) {
  more <- if (length(models) > most) paste("and", length(models) - most, "more")
  names <- paste(c(utils::head(models, most), more), collapse = "; ")
  if (length(models) > 0) paste0(heading, " (", length(models), "): ", names, ".")
}
