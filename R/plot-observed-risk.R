# The risk by a fixed time that a group of subjects shows, with no model.

# The `subjects`, the time of their `entry`, and their `spells`, whose times count from that entry
# and whose `cause` is a position in `states`, or 0. With a life table they have a `background`.
calibration_outcomes <- function(fit, newdata) {
  fits <- if (is_system(fit)) competing_fits(fit) else list(fit)
  each <- lapply(fits, validation_subjects, newdata, "The calibration plot")
  responses <- lapply(each, function(subjects) response_table(subjects$frame))
  subjects <- each[[1]]
  spells <- responses[[1]]
  entry <- spells$entry
  features <- data_features(subjects$frame)
  refuse_changing_weights(subjects, "The calibration plot")
  if (is_system(fit)) check_competing_rows(each, responses)
  has_event <- do.call(cbind, lapply(responses, function(one) is.finite(one$right)))
  spells$cause <- c(has_event %*% seq_along(fits))
  spells$right <- do.call(pmin, lapply(responses, `[[`, "right"))
  spells[c("entry", "left", "right")] <- lapply(spells[c("entry", "left", "right")], `-`, entry)
  spells$subject <- seq_along(entry)
  background <- if (!is_system(fit) && has_life_table(fit)) entry_background(fit, subjects, entry)
  list(
    subjects = subjects, spells = spells, entry = entry, background = background,
    is_interval = "interval" %in% features, is_competing = is_system(fit),
    states = if (is_system(fit)) fit$graph$states[fit$graph$to] else "event",
    estimator = if (is_system(fit)) "Aalen-Johansen" else observed_estimator(fit, features)
  )
}

competing_fits <- function(system) {
  if (is_partition(system$graph) || !is_competing(system$graph)) {
    abort(
      "With several states, the calibration plot is for one transition at a time.",
      "Give `cause`. For all the states together, `plot()` shows them over their observed curves."
    )
  }
  observed_fits(system)
}

check_competing_rows <- function(each, responses) {
  exits <- unique(lapply(responses, exit_times))
  is_plain <- vapply(each, function(subjects) {
    is.null(subjects$episodes) && !"interval" %in% data_features(subjects$frame)
  }, NA)
  if (length(exits) > 1 || !all(is_plain)) {
    abort(
      c("The calibration plot of several causes needs the same subjects for each, with one row ",
        "each and no interval censoring."),
      "Give `cause` to check one cause at a time."
    )
  }
}

# The subjects' places in the fit's life table, as they enter.
entry_background <- function(fit, subjects, entry) {
  population <- remembered_population(fit)
  places <- if (is.null(subjects$index)) {
    fitted_background(fit)$places
  } else {
    lapply(new_places(fit, population, subjects$newdata), `[`, subjects$index)
  }
  list(population = population, places = aged_places(places, list(population = population), entry))
}

# The `observed` risk of these rows, with limits on the scale of log(-log(1 - risk)). It is NA if
# they were not followed so long.
observed_risk <- function(outcomes, rows, time, cause, level) {
  spells <- take_rows(outcomes$spells, rows)
  found <- if (outcomes$is_interval) {
    turnbull_risk(spells, outcomes$background, time)
  } else if (outcomes$is_competing) {
    aalen_johansen_risk(spells, cause, time)
  } else {
    product_limit_risk(spells, outcomes$background, time)
  }
  exits <- exit_times(spells)
  is_followed <- max(exits) >= time || all(spells$cause[exits == max(exits)] > 0)
  risk <- if (is_followed) found$risk else NA_real_
  # Unequal sampling weights widen the limits by Kish's factor, which Pohar Perme's already have.
  is_sampled <- !are_counts(spells$weight) && is.null(outcomes$background)
  kish <- if (is_sampled) sqrt(mean(spells$weight^2)) / mean(spells$weight) else 1
  se <- found$se * kish
  limits <- if (isTRUE(risk > 0 && risk < 1) && is.null(outcomes$background)) {
    1 - rev(log_log_limits(1 - risk, se / (1 - risk), level))
  } else if (isTRUE(se > 0)) {
    risk + c(-1, 1) * level_quantile(level) * se
  } else {
    c(NA_real_, NA_real_)
  }
  list(observed = risk, lower = limits[1], upper = limits[2])
}

product_limit_risk <- function(spells, background, time) {
  sets <- observed_hazards(spells, background)
  reached <- sum(sets$time <= time) + 1
  survival <- c(1, observed_survival(sets))[reached]
  variance <- c(0, cumsum(sets$variance / (1 - sets$hazard)))[reached]
  is_steady <- !is_weighted_net(sets) || time <= well_followed_until(sets)
  list(risk = if (is_steady) 1 - survival else NA_real_, se = survival * sqrt(variance))
}

turnbull_risk <- function(spells, background, time) {
  falls <- relative_turnbull(spells, background)
  before <- c(1, falls$survival)[seq_len(nrow(falls))]
  passed <- ifelse(time >= falls$to, 1, pmax(time - falls$from, 0) / (falls$to - falls$from))
  list(risk = sum((before - falls$survival) * ifelse(is.nan(passed), 0, passed)), se = NA_real_)
}

# The variance is the delta method's, from the two hazards at each time.
aalen_johansen_risk <- function(spells, cause, time) {
  spells$bhazard <- 0
  all <- observed_hazards(spells)
  spells$right[spells$cause != cause] <- Inf
  own <- observed_hazards(spells)
  kept <- all$time <= time
  before <- c(1, observed_survival(all))[which(kept)]
  all <- all[kept, ]
  own <- own[kept, ]
  steps <- before * own$hazard
  later <- ifelse(all$hazard < 1, (sum(steps) - cumsum(steps)) / (1 - all$hazard), 0)
  variance <- before^2 * own$variance * (1 - own$hazard) +
    (later^2 * all$variance - 2 * before * later * own$variance) * (1 - all$hazard)
  list(risk = sum(steps), se = sqrt(max(sum(variance), 0)))
}
