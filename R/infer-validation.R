# The subjects on whom an estimate is validated: the fit's own, or those of `newdata`.

# As new_subjects(), with the `newdata` itself. `what` names the task in a message.
validation_subjects <- function(fit, newdata, what) {
  if (!is.null(newdata)) {
    return(c(new_subjects(fit, newdata, what, has_groups = FALSE), list(newdata = newdata)))
  }
  if (!holds_data(fit)) refuse_no_data()
  list(design = fit_design(fit), frame = fit$model, episodes = fit[["episodes"]]$frame[[1]])
}

# A row of predictions for each subject, with a column for each time and state. The `...` are a
# `given` or an `until` for each subject.
predict_subjects <- function(x, subjects, type, times = NULL, ...) {
  count <- nrow(subjects$frame)
  ends <- list(...)
  rows <- subjects$index
  has_paths <- !is.null(rows) && !is.null(subjects$episodes)
  if (has_paths) {
    rows <- subjects$kept
    ends <- c(lapply(ends, `[`, match(subjects$id, subjects$frame[["(id)"]])), subjects["id"])
  }
  unpadded <- with_each_fit(x, function(fit) replace(fit, "na.action", list(NULL)))
  newdata <- if (!is.null(rows)) take_rows(subjects$newdata, rows)
  table <- do.call(predict, c(list(unpadded, newdata, type, times, interval = "none"), ends))
  values <- matrix(table$.estimate, nrow = count, byrow = TRUE)
  if (has_paths) {
    values <- values[match(subjects$frame[["(id)"]], unique(table$.id)), , drop = FALSE]
  }
  if (anyNA(values)) {
    abort(
      c("There is no prediction for ", counted(sum(is.na(rowSums(values))), "subject"), "."),
      "Give `newdata` without them. A missing covariate is the usual cause."
    )
  }
  values
}

# For each subject, given what was seen of it: the chance that it had the modelled `event`, and the
# chance that it is `uncured`. A death that may be from the background has the event in part.
cure_posteriors <- function(x, subjects) {
  response <- response_table(subjects$frame)
  event <- as.double(is.finite(response$right))
  if (any(response$bhazard > 0)) {
    members <- estimate_members(x)
    shares <- lapply(lapply(members$estimates, estimate_point), function(fit) {
      own <- suppressWarnings(validation_subjects(fit, subjects$newdata, ""))
      event_shares(fit, own$design, own$frame)
    })
    event <- c(do.call(cbind, shares) %*% members$weights)
  }
  survived <- ifelse(event < 1, exit_times(response), 0)
  cured <- predict_subjects(x, subjects, "cure", given = survived)[, 1]
  list(event = event, uncured = event + (1 - event) * (1 - cured))
}

refuse_changing_weights <- function(subjects, what) {
  if (!is.null(subjects$design$episodes[["weights"]])) {
    abort(
      c(what, " is not available with weights that change between episodes."),
      "The survival plot and the plain `concordance()` allow for such weights."
    )
  }
}

# The type that the fit's response can be held against.
observed_type <- function(fit, type) {
  if (is_relative(fit) && !has_life_table(fit)) {
    abort(
      "The fit predicts relative survival, and the data's deaths are from all causes.",
      "Fit it with a `ratetable` in place of `bhazard`."
    )
  }
  paste0(if (is_relative(fit) || isTRUE(fit[["is_all_cause"]])) "all_cause_", type)
}

# The rows of `newdata` that all the models of these `estimates` can use.
usable_rows <- function(estimates, newdata, what) {
  fits <- unlist(lapply(estimates, member_fits), recursive = FALSE)
  if (is.null(newdata) || length(fits) == 1) {
    return(NULL)
  }
  kept <- Reduce(intersect, lapply(fits, function(fit) {
    subjects <- suppressWarnings(validation_subjects(fit, newdata, what))
    subjects[["kept"]] %||% subjects$index
  }))
  if (length(kept) < nrow(newdata)) {
    warn_of_dropped_rows(what, seq_len(nrow(newdata))[-kept])
    kept
  }
}
