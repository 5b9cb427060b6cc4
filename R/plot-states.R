#' @rdname cure_states
#' @param ... For `cure_states()`, estimates that are named as transitions, such as
#'   `"well -> ill" = fit`; or two that are named `pfs` and `os`. For `plot()` with `cause`, further
#'   arguments of [plot.cure_estimate()].
#' @param x The result of `cure_states()`, or of a fit with several causes.
#' @param type For `plot()`: `"state"` stacks the chance of each state, and `"risk"` shows each
#'   cumulative incidence with its band. Thin lines are the Aalen-Johansen estimate; with a clock
#'   that is reset they are its semi-Markov form, and for a partition they are Kaplan-Meier curves.
#'   For competing risks there is also [`"calibration"`][curefit-accuracy].
#' @param cause A cause or transition. The plot is then [that of one event][plot.cure_estimate].
#' @param by Variables of the data, for a panel each.
#' @param newdata Covariates to predict for, with a panel for each row.
#' @inheritParams plot.cure_estimate
#' @export
plot.cure_states <- function(x, type = "state", by = NULL, newdata = NULL, times = NULL,
                             level = NULL, ..., cause = NULL, risk_table = FALSE) {
  local_progress("Plotting")
  if (!is.null(cause)) {
    if (missing(type)) type <- "survival"
    asked <- list(by = by, newdata = newdata, times = times, level = level)
    if (!missing(risk_table)) asked$risk_table <- risk_table
    return(plot_own_curve(own_curve(x, cause), type, without_nulls(asked), ...))
  }
  check_no_dots(...)
  type <- match_choice(type, c("state", "risk", "calibration"), "type")
  if (check_flag(risk_table, "risk_table") && (type != "risk" || !is.null(newdata))) {
    abort("With several events, `risk_table` is for `type = \"risk\"`, with no `newdata`.")
  }
  if (type == "calibration") {
    return(plot.cure_estimate(x, type, by, newdata, times, level))
  }
  check_plot_arguments("hazard", list(by = by, newdata = newdata))
  plot_states(x, type, by, newdata, times, level %||% 0.95, risk_table)
}

plot_states <- function(x, type, by, newdata, times, level, risk_table) {
  system <- estimate_fit(x)
  newdata <- plotted_rows(system, newdata, by)
  fits <- single_fits(system)
  span <- time_range(times, Find(is_fitted, c(list(system), fits)) %||% fits[[1]], 1.25, newdata)
  grid <- sort(unique(span[1] + c(even(41), even(31)^2) * diff(span)))
  interval <- if (type == "risk") "auto" else "none"
  shown <- if (is.null(newdata)) {
    subject_states(x, system, by, type, grid, level, interval)
  } else {
    row_states(x, newdata, type, grid, level, interval)
  }
  layers <- if (type == "state") stacked_layers(shown) else risk_layers(shown)
  ggplot2::ggplot(shown$curves, ggplot2::aes(.data$time, .data$estimate)) + layers +
    extrapolation_layer(follow_up(system), span) +
    (if (risk_table) first_state_counts(system, by, shown$curves, span)) +
    (if (nlevels(shown$curves$group) > 1) ggplot2::facet_wrap("group")) +
    ggplot2::coord_cartesian(
      xlim = span, ylim = if (type == "state") c(0, 1), expand = type != "state"
    ) +
    ggplot2::labs(
      x = "Time", y = c(state = "Chance of each state", risk = "Cumulative incidence")[[type]]
    ) +
    caption(
      if (!is.null(shown$observed)) observed_states_caption(system$graph),
      band_caption(shown$curves, level), if (risk_table) "Under the curves: the numbers at risk.",
      if (span[2] > follow_up(system)) "Shaded: beyond follow-up.",
      estimate_caption(x)
    ) + plot_theme() + ggplot2::theme(panel.spacing = ggplot2::unit(1, "lines"))
}

# Under a joint model, Kaplan-Meier's curve of one cause estimates something else.
plot_own_curve <- function(x, type, asked, ...) {
  if (is_joint(estimate_fit(x)) && (is.null(asked$newdata) || !type %in% c(curve_types, "cure"))) {
    abort(
      "Under a `join`, one cause's own curve can't be compared with the data.",
      "Give `newdata` for the curve alone, or leave `cause` out to check the fit."
    )
  }
  shown <- rlang::inject(plot(x, type, !!!asked, ...))
  note <- "This is one cause or transition alone, as if no other could occur."
  if (is_joint(estimate_fit(x))) shown else shown + caption(shown$labels$caption, note)
}

# Layers that write under each panel how many are still in the first state.
first_state_counts <- function(system, by, curves, span) {
  fit <- observed_fits(system)[[match(1, system$graph$from)]]
  refuse_features(fit$model, "interval", "`risk_table`", "Who is at risk is then not known.")
  counts <- numbers_at_risk(fit, subject_groups(fit, by %||% ~1)$label, span)
  levels(counts$group) <- levels(curves$group)
  counts$estimate <- -0.07 * max(curves$estimate, curves$upper, na.rm = TRUE)
  counts$label <- plain_number(round(counts$at_risk))
  list(
    ggplot2::geom_text(ggplot2::aes(label = .data$label), data = counts, size = 3),
    ggplot2::scale_x_continuous(
      breaks = unique(counts$time), expand = ggplot2::expansion(0.02 * max(nchar(counts$label)))
    ),
    ggplot2::scale_y_continuous(breaks = function(limits) Filter(\(y) y >= 0, pretty(limits)))
  )
}

row_states <- function(x, newdata, type, times, level, interval) {
  newdata <- as_plain_data(newdata, "newdata")
  labels <- names(newdata_members(complete_design(estimate_fit(x), newdata)))
  table <- predict(x, newdata, type, times, level = level, interval = interval)
  table$.is_profile <- FALSE
  list(curves = cbind(plain_states(table), group = factor(labels, labels)[table$.row]))
}

subject_states <- function(x, system, by, type, times, level, interval) {
  groups <- subject_groups(system, by %||% ~1)
  label <- function(text) paste0(if (!is.null(by)) paste0(groups$title, ": "), text)
  rows <- split(seq_along(groups$label), groups$label)
  few <- lapply(rows, function(rows) rows[thinned(length(rows), 200)])
  curves <- group_states(x, setNames(few, label(names(few))), type, times, level, interval)
  fits <- observed_fits(system)
  labels <- lapply(fits, function(fit) {
    try_or_null(
      if (have_same_rows_as(fit, system)) groups$label else subject_groups(fit, by %||% ~1)$label
    )
  })
  is_known <- all(
    vapply(labels, function(own) length(own) > 0 && all(levels(own) %in% names(rows)), NA)
  )
  observed <- if (is_known) {
    stack_tables(setNames(nm = label(names(rows)), lapply(names(rows), function(group) {
      observed_states(system$graph, fits, lapply(labels, `==`, group), type)
    })))
  }
  list(curves = curves, observed = observed)
}

have_same_rows_as <- function(fit, other) {
  holds_data(fit) && identical(rownames(fit$model), rownames(other$model))
}

# The same quadrature, with each transition's own step function from the subjects that are `chosen`.
observed_states <- function(graph, fits, chosen, type) {
  if (any(vapply(fits, function(fit) "interval" %in% data_features(fit$model), NA))) {
    return(NULL)
  }
  spells <- Map(function(fit, is_chosen) grouped_spells(fit, is_chosen)[["TRUE"]], fits, chosen)
  sets <- lapply(spells, function(one) if (!is.null(one)) risk_table(one))
  members <- lapply(seq_along(sets), function(law) {
    rivals <- if (is_partition(graph)) law else which(graph$from == graph$from[law])
    list(fit = step_model(sets[[law]], sets[rivals]), law = as.double(law), weight = 1)
  })
  if (graph$structure == "joint") graph$structure <- "forward"
  system <- list(members = members, graph = graph)
  first <- without_nulls(spells[is_partition(graph) | graph$from == 1])
  end <- max(unlist(lapply(first, exit_times)))
  jumps <- sort(unlist(lapply(members, function(member) member$fit$steps$time)))
  times <- unique(c(0, jumps[jumps < end][thinned(sum(jumps < end), 300)], end))
  asked <- state_measure(graph, type)
  each <- rep(seq_len(ncol(asked$mix)), each = length(times))
  row <- members[[1]]$fit$design
  design <- list(
    rows = 1, parts = list(), members = rep(list(row), length(members)), mix = asked$mix[, each]
  )
  found <- state_values(system, design, asked$measure, rep(times, ncol(asked$mix)))
  data.frame(time = times, state = asked$labels[each], estimate = found$estimate)
}

# A model whose cumulative hazard has the jumps that make the product limit of these risk `sets`,
# among those of all the ways out of one state. Many jumps are gathered into 500.
step_model <- function(sets, rivals) {
  time <- c(sets$time, if (NROW(sets) == 0) 1)
  total <- Reduce(
    `+`,
    lapply(rivals, function(other) c(other$hazard, 0)[match(time, other$time, NROW(other) + 1)])
  )
  cumhaz <- cumsum(
    c(sets$hazard, if (NROW(sets) == 0) 0) * ifelse(
      total > 0, -log1p(-pmin(total, 1 - 1e-12)) / total, 0
    )
  )
  kept <- thinned(length(time), 500)
  model <- written_model(~1, "none", "exponential", coef = c(rate = 1))
  model$design <- new_design(model, new_table(list(), 1))$design
  model[c("dist", "coefficients")] <- list("cox", numeric())
  model$working <- list(values = numeric(), natural = numeric())
  model$steps <- list(time = time[kept], cumhaz = cumhaz[kept], is_open = TRUE)
  model
}

observed_states_caption <- function(graph) {
  paste0("Thin lines: ", switch(graph$structure,
    partition = "Kaplan-Meier", reset = "Aalen-Johansen, with the clock reset", "Aalen-Johansen"
  ), ".")
}

stacked_layers <- function(shown) {
  # The first state is at the bottom, so that each line is the top of a state.
  stacked <- function(table) {
    # As a factor, two times that differ only by rounding would be one.
    moments <- match(table$time, table$time)
    table$estimate <- ave(table$estimate, table$group, moments, FUN = cumsum)
    table[as.integer(table$state) < nlevels(table$state), ]
  }
  states <- levels(shown$curves$state)
  list(
    ggplot2::geom_area(
      ggplot2::aes(fill = .data$state), position = ggplot2::position_stack(reverse = TRUE),
      alpha = 0.45
    ),
    if (!is.null(shown$observed)) {
      ggplot2::geom_step(
        ggplot2::aes(group = .data$state), data = stacked(shown$observed), linewidth = 0.35
      )
    },
    ggplot2::scale_fill_manual(NULL, values = setNames(plot_colours(length(states)), states))
  )
}

risk_layers <- function(shown) {
  states <- levels(shown$curves$state)
  colours <- setNames(plot_colours(length(states)), states)
  list(
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$state),
      data = shown$curves[has_band(shown$curves), ], alpha = 0.15
    ),
    if (!is.null(shown$observed)) {
      ggplot2::geom_step(
        ggplot2::aes(colour = .data$state), data = shown$observed, linewidth = 0.35
      )
    },
    ggplot2::geom_line(ggplot2::aes(colour = .data$state), linewidth = 0.8),
    ggplot2::scale_colour_manual(NULL, values = colours),
    ggplot2::scale_fill_manual(NULL, values = colours, guide = "none")
  )
}
