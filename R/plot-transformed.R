# Survival against log time, on a scale that makes proportional odds or hazards parallel. The first
# is Balakrishnan and Feng's check.

plot_transformed <- function(x, type, by, times, level) {
  fit <- fit_with_rows(x, paste0("plot(x, ", quoted(type), ")"))
  transform <- if (type == "log_odds") qlogis else function(survival) log(-log(survival))
  span <- time_range(times, fit, stretch = 1)
  groups <- followed_groups(fit, by)
  observed <- observed_curves(fit, groups$label, groups$members, points = TRUE)
  is_inside <- observed$time > 0 & observed$time >= span[1] & observed$time <= span[2]
  observed <- observed[is_inside & observed$estimate > 1e-9 & observed$estimate < 1 - 1e-9, ]
  if (nrow(observed) == 0) {
    abort("There are no events in this range of time.", "Widen `times`.")
  }
  span[1] <- min(observed$time)
  curves <- group_curves(x, groups, "survival", span, level)
  observed$estimate <- transform(observed$estimate)
  for (name in c("estimate", "lower", "upper")) curves[[name]] <- transform(pmin(curves[[name]], 1))
  if (type == "log_cumhaz") curves[c("lower", "upper")] <- curves[c("upper", "lower")]
  curves <- curves[is.finite(curves$estimate), ]
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    band_layer(curves) +
    ggplot2::geom_point(data = observed, size = 0.9, alpha = 0.7) +
    curve_layers() +
    group_scales(names(groups$members), groups$title) +
    ggplot2::scale_x_log10(labels = function(x) vapply(x, plain_number, "")) +
    ggplot2::coord_cartesian(ylim = range(observed$estimate) + c(-0.3, 0.3)) +
    ggplot2::xlab("Time (log scale)") +
    ggplot2::ylab(switch(type,
      log_odds = paste("Log odds of", tolower(axis_title(fit, "survival"))),
      paste("Log cumulative", tolower(axis_title(fit, "hazard")))
    )) +
    caption(
      observed_caption(fit, "Points", "Nelson-Aalen"), "Lines: fitted.",
      band_caption(curves, level), extrapolation_caption(curves), estimate_caption(x)
    )
}
