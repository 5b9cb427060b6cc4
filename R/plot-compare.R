#' @rdname cure_compare
#' @export
plot.cure_compare <- function(x, type = "survival", by = ~1, times = NULL, ..., ratetable = NULL,
                              rmap = NULL, scale = 365.25, smr = 1) {
  local_progress("Plotting")
  if (is_system(estimate_fit(x))) {
    return(
      plot.cure_states(
        x, if (missing(type)) "state" else type, if (!missing(by)) by, times = times, ...
      )
    )
  }
  if (missing(type) && isTRUE(attr(x, "is_whole_likelihood"))) type <- "all_cause_survival"
  type <- match_choice(type, names(plot_arguments), "type")
  given <- given_options(environment(), parent.frame())
  if (...length() > 0 || !type %in% curve_types) {
    # What the call left out takes that method's defaults.
    call <- match.call()
    call[c(1, match("x", names(call)))] <- list(plot.cure_estimate, x)
    call$type <- type
    return(eval(call, parent.frame()))
  }
  # A posterior's curve at its medians is the same to the eye, and much quicker.
  points <- lapply(ranked_estimates(x), estimate_point)
  attr(x, "fits")[names(points)] <- points
  usable <- with_all_cause_marks(points)
  fits <- usable[shown_models(usable)]
  best <- estimate_fit(fits[[1]])
  span <- time_range(times, best, stretch = 2)
  ask <- curve_request(type, span, given)
  request <- ask(best)
  groups <- followed_groups(best, by, ask)
  curves_of <- function(estimate) group_curves(estimate, groups, request$quantity, span, NULL)
  curves <- stack_tables(lapply(fits, curves_of), "model")
  average <- if (length(usable) > 1) curves_of(x)
  evidence <- group_evidence(best, groups, request)
  expected <- expected_curves(groups, request, span)
  counts <- external_points(best, type, is_shown = is.null(groups$title))
  open <- names(Filter(function(fit) identical(fit$status, "unidentified"), fits))
  usual <- function(labels) with_usual_names(labels, is_short = TRUE)
  panel_label <- ggplot2::as_labeller(function(label) paste0(groups$title, ": ", label))
  ggplot2::ggplot(curves, ggplot2::aes(.data$time, .data$estimate, colour = .data$model)) +
    extrapolation_layer(follow_up(best), span) +
    observed_layer(evidence$observed, colour = "grey30") +
    expected_layer(expected, colour = "grey30") +
    curve_layers() +
    average_layer(average) +
    external_layer(counts) +
    (if (!is.null(groups$title)) ggplot2::facet_wrap("group", labeller = panel_label)) +
    group_scales(names(fits), shown = usual(names(fits)))[1] +
    time_axes(best, type, span, curves, evidence$observed) +
    caption(
      evidence$caption, if (!is.null(average)) "Wide grey: the weighted average of the models.",
      extrapolation_caption(curves), expected_caption(expected, request), external_caption(counts),
      named_models("Not shown, for lack of space", usual(setdiff(names(usable), names(fits)))),
      named_models("Not shown, as they failed", usual(setdiff(x$model, names(usable)))),
      named_models("Not identified", usual(open))
    ) +
    plot_theme() + ggplot2::theme(panel.spacing = ggplot2::unit(1, "lines"))
}

# The positions of the best model of each family, and then of the best others for which there is
# room.
shown_models <- function(estimates, most = 7) {
  families <- vapply(estimates, function(one) estimate_fit(one)$family, "")
  sort(utils::head(order(duplicated(families)), most))
}

average_layer <- function(average) {
  if (!is.null(average)) {
    ggplot2::geom_line(
      data = average, colour = "grey50", linewidth = 2.5, alpha = 0.35, na.rm = TRUE
    )
  }
}
