#' @rdname cure_compare
#' @export
plot.cure_compare <- function(x, type = "survival", by = ~1, times = NULL, ...) {
  check_no_dots(...)
  type <- match_choice(type, c("survival", "hazard", "cure_given_survival"), "type")
  usable <- compared_fits(x)
  fits <- utils::head(usable, 7)
  best <- fits[[1]]
  check_has_curve(best, type)
  span <- time_range(times, best, stretch = 2)
  groups <- followed_groups(best, by)
  curves <- stack_tables(column = "model", lapply(fits, function(fit) {
    own <- followed_groups(fit, groups = groups[c("label", "title")])
    group_curves(fit, own, type, span, z = 0)
  }))
  has_observed <- type == "survival"
  open <- names(Filter(function(fit) fit$status == "unidentified", fits))
  panel_label <- ggplot2::as_labeller(function(label) paste0(groups$title, ": ", label))
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$model)) +
    extrapolation_layer(follow_up(best), span) +
    (if (has_observed) {
      observed_layer(observed_curves(best, groups$label, groups$members), colour = "grey30")
    }) +
    curve_layers() +
    (if (!is.null(groups$title)) ggplot2::facet_wrap("group", labeller = panel_label)) +
    group_scales(names(fits))[1] +
    time_axes(best, type, span, curves) +
    caption(
      if (has_observed) observed_caption(best), extrapolation_caption(curves),
      named_models("Not shown, for want of room", names(usable)[-seq_along(fits)]),
      named_models("Not shown, as they failed", setdiff(x$model, names(usable))),
      named_models("Not identified", open)
    ) +
    plot_theme()
}

#' @rdname cure_compare
#' @exportS3Method ggplot2::autoplot
autoplot.cure_compare <- function(object, ...) { # nolint: object_name_linter.
  plot.cure_compare(object, ...)
}

named_models <- function(heading, models, most = 12) {
  more <- if (length(models) > most) paste("and", length(models) - most, "more")
  names <- paste(c(utils::head(models, most), more), collapse = "; ")
  if (length(models) > 0) paste0(heading, " (", length(models), "): ", names, ".")
}

compared_fits <- function(x) {
  fits <- attr(x, "fits")
  if (is.null(fits) || is.null(x$model) || !all(x$model %in% names(fits))) {
    abort("This table has lost its fits.", "Pick its rows with `x[rows, ]`, and keep every column.")
  }
  fits <- Filter(function(fit) !is.null(fit) && fit$status != "failed", fits[unique(x$model)])
  if (length(fits) == 0) abort("There is no fitted model to plot.", "See the table's `note`.")
  fits
}
