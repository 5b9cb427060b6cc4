# Signs in the data that a fit, however well it converged, answers another question.

# Only the background hazard at exit is known. Its growth over follow-up is read off the censored,
# whose times say least about their age, and taken out.
expected_deaths <- function(response) {
  span <- (response$left + exit_times(response)) / 2 - response$entry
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
      brief = "The background hazard alone predicts more deaths than were seen.",
      cause = c(
        "The background hazard alone predicts about ", plain_number(round(expected)),
        " deaths, but ", plain_number(round(seen)), " were seen, so no excess hazard can fit."
      ),
      remedy = "Check that `bhazard` or `scale` suits the unit of time, and these subjects."
    )
  }
}

warn_of_episodes <- function(setup) {
  if (is.null(label_column(setup, "id")) && !is_count_table(setup) &&
        seem_episodes(.subset2(setup$model, 1))) {
    warn(
      c("Many rows start just where another stops, as the episodes of one subject do. Each is ",
        "taken for a subject who entered late, and that is another model."),
      "Give `id`, the subject of each row, even if each has only one.", "curefit_warning_episodes"
    )
  }
}

fewest_labels <- c(cluster = 20, group = 5)

explain_few_labels <- function(fit) {
  harm <- c(
    cluster = "Robust errors are then too small, and tests reject too often.",
    group = "A random intercept's standard deviation is then poorly known, and biased toward 0."
  )
  for (kind in names(fewest_labels)) {
    count <- length(attr(label_column(fit, kind), "levels"))
    if (count > 0 && count < fewest_labels[[kind]]) {
      return(list(
        brief = c("There are only ", count, " ", kind, "s, which is too few to trust."),
        cause = c(code(label_name(fit, kind)), " has only ", count, " ", kind, "s. ", harm[[kind]]),
        remedy = "With so few, make it a factor in the formula, or use `strata()`."
      ))
    }
  }
}

# A step baseline has nothing but the risk sets to go by.
explain_thin_entry <- function(fit) {
  if (!is_cox(fit) || !"entry" %in% data_features(fit$model)) {
    return(NULL)
  }
  strata <- split(episode_spells(fit), spell_strata(fit) %||% 1)
  is_thin <- function(spells) {
    sets <- risk_sets(spells, is.finite(spells$right))
    any(spells$right <= sets$thin_until) ||
      !any(spells$entry < sets$sets$time[1] / 2 | spells$entry == 0)
  }
  if (any(vapply(strata, is_thin, NA))) {
    list(
      brief = "Too few had entered by the early events to identify a Cox baseline.",
      cause = c(
        "Too few had entered by the early events to identify a Cox baseline there. Survival from ",
        "time 0, and so the cure fraction, rests on them, and may be far out."
      ),
      remedy = "Predict with `given` at a later time, or use a parametric or spline baseline."
    )
  }
}

spell_strata <- function(fit) {
  frame_strata(fit$parts$latency, fit[["episodes"]]$frame %||% fit$model)
}

# Other baselines show this in their status, and Cox's own model needs no baseline there.
explain_empty_strata <- function(fit) {
  if (!is_cox(fit) || is_ordinary(fit) || length(strata_of(fit)) < 2) {
    return(NULL)
  }
  events <- tapply(is.finite(episode_spells(fit)$right), spell_strata(fit), any)
  if (!all(events)) {
    list(
      brief = "A stratum has no events, so its curves are not estimates.",
      cause = c(
        "The stratum ", quoted(names(which(!events))), " has no events, so it has no baseline. ",
        "Its rows say nothing about cure, and its curves are not estimates."
      ),
      remedy = "Merge it with another stratum."
    )
  }
}

# The variables that give the time of exit or the status, without those that give an entry time or
# an origin, such as the age at entry.
outcome_variables <- function(response) {
  written <- surv_arguments(response)
  read <- function(x) {
    if (is_call_to(x, "$") || is.name(x)) {
      return(deparse1(x))
    }
    if (is_call_to(x, "-") || is_call_to(x, "difftime")) x <- x[1:2]
    if (is.call(x)) unlist(lapply(as.list(x)[-1], read))
  }
  entry <- if (!is.null(written$time2) && !is.null(written$event)) read(written$time)
  setdiff(unlist(lapply(written[c("time", "time2", "event")], read)), entry)
}

explain_outcome_terms <- function(fit) {
  if (!any(all.vars(fit$formula[[2]]) %in% all.vars(fit$formula[[3]]))) {
    return(NULL)
  }
  outcome <- outcome_variables(fit$formula[[2]])
  is_named <- function(x) {
    if (is_call_to(x, "$") || is.name(x)) {
      return(intersect(deparse1(x), outcome))
    }
    if (is.call(x)) unlist(lapply(as.list(x)[-1], is_named))
  }
  shared <- unique(unlist(lapply(unlist(lapply(fit$parts, used_variables)), is_named)))
  if (length(shared) > 0) {
    list(
      cause = c(
        code(shared), " is in the response and among the covariates too. The fit then explains ",
        "the outcome by itself, and its estimates mean nothing."
      ),
      remedy = "For an effect that changes over time, write `tvc(x)`."
    )
  }
}

# A log hazard ratio that falls fast enough in log time leaves some causes that never act.
explain_fading_hazard <- function(fit) {
  if (!is_time_varying(fit) || is_ordinary(fit) || is_stepwise(fit) || !is_regular(fit$status)) {
    return(NULL)
  }
  rows <- thinned(nrow(fit$model), 200)
  design <- if (is_joint(fit)) select_design(fit_design(fit), rows) else
    build_design(fit$parts, fit$model[rows, , drop = FALSE], fit$contrasts)
  asked <- list(type = "uncured_survival", at = 1e50, z = 0, paired = FALSE)
  left <- mean(call_rust(rust_predict, c(native_cohort(fit, design), asked))$estimate)
  if (isTRUE(left > 0.01)) {
    list(
      brief = "With this `tvc()` term, some of the uncured never have the event.",
      cause = c(
        "A hazard ratio in `tvc()` falls so fast that ", round(100 * left), "% of the uncured ",
        "never have the event. So the survival curve levels off above the cure fraction."
      ),
      remedy = "Use a smaller `df`, or `dist = \"cox\"`, which doesn't extrapolate."
    )
  }
}

explain_quadrature <- function(fit) {
  quadrature <- fit[["quadrature"]]
  if (is_regular(fit$status) && isTRUE(quadrature$error > 0.01)) {
    list(
      brief = "The integral over the random intercepts is inexact.",
      cause = c(
        "The integral over the random intercepts is inexact: twice the ", quadrature$nodes,
        " nodes would move the log-likelihood by ", signif(quadrature$error, 2), "."
      ),
      remedy = "Give more with `cure_control(nodes = )`, or simplify the model."
    )
  }
}

# The natural parameters of each stratum's baseline.
stratum_baselines <- function(fit) {
  is_baseline <- fit$parameters$part == "baseline"
  values <- setNames(fit$coefficients, parameter_names(fit))[is_baseline]
  split(values, seq_len(sum(names(values) == names(values)[1])))
}

# The likelihood holds a custom curve to being one only at the times in the data.
explain_custom_curve <- function(fit) {
  if (is_joint(fit)) {
    faults <- Map(fit$causes, names(fit$causes), f = function(cause, name) {
      own <- startsWith(names(fit$coefficients), paste0(name, ":"))
      share <- list(
        coefficients = fit$coefficients[own], parameters = lapply(fit$parameters, `[`, own)
      )
      explain_custom_curve(c(cause[c("dist", "parts")], share))
    })
    return(Find(Negate(is.null), faults))
  }
  baseline <- fit$coefficients[fit$parameters$part == "baseline"]
  if (!is_custom(fit$dist) || !all(is.finite(baseline))) {
    return(NULL)
  }
  for (values in stratum_baselines(fit)) {
    fault <- curve_fault(custom_definition(fit$dist), values)
    if (isTRUE(fault$kind == "rise")) {
      return(list(
        cause = c(values_phrase(values), fault$text, " Predictions after that time mean nothing."),
        remedy = "Give `cure_dist()` bounds within which the curve always falls."
      ))
    }
  }
}

signal_cautions <- function(fit) {
  texts <- list(clusters = explain_few_labels(fit), quadrature = explain_quadrature(fit))
  texts$curve <- explain_custom_curve(fit)
  texts$tvc <- explain_fading_hazard(fit)
  texts$entry <- explain_thin_entry(fit)
  texts$strata <- explain_empty_strata(fit)
  texts$followup <- explain_short_follow_up(fit)
  texts$aliased <- explain_aliases(fit)
  texts$response <- explain_outcome_terms(fit)
  if (is_relative(fit)) texts$background <- explain_background(response_table(fit$model))
  for (name in names(texts)[lengths(texts) > 0]) {
    warn(texts[[name]]$cause, texts[[name]]$remedy, paste0("curefit_warning_", name))
  }
}
