# The error of the estimate in a forecast.

# `nsim` draws of the estimate, as Rust takes them. Where the normal approximation is poor, a fit's
# draws come from a bootstrap. An estimate with no uncertainty is repeated.
forecast_draws <- function(x, subjects, horizon, nsim, seed) {
  set <- subjects$current %||% subjects$entrants
  design <- set$design[names(set$design) != "effects"]
  rows <- thinned(design$rows, 100)
  horizon <- min(horizon, max(set$terms))
  plan <- design_plan(select_design(design, rows), "risk", horizon, set$counts[rows])
  plan$whole <- design
  draws_of <- function(x) {
    estimate_draws(x, planned_target(plan), min(nsim, held_draws(x)), seed)$estimates
  }
  is_fit <- inherits(x, "cure_fit") && x$df > 0
  may_resample <- is_fit && holds_data(x) && !has_additions(x) && is.null(set$design$effects)
  resampled <- function(...) {
    draws_of(
      suppressWarnings(cure_boot(x, min(nsim, 500), seed = seed), classes = "curefit_warning")
    )
  }
  drawn <- if (!is_fit) {
    suppressWarnings(draws_of(x), classes = "curefit_warning_draws")
  } else if (!may_resample) {
    draws_of(x)
  } else if (is_regular(x$status)) {
    tryCatch(draws_of(x), curefit_warning_draws = resampled)
  } else {
    resampled()
  }
  if (is.null(drawn) && is_fitted(estimate_fit(x))) {
    warn(
      "This estimate has no uncertainty of its own, so the limits hold chance alone.",
      "To allow for its error too, give a fit, a bootstrap or a posterior.", "curefit_warning_draws"
    )
  }
  rep_len(drawn %||% list(native_estimate(estimate_point(x))), nsim)
}
