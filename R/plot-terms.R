# Each term's share of its linear predictor, against its variable.

plot_terms <- function(x, level) {
  x <- sole_member(x, "This plot")
  fit <- fit_with_rows(x, "plot(x, \"terms\")")
  variables <- fit_variables(fit)
  terms <- stack_tables(column = "part", lapply(fit$parts, function(part) {
    data.frame(term = as.character(attr(part, "term.labels")))
  }))
  used <- lapply(terms$term, function(term) intersect(all.vars(str2lang(term)), fit$variables))
  is_simple <- vapply(used, function(name) length(name) == 1 && NCOL(variables[[name]]) == 1, NA)
  shown <- utils::head(which(is_simple), most_groups)
  if (length(shown) == 0) {
    abort("The model has no term with just one variable.", "Use `predict(type = \"terms\")`.")
  }
  titles <- paste0(terms$part, ": ", terms$term)
  panels <- lapply(setNames(seq_along(shown), titles[shown]), function(k) {
    term_panel(x, variables, used[[shown[k]]], terms[shown[k], ], level, offset = 2 * k)
  })
  table <- stack_tables(lapply(panels, `[[`, "values"), "panel")
  ticks <- do.call(rbind, lapply(panels, `[[`, "ticks"))
  colour <- plot_colours(1)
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
    ggplot2::facet_wrap("panel", scales = "free_x") +
    ggplot2::scale_x_continuous(
      breaks = ticks$position, labels = ticks$label,
      guide = ggplot2::guide_axis(check.overlap = TRUE)
    ) +
    ggplot2::labs(x = NULL, y = "Share of the linear predictor") +
    caption(
      "Each term is measured from its mean in the data.", band_caption(table, level, "Pointwise"),
      named_models("Not shown", titles[-shown]), estimate_caption(x)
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
    plan <- row_plan(fit, take_rows(variables, rows), prediction_request(fit, "terms"))
    labels <- plan$axis$labels
    plan$axis <- list(at = plan$axis$at[labels$.part == term$part & labels$.term == term$term])
    plan
  })
  values <- data.frame(table_values(estimate_values(x, target, level, "auto")), is_line = is_line)
  ends <- if (is_line) range(as.double(column)) else c(0.5, length(rows) + 0.5)
  place <- function(at) offset + (as.double(at) - ends[1]) / diff(ends)
  ticks <- if (is_line) pretty(column[rows], 4) else seq_along(rows)
  values$position <- place(if (is_line) column[rows] else ticks)
  values$edge <- offset + seq_along(rows) %% 2
  labels <- if (is_line) format(ticks, trim = TRUE) else as.character(column[rows])
  is_inside <- abs(place(ticks) - offset - 0.5) <= 0.5
  list(values = values, ticks = data.frame(position = place(ticks), label = labels)[is_inside, ])
}
