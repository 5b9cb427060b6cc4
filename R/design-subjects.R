# Who was watched, from when, until when and with what weight.

# A data frame of the response. The event lies in (`left`, `right`]: the two are equal for an exact
# time, and `right` is Inf for a censored one.
response_table <- function(frame) {
  native <- native_response(frame)
  # Indexing as a vector doesn't copy the row names.
  size <- nrow(native$surv)
  column <- function(j) .subset(native$surv, seq.int((j - 1) * size + 1, length.out = size))
  status <- column(ncol(native$surv))
  left <- right <- column(if (native$type == "counting") 2 else 1)
  if (anyNA(status)) left[is.na(status)] <- right[is.na(status)] <- NA
  right[status == 0] <- Inf
  if (native$type == "interval") {
    left[status == 2] <- 0
    right[which(status == 3)] <- column(2)[which(status == 3)]
  }
  zeros <- numeric(size)
  new_table(rows = size, list(
    entry = if (native$type == "counting") column(1) else zeros, left = left, right = right,
    weight = native$weights %||% rep(1, size), bhazard = native$bhazard %||% zeros
  ))
}

# What the data have beyond right censoring: any of "interval", "entry" and "bhazard".
data_features <- function(frame) {
  native <- native_response(frame)
  c(
    if (native$type == "interval" && any(unclass(native$surv)[, 3] > 1, na.rm = TRUE)) "interval",
    if (native$type == "counting") "entry",
    if (!is.null(native$bhazard)) "bhazard"
  )
}

is_relative <- function(object) !is.null(.subset2(object[["model"]], "(bhazard)"))

# The last time at which each row was seen.
exit_times <- function(response) {
  events <- which(is.finite(response$right))
  replace(response$left, events, response$right[events])
}

row_weights <- function(fit) {
  check_has_rows(fit$model)
  model.weights(fit$model) %||% rep(1, nrow(fit$model))
}

# A written model has none, and nothing of its curve is extrapolated.
follow_up <- function(fit) {
  if (!is_fitted(fit)) {
    return(Inf)
  }
  fit[["digest"]]$follow_up %||% last_exit(native_response(fit$model))
}

last_exit <- function(native) {
  column <- function(j) .subset(native$surv, TRUE, j)
  upper <- if (native$type == "interval") column(2)[column(3) == 3]
  max(column(if (native$type == "counting") 2 else 1), upper)
}

fit_events <- function(fit) fit[["digest"]]$events %||% event_count(weighted_spells(fit))

# The weight of each episode, or of each subject if there are none.
episode_weights <- function(fit) {
  found <- fit[["episodes"]]
  weights <- row_weights(fit)
  if (is.null(found)) weights else weights[episode_subjects(found)] * (found[["weights"]] %||% 1)
}

# A response_table() with a row for each episode, and its `subject`. A subject's event stays with
# its last episode.
episode_spells <- function(fit, response = response_table(fit$model)) {
  found <- fit[["episodes"]]
  response$subject <- seq_len(nrow(response))
  if (is.null(found)) {
    return(response)
  }
  spells <- take_rows(response, episode_subjects(found))
  spells[c("entry", "left", "right")] <- response_table(found$frame)[c("entry", "left", "right")]
  spells$weight <- episode_weights(fit)
  spells
}

# The same, for risk sets, which need the episodes only if the weights change between them.
weighted_spells <- function(fit, response = response_table(fit$model)) {
  episode_spells(if (!is.null(fit[["episodes"]][["weights"]])) fit, response)
}

# Those spells, split by a `label` of the subjects.
grouped_spells <- function(fit, label, response = response_table(fit$model)) {
  spells <- weighted_spells(fit, response)
  split_table(spells, label[spells$subject])
}

# Whole weights count people. Any others are sampling weights, and each row is one person.
are_counts <- function(weights) all(weights == round(weights))

# Whether each of a fit's subjects stands for a whole number of people, throughout.
has_counts <- function(fit) {
  is.null(fit[["episodes"]][["weights"]]) && are_counts(row_weights(fit))
}

# The fit's row for each of its people.
person_rows <- function(fit) {
  weights <- row_weights(fit)
  if (!has_counts(fit)) {
    return(seq_along(weights))
  }
  check_people_count(sum(episode_weights(fit)))
  rep(seq_along(weights), weights)
}

check_people_count <- function(rows) {
  if (rows > limits$rows) {
    abort(
      c("With a row for each person that the `weights` count, there would be ", plain_number(rows),
        " rows. The limit is ", plain_number(limits$rows), "."),
      "Use fewer people. If these are sampling weights, divide them by their mean."
    )
  }
}

# Sums over the rows, by which a fit that holds no data can be told from one to other data. NULL for
# such a fit of an earlier release.
data_totals <- function(fit) {
  if (!holds_data(fit)) {
    return(fit[["digest"]]$totals)
  }
  spells <- weighted_spells(fit)
  exits <- exit_times(spells)
  total <- function(...) colSums(spells$weight * cbind(...))
  list(
    outcomes = total(1, is.finite(spells$right), spells$entry, spells$left, exits, exits^2),
    background = total(response_table(fit$model)$bhazard[spells$subject])
  )
}

event_count <- function(response) sum(response$weight[is.finite(response$right)])

# The `sets` at risk at each exit and at `times`, and `thin_until`, the last time with too few.
# Each row's exit is an event by its share.
risk_sets <- function(response, shares = 0, times = numeric()) {
  weights <- response$weight
  spells <- cbind(
    rbind(response$entry, exit_times(response), weights, as.double(shares)),
    if (length(times) > 0) rbind(0, times, 0, 0)
  )
  person <- if (are_counts(weights)) 1 else mean(weights)
  call_rust(rust_risk_sets, list(spells = spells, person = person))
}

weight_at_risk <- function(times, response) {
  sets <- risk_sets(response, times = times)$sets
  sets$at_risk[match(times, sets$time)]
}

# The distinct event times, with the weight of their `events`, that `at_risk`, and the `hazard`.
risk_table <- function(response, shares = is.finite(response$right)) {
  sets <- risk_sets(response, shares)$sets
  list2DF(lapply(sets, `[`, sets$events > 0))
}

# The times at which an event could be recorded: any, a grid's `step` and `offset`, or `visits`.
recording_of <- function(frame) call_rust(rust_recording, list(response = native_response(frame)))
