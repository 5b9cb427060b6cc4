# What a fit says of the events in its own data.

# For event times of a step baseline: the step that each is `at`, and a time just `before` it.
step_ends <- function(fit, times, stratum = NULL) {
  ends <- list(before = times, at = times)
  for (rows in split(seq_along(times), stratum %||% 1)) {
    in_stratum <- if (is.null(stratum)) TRUE else fit$steps$stratum == stratum[rows[1]]
    steps <- c(0, fit$steps$time[in_stratum])
    step <- pmax(findInterval(times[rows], steps), 2)
    ends$before[rows] <- pmax(steps[step - 1], steps[step] * (1 - 10 * episode_tolerance))
    ends$at[rows] <- steps[step]
  }
  ends
}

# The chance that each row ended in the modelled event: 0 or 1, unless there is a background hazard.
event_shares <- function(fit, design, frame = fit$model) {
  response <- likelihood_response(fit, response_table(frame))
  is_event <- is.finite(response$right)
  is_shared <- is_event & response$bhazard > 0
  span <- response$right - response$left
  excess <- paired_prediction(fit, design, "hazard", response$right, is_shared & span == 0)
  odds <- response$bhazard / excess
  is_across <- is_shared & span > 0
  if (any(is_across)) {
    cumhaz <- function(times) paired_prediction(fit, design, "cumhaz", times, is_across)
    rise <- cumhaz(response$right) - cumhaz(response$left)
    odds[is_across] <- (-expm1(-response$bhazard * span) / expm1(rise))[is_across]
  }
  ifelse(is_shared, 1 / (1 + odds), as.double(is_event))
}
