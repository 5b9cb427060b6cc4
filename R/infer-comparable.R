# The one rule for whose likelihoods can be compared. AIC(), BIC(), anova(), cure_compare(), loo()
# and lrtest() all follow it.

# They must be of one kind and for the same rows. Returns what must be added to each log-likelihood.
comparable_offsets <- function(fits) {
  if (any(vapply(fits, is_system, NA))) {
    return(causes_offsets(fits))
  }
  check_same_rows(fits)
  check_same_kind(fits)
  if (have_same_background(fits)) {
    return(numeric(length(fits)))
  }
  if (!all(vapply(fits, knows_background, NA))) {
    abort(
      c("The fits have different background hazards. A log-likelihood leaves out its ",
        "background's own survival, and to put that back needs a life table and the data."),
      "Give each a `ratetable` in place of `bhazard` and keep its data, or give all one background."
    )
  }
  vapply(fits, function(fit) sum(background_loglik(fit)), 1)
}

# Models of several causes must be comparable in each cause.
causes_offsets <- function(systems) {
  causes <- lapply(systems, function(system) {
    fits <- lapply(system[["members"]], `[[`, "fit")
    if (length(fits) == 1) fits[[1]][["causes"]] %||% fits else fits
  })
  if (length(unique(lengths(causes))) > 1) {
    abort("These models don't have the same events, so their likelihoods can't be compared.")
  }
  Reduce(`+`, do.call(Map, c(function(...) comparable_offsets(list(...)), unname(causes))))
}

# A test also needs the smaller model to lie within the larger.
check_testable <- function(fits) {
  check_same_rows(fits)
  if (!have_same_background(fits)) {
    abort(
      "The fits have different background hazards, so neither lies within the other.",
      "Fit both with the same background; or with life tables, use `cure_compare()` or `AIC()`."
    )
  }
}

other_kind <- "The likelihood of a Cox baseline is not comparable with a parametric one."

known_strata <- function(fit) if (holds_data(fit)) stratum_pattern(fit) else strata_of(fit)

have_same_rows <- function(fits) {
  are_described_alike(fits, "outcomes",
    by_rows = function(fit) replace(weighted_spells(fit), "bhazard", NULL),
    by_call = function(fit) c(fit$nobs, fit_events(fit), signif(follow_up(fit), 2))
  )
}

may_share_subjects <- function(fits) {
  if (all(vapply(fits, holds_data, NA))) {
    return(!is.null(shared_subjects(fits)))
  }
  all(vapply(fits, inherits, NA, "cure_fit")) && have_same_rows(fits)
}

check_same_rows <- function(fits) {
  if (!have_same_rows(fits)) {
    sizes <- vapply(fits, `[[`, 1, "nobs")
    abort(
      c("The fits don't share their rows: they have ", listing(sizes), " rows",
        if (length(unique(sizes)) == 1) ", but other times, events or weights", "."),
      "Fit them to the same data. Missing values in a covariate drop rows, so remove those first."
    )
  }
}

knows_background <- function(fit) !is_relative(fit) || (has_life_table(fit) && holds_data(fit))

# For each subject, the weighted log of the chance of outliving the background, from entry to the
# last time at which the subject was known to be alive. `logLik()` leaves this out.
background_loglik <- function(fit) {
  if (!is_relative(fit)) {
    return(numeric(nrow(fit$model)))
  }
  population <- remembered_population(fit)
  response <- likelihood_response(fit)
  spells <- weighted_spells(fit, response)
  ends <- pmin(spells$left, response$left[spells$subject])
  places <- suppressWarnings(fitted_places(fit, population))
  hazards <- personal_pieces(population, places, nrow(response), max(ends))[spells$subject]
  cumhaz <- unlist(Map(hazard_between, hazards, spells$entry, pmax(ends, spells$entry)))
  -c(rowsum(spells$weight * cumhaz, spells$subject))
}

check_same_kind <- function(fits) {
  on_residuals <- vapply(fits, has_residual_kernels, NA)
  if (length(unique(vapply(fits, is_cox, NA))) > 1) {
    abort(other_kind, "Compare each kind separately, or use `dist = \"spline\"` in place of Cox.")
  }
  if (is_cox(fits[[1]]) && length(unique(vapply(fits, is_ordinary, NA))) > 1) {
    abort(
      "A Cox baseline can level off by itself, so its likelihood can't tell cure from no cure.",
      "Use `cure_followup()`, or compare parametric or spline baselines."
    )
  }
  if (is_cox(fits[[1]]) && length(unique(lapply(fits, known_strata))) > 1) {
    abort(
      "Cox baselines with different strata have different jumps, so they can't be compared.",
      "Use `dist = \"spline\"`, or `cure_gof(fit, statistic = \"ph\")`."
    )
  }
  if (length(unique(lapply(fits, `[[`, "kernels"))) > 1 || length(unique(on_residuals)) > 1) {
    abort(
      "These Cox baselines are smoothed in different ways, so their likelihoods can't be compared.",
      "Use `anova()` for nested terms, a grid of families, or `dist = \"spline\"`."
    )
  }
  check_same_ties(fits)
}
