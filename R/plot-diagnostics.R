# The plots that check a fit: of its residuals, its log odds and its iterations.

most_points <- 5000

residual_titles <- c(
  quantile = "Randomised quantile residual", deviance = "Deviance residual",
  martingale = "Martingale residual", coxsnell = "Cox-Snell residual"
)

plot_qq <- function(fit, residual, level) {
  residual <- match_choice(residual, c("quantile", "deviance"), "residual")
  parts <- residual_parts(fit)
  weights <- row_weights(fit)
  is_counted <- are_counts(weights) && sum(weights) <= max(1e6, length(weights))
  if (is_counted && any(weights > 1)) {
    parts <- list2DF(lapply(parts, rep, weights))
    weights <- rep(1, nrow(parts))
  }
  values <- residuals_of(parts, residual)
  table <- qq_table(values, weights, level)
  band <- ggplot2::aes(ymin = .data$lower, ymax = .data$upper)
  is_tested <- is_counted && residual == "quantile"
  ggplot2::ggplot(table, ggplot2::aes(.data$expected, .data$residual)) +
    (if (is_tested) ggplot2::geom_ribbon(band, alpha = 0.15)) +
    ggplot2::geom_abline(colour = "grey30") +
    ggplot2::geom_point(colour = plot_colours(1), size = 1) +
    ggplot2::labs(
      x = "Normal quantile", y = residual_titles[[residual]],
      subtitle = if (is_tested) normality_label(values)
    ) +
    caption(
      if (is_tested) band_caption(table, level, "Band: pointwise"),
      if (residual == "deviance") "Censoring bends these from the line even if the model is right.",
      status_caption(fit)
    )
}

# The band is that of the order statistics of a normal sample.
qq_table <- function(values, weights, level) {
  count <- length(values)
  sorted <- order(values)
  position <- (cumsum(weights[sorted]) - weights[sorted] / 2) / sum(weights)
  rank <- with_extremes(count)
  limit <- function(p) qnorm(qbeta(p, rank, count + 1 - rank))
  data.frame(
    expected = qnorm(position[rank]), residual = values[sorted[rank]],
    lower = limit((1 - level) / 2), upper = limit((1 + level) / 2)
  )
}

# Few enough of the ranks 1 to `count` to draw, with all of those at either end.
with_extremes <- function(count, ends = 100) {
  tails <- seq_len(min(ends, count))
  sort(unique(c(tails, thinned(count, most_points), count + 1 - tails)))
}

normality_label <- function(values) {
  # Tied times give tied residuals, of which ks.test() warns.
  p <- suppressWarnings(ks.test(values, pnorm))$p.value
  paste("Kolmogorov-Smirnov p", if (p < 0.001) "< 0.001" else paste("=", decimals(p, 3)))
}

plot_residuals <- function(fit, by, residual, level) {
  residual <- match_choice(residual, residual_types, "residual")
  axis <- residual_axis(fit, by)
  is_event <- is.finite(response_table(fit$model)$right)
  table <- data.frame(
    value = axis[[1]], residual = residuals_of(residual_parts(fit), residual),
    outcome = factor(is_event, c(FALSE, TRUE), c("Censored", "Event")), weight = row_weights(fit)
  )
  table <- table[!is.na(table$value), ]
  shown <- table[sort(order(table$residual)[with_extremes(nrow(table))]), ]
  has_means <- residual %in% c("quantile", "martingale")
  scatter <- if (is.factor(table$value)) ggplot2::position_jitter(0.25, 0, seed = 1) else "identity"
  ggplot2::ggplot(shown, ggplot2::aes(.data$value, .data$residual)) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey30") +
    ggplot2::geom_point(
      ggplot2::aes(colour = .data$outcome, shape = .data$outcome),
      size = 1.2, alpha = 0.6, position = scatter
    ) +
    (if (has_means) local_mean_layer(table, level_quantile(level))) +
    ggplot2::scale_colour_manual(NULL, values = setNames(plot_colours(2), levels(table$outcome))) +
    ggplot2::scale_shape_manual(NULL, values = c(Censored = 1, Event = 16)) +
    ggplot2::labs(x = names(axis), y = residual_titles[[residual]]) +
    caption(
      if (has_means) paste0("Black: local means with ", 100 * level, "% intervals."),
      if (nrow(shown) < nrow(table)) {
        c(plain_number(nrow(shown)), "of", counted(nrow(table), "row"), "are shown.")
      },
      status_caption(fit)
    )
}

# A named list of one variable: numbers if it is continuous, and otherwise a factor.
residual_axis <- function(fit, by) {
  if (is.null(by)) {
    cure <- predict_design(fit, fit_design(fit), "cure")$estimate
    if (is_continuous(cure)) {
      return(list("Fitted chance of cure" = cure))
    }
    groups <- subject_groups(fit, NULL)
    return(if (is.null(groups$title)) {
      list(Row = fit$rows %||% seq_along(cure))
    } else {
      setNames(list(groups$label), groups$title)
    })
  }
  variables <- by_variables(fit, by)
  if (length(variables) != 1) {
    abort("For `type = \"residuals\"`, `by` must be one variable, for the horizontal axis.")
  }
  lapply(variables, function(x) if (is_continuous(x)) x else addNA(factor(x), ifany = TRUE))
}

local_mean_layer <- function(table, z, bins = 8) {
  bin <- table$value
  if (!is.factor(bin)) {
    cuts <- weighted_quantile(as.double(bin), table$weight, seq_len(bins - 1) / bins)
    bin <- findInterval(as.double(bin), cuts, left.open = TRUE)
  }
  means <- do.call(rbind, lapply(split(table, bin, drop = TRUE), function(own) {
    mean <- weighted.mean(own$residual, own$weight)
    margin <- z * sqrt(sum(own$weight * (own$residual - mean)^2)) / sum(own$weight)
    data.frame(
      value = own$value[order(own$value)[ceiling(nrow(own) / 2)]],
      residual = mean, lower = mean - margin, upper = mean + margin
    )
  }))
  ggplot2::geom_pointrange(
    ggplot2::aes(ymin = .data$lower, ymax = .data$upper),
    data = means, size = 0.3, linewidth = 0.7, na.rm = TRUE
  )
}

plot_log_odds <- function(fit, by, times, level) {
  span <- time_range(times, fit, stretch = 1)
  groups <- followed_groups(fit, by)
  observed <- observed_curves(fit, groups$label, groups$members, points = TRUE)
  is_inside <- observed$time > 0 & observed$time >= span[1] & observed$time <= span[2]
  observed <- observed[is_inside & observed$estimate > 1e-9 & observed$estimate < 1 - 1e-9, ]
  if (nrow(observed) == 0) {
    abort("There are no events to give log odds in this range of time.", "Widen `times`.")
  }
  span[1] <- min(observed$time)
  curves <- group_curves(fit, groups, "survival", span, level_quantile(level))
  observed$estimate <- qlogis(observed$estimate)
  for (name in c("estimate", "lower", "upper")) curves[[name]] <- qlogis(pmin(curves[[name]], 1))
  curves <- curves[is.finite(curves$estimate), ]
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$group)) +
    band_layer(curves) +
    ggplot2::geom_point(data = observed, size = 0.9, alpha = 0.7) +
    curve_layers() +
    group_scales(names(groups$members), groups$title) +
    ggplot2::scale_x_log10(labels = function(x) vapply(x, plain_number, "")) +
    ggplot2::coord_cartesian(ylim = range(observed$estimate) + c(-0.3, 0.3)) +
    ggplot2::labs(x = "Time (log scale)", y = "Log odds of survival") +
    caption(
      observed_caption(fit, "Points", "Nelson-Aalen"), "Lines: fitted.",
      band_caption(curves, level), extrapolation_caption(curves), status_caption(fit)
    )
}

plot_trace <- function(fit, parm, most = 15) {
  history <- fit$history
  if (nrow(history) == 0) {
    abort("This fit failed before its first iteration.", explain_status(fit)$remedy)
  }
  free <- setdiff(names(fit$coefficients), names(fit$fixed))
  shown <- if (is.null(parm)) utils::head(free, most) else unique(pick_coefficients(fit, parm))
  panels <- factor(c(shown, "Log-likelihood"), c(shown, "Log-likelihood"))
  table <- data.frame(
    iteration = seq_len(nrow(history)) - 1, value = c(history[, c(shown, "loglik")]),
    term = rep(panels, each = nrow(history))
  )
  estimates <- data.frame(term = panels, value = c(fit$coefficients[shown], fit$loglik))
  is_chain <- fit$method == "sem"
  has_burn_in <- is_chain && fit$control$sem_burnin > 0
  # The climb from the start would flatten the rest of a chain's log-likelihood.
  is_far <- table$term == "Log-likelihood" & table$value < fit$loglik - 5 * (fit$df + 3)
  if (has_burn_in) table$value[is_far & table$iteration < fit$control$sem_burnin] <- NA
  ggplot2::ggplot(table, ggplot2::aes(.data$iteration, .data$value)) +
    (if (has_burn_in) shading_layer(-Inf, fit$control$sem_burnin)) +
    (if (nrow(history) > 1) {
      ggplot2::geom_line(colour = plot_colours(1), linewidth = 0.3, na.rm = TRUE)
    }) +
    (if (nrow(history) <= 50) ggplot2::geom_point(colour = plot_colours(1), na.rm = TRUE)) +
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$value),
      data = estimates, colour = plot_colours(2)[2], linetype = "22", na.rm = TRUE
    ) +
    ggplot2::facet_wrap(
      "term", scales = "free_y", ncol = min(2 + (length(panels) > 8), length(panels))
    ) +
    ggplot2::scale_x_continuous(breaks = function(ends) unique(round(pretty(ends, 3)))) +
    ggplot2::labs(x = "Iteration", y = NULL) +
    caption(
      "Dashed: the estimate.", if (has_burn_in) "Shaded: burn-in.",
      if (is.null(parm) && length(free) > most) {
        c("The first", most, "of", length(free), "coefficients are shown.")
      },
      status_caption(fit)
    )
}
