# Each term's share of its linear predictor, against its variable.

plot_terms <- function(x, level) {
  x <- sole_member(x, "This plot")
  fit <- fit_with_rows(x, "plot(x, \"terms\")")
  variables <- fit_variables(fit)
  terms <- stack_tables(column = "part", lapply(fit$parts, function(part) {
    data.frame(term = as.character(attr(part, "term.labels")))
  }))
  is_varying <- terms$part == "latency" & terms$term %in% tvc_labels(fit)
  terms <- terms[!is_varying & part_role(as.character(terms$part)) != "tvc", ]
  mains <- if (is_time_varying(fit)) unique(tvc_columns(fit, blank_design(fit))$main)
  used <- lapply(terms$term, function(term) intersect(all.vars(str2lang(term)), fit$variables))
  is_simple <- vapply(used, function(name) length(name) == 1 && NCOL(variables[[name]]) == 1, NA)
  shown <- utils::head(which(is_simple), most_groups)
  if (length(shown) + length(mains) == 0) {
    abort("The model has no term with just one variable.", "Use `predict(type = \"terms\")`.")
  }
  titles <- paste0(terms$part, ": ", terms$term)
  panels <- lapply(setNames(seq_along(shown), titles[shown]), function(k) {
    term_panel(x, variables, used[[shown[k]]], terms[shown[k], ], level, offset = 2 * k)
  })
  for (main in utils::head(mains, most_groups)) {
    title <- paste0("latency: ", sub("^latency_", "", main), " over time")
    panels[[title]] <- time_effect_panel(x, main, level, offset = 2 * length(panels) + 2)
  }
  table <- stack_tables(lapply(panels, `[[`, "values"), "panel")
  ticks <- do.call(rbind, lapply(panels, `[[`, "ticks"))
  colour <- plot_colours(1)
  # One wide band would flatten the other panels.
  has_curves <- has_smooths(fit) || is_time_varying(fit)
  lines <- table[table$is_line, ]
  ggplot2::ggplot(table, ggplot2::aes(
    .data$position, .data$estimate, ymin = .data$lower, ymax = .data$upper
  )) +
    ggplot2::geom_hline(yintercept = 0, colour = "grey30", linewidth = 0.3) +
    ggplot2::geom_blank(ggplot2::aes(.data$edge, 0), inherit.aes = FALSE) +
    ggplot2::geom_ribbon(data = lines[has_band(lines), ], fill = colour, alpha = 0.15) +
    ggplot2::geom_line(data = lines, colour = colour, linewidth = 0.8) +
    ggplot2::geom_linerange(data = table[!table$is_line, ], colour = colour, na.rm = TRUE) +
    ggplot2::geom_point(data = table[!table$is_line, ], colour = colour, size = 2) +
    ggplot2::facet_wrap("panel", scales = if (has_curves) "free" else "free_x") +
    ggplot2::scale_x_continuous(
      breaks = ticks$position, labels = ticks$label,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::labs(x = NULL, y = "Share of the linear predictor") +
    caption(
      if (length(shown) > 0) "Each term is measured from its mean in the data.",
      if (length(mains) > 0) "Over time: the log hazard ratio for one unit, or for one level.",
      band_caption(table, level, "Pointwise"),
      named_models("Not shown", titles[!seq_along(titles) %in% shown]), estimate_caption(x)
    )
}

# One term's `values` and the `ticks` of its axis. A ggplot has one kind of horizontal axis, so each
# panel's variable is put on its own stretch of a numeric one, from `offset` to one more.
term_panel <- function(x, variables, name, term, level, offset) {
  column <- variables[[name]]
  is_line <- is_continuous(column)
  rows <- which(!duplicated(column))
  rows <- rows[order(column[rows])]
  rows <- rows[thinned(length(rows), if (is_line) 60 else most_bars)]
  target <- list(plan = function(fit) {
    request <- prediction_request(fit, "terms", if (is_time_varying(fit)) 1)
    plan <- row_plan(fit, take_rows(variables, rows), request)
    labels <- plan$axis$labels
    plan$axis <- list(at = plan$axis$at[labels$.part == term$part & labels$.term == term$term])
    plan
  })
  values <- data.frame(table_values(estimate_values(x, target, level, "auto")))
  placed_panel(values, column[rows], is_line, offset)
}

time_effect_panel <- function(x, main, level, offset) {
  ends <- range(event_time_quantiles(estimate_fit(x)))
  times <- exp(seq(log(ends[1]), log(ends[2]), length.out = 60))
  placed_panel(time_effect(x, main, times, level)[-1], times, TRUE, offset)
}

# `values` has a row for each of `at`, which increases.
placed_panel <- function(values, at, is_line, offset) {
  ends <- if (is_line) range(as.double(at)) else c(0.5, length(at) + 0.5)
  place <- function(at) offset + (as.double(at) - ends[1]) / diff(ends)
  ticks <- if (is_line) pretty(at, 4) else seq_along(at)
  values$is_line <- is_line
  values$position <- place(if (is_line) at else ticks)
  values$edge <- offset + seq_along(at) %% 2
  labels <- if (is_line) format(ticks, trim = TRUE) else as.character(at)
  is_inside <- abs(place(ticks) - offset - 0.5) <= 0.5
  list(values = values, ticks = data.frame(position = place(ticks), label = labels)[is_inside, ])
}
