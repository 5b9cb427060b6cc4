# What fitted curves are held against: the data's own curves, and the general population's.

curve_types <- c(
  "survival", "hazard", "cure_given_survival", "all_cause_survival", "all_cause_hazard"
)

# A function from a fit to its request.
curve_request <- function(type, span, given) {
  once_per_fit(function(fit) prediction_request(fit, type, span[2], NULL, given))
}

# The `observed` curves of the groups, if they have any, and their `caption`.
group_evidence <- function(fit, groups, request) {
  is_net <- is.null(request$population)
  if (request$quantity == "survival") {
    list(
      observed = observed_curves(fit, groups$label, groups$members),
      caption = observed_caption(fit, is_net = is_net)
    )
  } else if (request$quantity == "hazard" && !"interval" %in% data_features(fit$model)) {
    observed <- smoothed_hazards(fit, groups)
    list(
      observed = observed,
      caption = if (NROW(observed) > 0) observed_caption(fit, estimator = smoother, is_net = is_net)
    )
  }
}

smoothed_hazards <- function(fit, groups) {
  is_net <- !is_all_cause(groups$members[[1]])
  background <- if (is_net) fitted_background(fit)
  stack_tables(lapply(grouped_spells(fit, groups$label), function(spells) {
    smoothed_hazard(
      observed_hazards(spells, background, is_net),
      max(risk_sets(spells)$thin_until, min(spells$entry))
    )
  }))
}

# Events over time at risk, each smoothed by the same normal kernel, from `start` on while enough
# are at risk. Any expected events are taken off.
smoothed_hazard <- function(sets, start, bins = 200) {
  end <- well_followed_until(sets)
  events <- sets[sets$events > 0, ]
  if (is_weighted_net(sets)) {
    # The kernel's width must suit the excess deaths, and not all of them.
    kept <- sets[sets$time <= end, ]
    kept$events <- -diff(cummin(c(1, observed_survival(kept)))) * max(kept$at_risk)
    events <- kept[kept$events > 0, ]
  }
  if (nrow(events) < 5 || end <= start) {
    return(data.frame(time = numeric(), estimate = numeric()))
  }
  step <- (end - start) / bins
  times <- start + step * (seq_len(bins) - 0.5)
  bin <- factor(ceiling((sets$time - start) / step), seq_len(bins))
  counts <- c(tapply(sets$events - sets$expected * sets$at_risk, bin, sum, default = 0))
  exposure <- step * sets$at_risk[findInterval(times, sets$time, left.open = TRUE) + 1]
  # Silverman's rule, widened where few are left, and never below the gap between recorded times.
  quartiles <- weighted_quantile(events$time, events$events, c(0.25, 0.75))
  size <- sum(events$events) * max(sets$people) / max(sets$at_risk[sets$time <= end])
  width <- max(0.9 * diff(quartiles) / 1.34 * size^-0.2, median(diff(events$time)), step)
  widths <- width * pmin(sqrt(max(exposure) / exposure), 4)
  kernel <- dnorm(outer(times, times, `-`) / widths)
  data.frame(time = times, estimate = drop(kernel %*% counts / kernel %*% exposure))
}

# The curves of people like each group in the general population, or NULL.
expected_curves <- function(groups, request, span) {
  if (is.null(request$population)) {
    return(NULL)
  }
  times <- span[1] + even(121) * diff(span)
  stack_tables(lapply(groups$members, function(members) {
    shares <- members$weights / sum(members$weights)
    scaled <- function(background, share) {
      lapply(background$people, function(one) replace(one, "share", one$share * share))
    }
    people <- unlist(Map(scaled, members$design$backgrounds, shares), recursive = FALSE)
    values <- expected_values(list(list(people = people)), request$quantity, times)
    data.frame(time = times, estimate = values)
  }))
}

expected_layer <- function(expected, ...) {
  if (!is.null(expected)) ggplot2::geom_path(data = expected, linetype = "13", linewidth = 0.7, ...)
}

expected_caption <- function(expected, request) {
  population <- request$population
  if (!is.null(expected)) {
    ratio <- if (has_smr(population)) paste(", with an SMR of", smr_label(population))
    paste0("Dotted: the general population", ratio, ".")
  }
}
