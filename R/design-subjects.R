# Who was watched, from when, until when and with what weight.

# A data frame of the response. The event lies in (`left`, `right`]: the two are equal for an exact
# time, and `right` is Inf for a censored one.
response_table <- function(frame) {
  native <- native_response(frame)
  surv <- unname(unclass(native$surv))
  status <- surv[, ncol(surv)]
  time <- surv[, if (native$type == "counting") 2 else 1]
  data.frame(
    entry = if (native$type == "counting") surv[, 1] else 0,
    left = ifelse(status == 2, 0, time),
    right = ifelse(status == 0, Inf, ifelse(status == 3, surv[, 2], time)),
    weight = native$weights %||% 1,
    bhazard = native$bhazard %||% 0
  )
}

# What the data have beyond right censoring: any of "interval", "entry" and "bhazard".
data_features <- function(frame) {
  native <- native_response(frame)
  c(
    if (native$type == "interval" && any(unclass(native$surv)[, 3] > 1)) "interval",
    if (native$type == "counting") "entry",
    if (!is.null(native$bhazard)) "bhazard"
  )
}

# The last time at which each row was seen.
exit_times <- function(response) ifelse(is.finite(response$right), response$right, response$left)

row_weights <- function(fit) model.weights(fit$model) %||% rep(1, nrow(fit$model))

follow_up <- function(fit) max(exit_times(response_table(fit$model)))

# The total weight of the `values` below each of `times`.
weight_below <- function(times, values, weights) {
  sorted <- order(values)
  c(0, cumsum(weights[sorted]))[findInterval(times, values[sorted], left.open = TRUE) + 1]
}

weight_at_risk <- function(times, response) {
  # Whoever is there from the start is at risk at time 0 too.
  entry <- ifelse(response$entry > 0, response$entry, -1)
  weight_below(times, entry, response$weight) -
    weight_below(times, exit_times(response), response$weight)
}

# The distinct event times, with the weight of their `events`, that `at_risk`, and the `hazard`.
risk_table <- function(response, shares = is.finite(response$right)) {
  rows <- which(shares > 0)
  time <- sort(unique(response$right[rows]))
  events <- as.vector(rowsum((response$weight * shares)[rows], match(response$right[rows], time)))
  at_risk <- pmax(weight_at_risk(time, response), events)
  data.frame(time = time, events = events, at_risk = at_risk, hazard = events / at_risk)
}
