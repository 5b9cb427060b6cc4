# What a fit says of the events in its own data.

# For event times of a step baseline: the step that each is `at`, and the one `before`, or 0.
step_ends <- function(fit, times) {
  steps <- c(0, fit$steps$time)
  own <- pmax(findInterval(times, steps), 2)
  list(before = steps[own - 1], at = steps[own])
}

# The chance that each row ended in the modelled event: 0 or 1, unless there is a background hazard.
event_shares <- function(fit, response, design) {
  is_event <- is.finite(response$right)
  is_shared <- is_event & response$bhazard > 0
  excess <- own_prediction(fit, design, "hazard", response$right, is_shared)
  ifelse(is_shared, 1 / (1 + response$bhazard / excess), as.double(is_event))
}
