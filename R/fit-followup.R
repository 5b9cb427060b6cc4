# Whether follow-up is too short for a Cox baseline or a cure spline, which take all who outlast
# them to be cured.

# With fewer late events, the evidence is only for the printout's note on extrapolation.
fewest_late_events <- 50

has_zero_tail <- function(fit) (is_cox(fit) || is_cure_spline(fit)) && !is_ordinary(fit)

# The falls in the last two thirds of follow-up are continued as a geometric series. If that adds
# more than the cure fraction's sampling error, no interval from this fit can be trusted.
explain_short_follow_up <- function(fit) {
  if (!has_zero_tail(fit) || anyNA(fit$coefficients)) {
    return(NULL)
  }
  response <- response_table(fit$model)
  is_counted <- !is.null(model.weights(fit$model)) && has_counts(fit)
  people <- if (is_counted) response$weight else rep(1, nrow(response))
  exits <- exit_times(response)
  end <- weighted_quantile(exits, people, 1 - min(10 / sum(people), 0.5))
  if (sum(people[is.finite(response$right) & exits > 2 / 3 * end]) < fewest_late_events) {
    return(NULL)
  }
  falls <- -diff(late_survival(fit, response, end * 1:3 / 3))
  rest <- falls[2]^2 / max(falls[1] - falls[2], falls[2] / 10)
  if (isTRUE(rest > max(0.01, 1 / sqrt(sum(people))))) {
    list(
      cause = c(
        "Events were still coming when follow-up ended, but a ",
        if (is_cox(fit)) "Cox baseline" else "cure spline", " takes all who are left to be cured. ",
        "So its cure fraction is an upper bound, and the truth may lie far below its interval."
      ),
      remedy = "Report survival within follow-up, or extrapolate with a parametric baseline."
    )
  }
}

# A cure spline levels off whatever the data say, so there the data's own curve is asked.
late_survival <- function(fit, response, times) {
  if (is_cure_spline(fit) && !"interval" %in% data_features(fit$model)) {
    sets <- sampled_hazards(fit, response)
    times <- times * min(well_followed_until(sets) / times[3], 1)
    return(c(1, observed_survival(sets))[findInterval(times, sets$time) + 1])
  }
  rows <- thinned(nrow(response), 200)
  design <- select_design(fit_design(fit), rows)
  native_average(fit, design, response$weight[rows], "survival", times)$estimate
}

# The observed_hazards() of a fit's data, once enough have entered. Net survival is slower to find,
# so it is from a sample of many subjects, on short cells of time.
sampled_hazards <- function(fit, response = response_table(fit$model)) {
  spells <- weighted_spells(fit, response)
  background <- fitted_background(fit)
  if (!is.null(background)) {
    spells <- take_rows(spells, which(spells$subject %in% thinned(nrow(response), 2e4)))
  }
  sets <- observed_hazards(spells, background, most_cells = 60)
  is_thin <- if (any(spells$entry > 0)) sets$time <= max(risk_sets(spells)$thin_until, -Inf)
  if (any(is_thin) && !all(is_thin)) sets[!is_thin, ] else sets
}
