# The rows that a concordance compares, for the whole population or for one part of a cure model.

# For each of some `estimates`: the `response`, `score`, `weights` and `cluster` of each row. For a
# `part` it also has the number of rows that were `seen`, and the share of the uncured that is
# `imputed`.
compared_rows <- function(estimates, part, newdata, horizon, cluster) {
  each <- check_same_response(lapply(estimates, scored_rows, part, newdata, horizon, cluster))
  if (part == "all") {
    return(each)
  }
  subjects <- each[[1]]$subjects
  # Judged by its own imputed cure, the most overconfident model would win.
  own <- Map(function(x, rows) cure_posteriors(x, rows$subjects), estimates, each)
  chances <- lapply(
    c(event = "event", uncured = "uncured"), \(name) rowMeans(side_by_side(own, name))
  )
  weights <- response_table(subjects$frame)$weight
  imputed <- 1 - sum(weights * chances$event) / sum(weights * chances$uncured)
  if (part == "incidence" && length(estimates) == 1 && isTRUE(imputed > 0.1)) {
    warn_of_overconfidence(estimates[[1]], subjects, chances$uncured)
  }
  lapply(each, function(rows) {
    found <- (if (part == "incidence") incidence_rows else latency_rows)(rows, chances)
    c(found, list(seen = length(rows$subject), imputed = imputed))
  })
}

# As ranked_rows(), for an estimate, with its `subjects`.
scored_rows <- function(x, part, newdata, horizon, cluster) {
  members <- estimate_members(x)
  fits <- lapply(members$estimates, estimate_point)
  each <- lapply(fits, ranked_subjects, newdata, cluster)
  ranked <- check_same_response(Map(ranked_rows, fits, each, list(part), list(horizon)))
  rows <- c(ranked[[1]], list(subjects = each[[1]]))
  rows$score <- if (part == "incidence") {
    predict_subjects(x, each[[1]], "cure")[rows$subject, 1]
  } else {
    # The restricted mean of an average is the average of theirs.
    c(side_by_side(ranked, "score") %*% members$weights)
  }
  rows
}

# The score test that the log odds of incidence have a calibration slope of 1. If they don't, the
# imputed cure is wrong in the same direction as the model.
warn_of_overconfidence <- function(x, subjects, uncured) {
  response <- response_table(subjects$frame)
  expected <- 1 - predict_subjects(x, subjects, "cure", given = response$entry)[, 1]
  log_odds <- qlogis(pmin(pmax(expected, 1e-6), 1 - 1e-6))
  squares <- response$weight * (uncured - expected)^2
  scores <- (log_odds - weighted.mean(log_odds, squares)) * (uncured - expected)
  total <- sum(response$weight * scores)
  information <- sum(response$weight * scores^2)
  variance <- if (are_counts(response$weight)) information else sum((response$weight * scores)^2)
  if (isTRUE(abs(total) > max(3 * sqrt(variance), 0.15 * information, 1e-6))) {
    warn(
      c("The model's cure fractions differ too ", if (total < 0) "much" else "little", " between ",
        "these subjects. They impute who is cured, so this AUC is too ",
        if (total < 0) "high." else "low."),
      "See `plot(x, \"calibration\")`, and the concordance with no `part`.",
      "curefit_warning_imputed"
    )
  }
}

# Each subject has a row among the uncured and a row among the cured, weighted by its chances. With
# the uncured as early events, the concordance is the area under the ROC curve.
incidence_rows <- function(rows, chances) {
  uncured <- chances$uncured[rows$subject]
  if (all(uncured > 1 - 1e-10) || all(uncured == 0)) {
    abort(
      c("Under this model ", if (any(uncured > 0)) "none" else "all", " of these subjects can be ",
        "cured, so there is no ROC curve for cure."),
      "Leave `part` out."
    )
  }
  count <- length(uncured)
  list(
    response = Surv(rep(1:2, each = count), rep(1:0, each = count)),
    score = rep(without_rounding_error(rows$score), 2),
    weights = c(uncured, 1 - uncured) * (rows$weights %||% 1),
    cluster = rep(rows$cluster %||% seq_len(count), 2)
  )
}

# Each row is weighted by its subject's chance of being uncured. A death that may be from the
# background is split into an event and a censored row.
latency_rows <- function(rows, chances) {
  surv <- unclass(rows$response)
  event <- surv[, "status"] * chances$event[rows$subject]
  uncured <- chances$uncured[rows$subject]
  is_split <- event > 0 & event < uncured
  both <- c(seq_along(event), which(is_split))
  response <- rows$response[both]
  response[, "status"] <- c(event > 0, logical(sum(is_split)))
  weights <- c(ifelse(event > 0, event, uncured), (uncured - event)[is_split])
  list(
    response = response, score = without_rounding_error(rows$score)[both],
    weights = weights * (rows$weights[both] %||% 1),
    cluster = (rows$cluster %||% seq_along(event))[both]
  )
}

# Scores that a model makes equal must be tied, or rounding error would rank them.
without_rounding_error <- function(scores) {
  sorted <- sort(unique(scores))
  firsts <- sorted[c(TRUE, diff(sorted) > 1e-11 * sorted[-1])]
  firsts[findInterval(scores, firsts)]
}

check_same_response <- function(ranked) {
  for (other in ranked[-1]) {
    if (!isTRUE(all.equal(other$response, ranked[[1]]$response))) {
      abort(
        "The fits don't share their rows.",
        "Fit them to the same rows, or give `newdata`."
      )
    }
  }
  ranked
}

# As validation_subjects(), with the `cluster` of each if they have any.
ranked_subjects <- function(fit, newdata, cluster) {
  subjects <- validation_subjects(fit, newdata, "The concordance")
  if (is.null(newdata)) {
    labels <- subjects$design$marks$cluster %||% subjects$design$marks$group
    subjects$cluster <- if (is.null(cluster)) labels else cluster_labels(fit, cluster)
    return(subjects)
  }
  written <- label_expressions(fit$parts, fit$extras)
  written <- written$cluster %||% written$group
  needed <- all.vars(written)
  if (is.null(cluster) && length(needed) > 0 && all(needed %in% names(newdata))) {
    cluster <- evaluate_label(written, "cluster", newdata, environment(fit$terms))
  }
  if (!is.null(cluster)) cluster <- check_labels(cluster, "cluster", nrow(newdata))[subjects$index]
  if (anyNA(cluster)) abort("`cluster` has missing values in `newdata`.", "Drop or fill them.")
  subjects$cluster <- cluster
  subjects
}

# One model's rows: one for each subject or episode, with the position of its `subject`. The
# incidence has no `score` here, and needs no episodes.
ranked_rows <- function(fit, subjects, part, horizon) {
  if (part == "incidence") {
    refuse_changing_weights(subjects, "The ROC curve for cure")
    subjects$episodes <- NULL
  } else {
    refuse_features(
      subjects$frame, "interval", "The concordance",
      "It needs the order of the times. `part = \"incidence\"` doesn't."
    )
  }
  weights <- model.weights(subjects$frame)
  # survival takes weights as sampling weights, so those that count people repeat their rows.
  ratios <- subjects$design$episodes[["weights"]]
  is_repeated <- is.null(subjects$cluster) && is.null(ratios) && are_counts(weights %||% 0.5)
  has_paths <- !is.null(subjects$episodes)
  counts <- if (has_paths) episode_counts(subjects$design) else 1
  if (is_repeated) check_people_count(sum(weights * counts))
  people <- rep(seq_len(subjects$design$rows), if (is_repeated) weights else 1)
  design <- select_design(subjects$design, people)
  person <- rep(seq_along(people), if (has_paths) episode_counts(design) else 1)
  last <- if (is_fitted(fit)) follow_up(fit) else last_exit(native_response(subjects$frame))
  end <- min(horizon, last)
  rows <- subjects$index[people[person]] %||% people[person]
  list(
    response = subjects$episodes[episode_rows(design)] %||% subjects$frame[[1]][people],
    score = switch(part,
      all = population_scores(fit, unfolded_design(design), end, subjects$newdata, rows),
      latency = uncured_scores(fit, unfolded_design(design), end, response_table(subjects$frame))
    ),
    weights = if (!is_repeated && !is.null(weights)) weights[person] * (ratios %||% 1),
    cluster = subjects$cluster[person] %||% if (has_paths) person, subject = people[person]
  )
}

# The restricted mean survival up to the `end`. `rows` are the design's positions in the data.
population_scores <- function(fit, design, end, newdata, rows) {
  request <- prediction_request(fit, observed_type(fit, "rmst"), end)
  places <- cohort_places(fit, request, newdata)
  places <- if (!is.null(places)) lapply(places, `[`, rows)
  distinct <- if (is.null(places)) distinct_design(design)
  design <- with_request(distinct$design %||% design, request, places)
  predict_design(fit, design, "rmst", request$axis$at)$estimate[distinct$pattern %||% TRUE]
}

# The same for the uncured, as a sum over the quantiles of the event times. A quadrature's error
# would differ between rows whose curves are the same.
uncured_scores <- function(fit, design, end, response) {
  events <- response$right[response$right < end]
  cuts <- unique(c(0, quantile(c(events, end), even(21), names = FALSE)))
  distinct <- distinct_design(design)
  found <- predict_design(fit, distinct$design, "uncured_survival", cuts[-1] - diff(cuts) / 2)
  c(diff(cuts) %*% matrix(found$estimate, length(cuts) - 1))[distinct$pattern]
}
