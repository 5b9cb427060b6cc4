# The table of an average or a forecast, as curves or as a forest plot.

#' @rdname cure_average
#' @export
plot.cure_average <- function(x, ...) {
  check_no_dots(...)
  about <- attr(x, "about")
  if (is.null(about) || nrow(x) == 0 || !all(c(".estimate", ".lower", ".upper") %in% names(x))) {
    abort("This plot needs all the columns of the table, and one row at least.")
  }
  table <- data.frame(estimate = x$.estimate, lower = x$.lower, upper = x$.upper)
  along <- intersect(c(".time", ".p", ".events"), names(x))
  if (length(unique(x[[".tau"]])) > 1) {
    # Times, if there are several, become panels.
    about$within <- c(about$within, along)
    along <- ".tau"
  }
  title <- value_title(x[[".type"]][1] %||% about$type, about)
  has_curves <- length(along) == 1 && length(unique(x[[along]])) > 1
  if (has_curves) {
    plot <- average_curves(cbind(table, along = x[[along]]), table_groups(x, about), along)
  } else {
    plot <- forest_plot(table, table_groups(x, about), x$.p.value)
    for (name in along) title <- paste0(
      title, " (", substring(name, 2), " = ", signif(x[[name]][1], 4), ")"
    )
  }
  plot + value_axis(about, title, has_curves) +
    caption(
      band_caption(table, about$level, if (has_curves) "Bands: pointwise" else "Bars:"),
      gsub("`", "", equality_notes(x))
    ) + plot_theme()
}

# The cross_groups() of the rows: the subgroups that they are `within`, and what is `compared`.
table_groups <- function(x, about) {
  as_factor <- function(values) factor(values, unique(values), exclude = NULL)
  set <- setdiff(names(x)[!startsWith(names(x), ".")], about$within)
  compared <- c(Model = list(x$.model), as.list(x)[set])
  if (!is.null(x$.contrast)) {
    # A contrast's label names what it compares: the models, or else the levels of `by`.
    compared <- if (is.null(x$.model)) {
      setNames(list(x$.contrast), toString(set))
    } else {
      replace(compared, 1, list(x$.contrast))
    }
  }
  within <- as.list(x)[intersect(c(about$within, ".state"), names(x))]
  columns <- list(
    within = setNames(within, sub("^[.]", "", names(within))), compared = without_nulls(compared)
  )
  lapply(columns, function(chosen) cross_groups(lapply(chosen, as_factor), nrow(x)))
}

#' @exportS3Method ggplot2::autoplot
autoplot.cure_average <- function(object, ...) { # nolint: object_name_linter.
  plot.cure_average(object, ...)
}

# Colours tell the compared levels apart, and panels the subgroups. With only subgroups, those have
# the colours if there are enough.
average_curves <- function(table, groups, along) {
  is_alone <- nlevels(groups$compared$label) == 1 && nlevels(groups$within$label) <= most_groups
  coloured <- if (is_alone && !is.null(groups$within$title)) groups$within else groups$compared
  check_group_count(nlevels(coloured$label), "The table has", "Plot some of its rows.")
  table$group <- coloured$label
  table$panel <- groups$within$label
  table <- table[is.finite(table$along), ]
  # A band that has no end goes on to the edge of the plot.
  is_open <- table$upper %in% Inf & is.finite(table$lower)
  panel_label <- ggplot2::as_labeller(function(label) paste0(groups$within$title, ": ", label))
  ggplot2::ggplot(table, ggplot2::aes(.data$along, .data$estimate, colour = .data$group)) +
    ggplot2::geom_ribbon(
      ggplot2::aes(ymin = .data$lower, ymax = .data$upper, fill = .data$group),
      data = table[has_band(table) | is_open, ], colour = NA, alpha = 0.15
    ) +
    ggplot2::geom_line(data = table[is.finite(table$estimate), ], linewidth = 0.8) +
    (if (!is_alone && !is.null(groups$within$title)) {
      ggplot2::facet_wrap("panel", labeller = panel_label)
    }) +
    group_scales(levels(coloured$label), coloured$title) +
    ggplot2::xlab(
      c(
        .time = "Time", .p = "Share that has had the event", .events = "Further events",
        .tau = "Kendall's tau"
      )[[along]]
    )
}

forest_plot <- function(table, groups, p_values) {
  is_split <- !is.null(groups$within$title) && nlevels(groups$compared$label) > 1
  rows <- if (is.null(groups$within$title)) groups$compared else groups$within
  table$row <- rows$label
  table$panel <- groups$compared$label
  table$test <- if (!is.null(p_values)) {
    ifelse(p_values < 0.001, "p < 0.001", paste("p =", decimals(p_values, 3)))
  }
  has_panels <- is_split || (!is.null(groups$within$title) && !is.null(groups$compared$title))
  ggplot2::ggplot(table, ggplot2::aes(.data$estimate, .data$row)) +
    ggplot2::geom_errorbar(
      ggplot2::aes(xmin = .data$lower, xmax = .data$upper),
      width = 0.15, colour = plot_colours(1), orientation = "y", na.rm = TRUE
    ) +
    ggplot2::geom_point(
      size = if (nrow(table) > 20) 1.5 else 2.5, colour = plot_colours(1), na.rm = TRUE
    ) +
    (if (!is.null(p_values) && nlevels(rows$label) <= 20) {
      ggplot2::geom_text(
        ggplot2::aes(label = .data$test), vjust = -1.1, size = 3, colour = "grey30", na.rm = TRUE
      )
    }) +
    (if (has_panels) ggplot2::facet_wrap("panel")) +
    ggplot2::scale_y_discrete(limits = rev) +
    ggplot2::ylab(if (isTRUE(nzchar(rows$title))) rows$title)
}

value_axis <- function(about, title, is_vertical) {
  null <- c(difference = 0, ratio = 1)[about$contrast]
  plain <- function(x) vapply(x, plain_number, "")
  if (is_vertical) {
    return(list(
      if (!is.na(null)) ggplot2::geom_hline(yintercept = null, colour = "grey30"),
      if (null %in% 1) ggplot2::scale_y_log10(labels = plain), ggplot2::ylab(title)
    ))
  }
  list(
    if (!is.na(null)) ggplot2::geom_vline(xintercept = null, colour = "grey30"),
    if (null %in% 1) ggplot2::scale_x_log10(labels = plain), ggplot2::xlab(title)
  )
}

value_title <- function(type, about) {
  words <- c(
    `^state$` = "chance of the state", rmst = "restricted mean", cumhaz = "cumulative hazard",
    all_cause = "all-cause",
    cure_given_survival = "chance of cure if event-free", `^cure$` = "cure fraction",
    `^relative_cure$` = "cure fraction (relative survival)", `_` = " "
  )
  for (pattern in names(words)) type <- gsub(pattern, words[[pattern]], type)
  title <- paste0(
    c(none = "", difference = "difference in ", ratio = "ratio of ")[[about$contrast]], type
  )
  paste0(toupper(substr(title, 1, 1)), substring(title, 2))
}
