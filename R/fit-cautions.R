# Signs in the data that a fit, however well it converged, answers another question.

# Only the background hazard at exit is known. Its growth over follow-up is read off the censored,
# whose times say least about their age, and taken out.
expected_deaths <- function(response) {
  span <- exit_times(response) - response$entry
  known <- which(is.infinite(response$right) & response$bhazard > 0)
  growth <- if (length(known) > 2 && var(span[known]) > 0) {
    cov(span[known], log(response$bhazard[known])) / var(span[known])
  }
  if (isTRUE(growth > 0)) span <- -expm1(-growth * span) / growth
  sum(response$weight * response$bhazard * span)
}

explain_background <- function(response) {
  if (all(response$bhazard == 0)) {
    return(NULL)
  }
  expected <- expected_deaths(response)
  seen <- event_count(response)
  person <- if (are_counts(response$weight)) 1 else mean(response$weight)
  if (seen < min(0.8 * expected, expected - 3 * sqrt(expected * person))) {
    list(
      cause = c(
        "The background hazard alone predicts about ", plain_number(round(expected)),
        " deaths, but ", plain_number(round(seen)), " were seen, so no excess hazard can fit."
      ),
      remedy = "Check that `bhazard` or `scale` is for the response's unit of time and such people."
    )
  }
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
  is_exact <- !is_stepwise(fit) && nrow(events) > 1 && all(events$right == events$left)
  step <- if (is_exact) coarse_step(events)
  if (!is.null(step)) {
    gap <- format(step, digits = 3)
    list(c(
      "Events were recorded in steps of about ", gap, ", and taking their times as exact biases ",
      "the fit. If each came in the step before its time, ",
      if (length(data_features(fit$model)) > 0) {
        "move it to the middle of that step."
      } else {
        c("use `Surv(time - event * ", gap, ", ifelse(event, time, NA), type = \"interval2\")`, ",
          "or `dist = \"cox\"`.")
      }
    ))
  }
}

signal_cautions <- function(fit) {
  if (is_relative(fit)) {
    text <- explain_background(response_table(fit$model))
    if (!is.null(text)) warn(text$cause, text$remedy, "curefit_warning_background")
  }
}
