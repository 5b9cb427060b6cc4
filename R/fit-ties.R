# How a fit reads tied event times.

# Whether a baseline that has a density takes each event to lie after the event time before it. A
# step baseline makes its own choice, in the core.
needs_grouping <- function(spec, frame) {
  ties <- spec$control$ties %||% "auto"
  is_possible <- ties == "grouped" || (ties == "auto" && is_smoothed(spec))
  if (!is_possible || is_stepwise(spec)) {
    return(FALSE)
  }
  response <- response_table(frame)
  events <- take_rows(response[c("right", "weight")], which(response$right == response$left))
  nrow(events) > 0 && (ties == "grouped" || !is.null(coarse_step(events)))
}

is_grouped <- function(fit) isTRUE(fit[["is_grouped"]])

# The first release had only Breslow's.
ties_of <- function(fit) {
  if (!is.null(fit$steps)) if (isTRUE(fit$steps$is_grouped)) "grouped" else "breslow"
}

# The times that end a fit's intervals, or NULL if its times are not grouped.
grouping_times <- function(fit) {
  if (!is.null(fit[["digest"]]$event_times)) {
    return(fit$digest$event_times)
  }
  if (is_grouped(fit)) {
    response <- response_table(fit$model)
    sort(unique(response$right[response$right == response$left]))
  }
}

# A response_table() as the fit's likelihood reads it: a grouped time is an interval.
likelihood_response <- function(fit, response = response_table(fit$model)) {
  if (is_grouped(fit)) {
    times <- grouping_times(fit)
    rows <- which(response$right == response$left)
    before <- findInterval(response$right[rows] * (1 - episode_tolerance), times, left.open = TRUE)
    response$left[rows] <- pmax(c(0, times)[before + 1], response$entry[rows])
  }
  response
}

# The step in which events were recorded, if that matters. Rounding up delays them by half a step,
# which it does once that is half the error of their mean.
coarse_step <- function(events) {
  times <- events$right[thinned(nrow(events), 2000)]
  steps <- diff(sort(unique(signif(times, 8))))
  each <- if (are_counts(events$weight)) mean(events$weight) else 1
  if (length(steps) == 0 || length(times) * each < 5 * length(steps)) {
    return(NULL)
  }
  step <- median(steps)
  if (step > max(sd(times) / sqrt(nrow(events) * each), 0.05 * mean(times))) step
}

explain_coarse_times <- function(fit, response) {
  events <- response[is.finite(response$right), ]
  is_exact <- !is_stepwise(fit) && !is_grouped(fit) && all(events$right == events$left)
  step <- if (is_exact && nrow(events) > 1) coarse_step(events)
  if (!is.null(step)) {
    list(
      brief = c(
        "Events were recorded in steps of about ", signif(step, 3), ": try `ties = \"grouped\"`."
      ),
      cause = c(
        "Events were recorded in steps of about ", format(step, digits = 3), ", and taking their ",
        "times as exact biases the fit. If each came in the step before its time, give ",
        "`control = cure_control(ties = \"grouped\")`."
      )
    )
  }
}

check_same_ties <- function(fits) {
  kinds <- lapply(fits, function(fit) ties_of(fit) %||% if (is_grouped(fit)) "grouped")
  is_stepped <- vapply(fits, is_stepwise, NA)
  if (length(unique(kinds[is_stepped])) > 1 || length(unique(kinds[!is_stepped])) > 1) {
    abort(
      "The fits treat tied times in different ways, so their likelihoods are not comparable.",
      "Give them the same `cure_control(ties = )`."
    )
  }
}
