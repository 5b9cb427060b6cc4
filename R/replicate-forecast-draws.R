# The error of the estimate in a forecast.

# `nsim` draws of the estimate, as Rust takes them. Where the normal approximation is poor, a fit's
# draws come from posterior_or_bootstrap(). An estimate with no uncertainty is repeated.
forecast_draws <- function(x, subjects, horizon, nsim, seed) {
  set <- subjects$current %||% subjects$entrants
  design <- set$design[names(set$design) != "effects"]
  rows <- thinned(design$rows, 100)
  # In small data, a poor approximation for the whole risk spoils a shorter forecast too.
  is_small <- isTRUE(nrow(estimate_fit(x)[["model"]]) <= most_sampled_rows)
  judged_at <- unique(c(min(horizon, max(set$terms)), if (is_small) max(set$terms)))
  plan <- design_plan(select_design(design, rows), "risk", judged_at, set$counts[rows])
  plan$whole <- design
  draws_of <- function(x) {
    estimate_draws(x, planned_target(plan), min(nsim, held_draws(x)), seed)$estimates
  }
  is_fit <- inherits(x, "cure_fit") && x$df > 0
  may_resample <- is_fit && holds_data(x) && !has_additions(x) && is.null(set$design$effects)
  resampled <- function(...) {
    suppressWarnings(draws_of(posterior_or_bootstrap(x, nsim, seed)), classes = "curefit_warning")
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
      "This estimate has no uncertainty of its own, so the limits allow only for random events.",
      "To allow for its error too, give a fit, a bootstrap or a posterior.", "curefit_warning_draws"
    )
  }
  rep_len(drawn %||% list(native_estimate(estimate_point(x))), nsim)
}

# A sampler costs more than a bootstrap on more rows than this, and gains little there.
most_sampled_rows <- 1e4

# A fit's posterior under the default priors, or else its bootstrap. Early in a trial the likelihood
# has a long ridge towards no cure. A bootstrap stays near the estimate, and then covers about 90%.
posterior_or_bootstrap <- function(fit, nsim, seed) {
  if (!is_cox(fit) && !is_robust(fit) && nrow(fit$model) <= most_sampled_rows) {
    extras <- kept_extras(fit, fit$data)
    setup <- setup_again(fit, list(method = "newton"), fit$formula, fit$data, extras)
    mode <- run_fit(replace(setup, "is_posterior", TRUE))
    plan <- c(sampling_plan(4, ceiling(min(nsim, 1000) / 4), 250, 0.9), seed = seed)
    posterior <- if (is_regular(mode$status)) {
      unchecked_posterior(mode, run_chains(mode, plan), plan)
    }
    if (!is.null(posterior) && divergences(posterior) < 0.05 * plan$chains * plan$iter) {
      return(posterior)
    }
  }
  cure_boot(fit, min(nsim, 500), seed = seed)
}

# As forecast_draws(), for several events.
forecast_state_draws <- function(x, subjects, horizon, nsim, seed) {
  set <- subjects$current %||% subjects$entrants
  design <- set$design[names(set$design) != "effects"]
  plan <- design_plan(select_design(design, 1), "state", min(horizon, max(set$terms)))
  plan$design$mix <- state_measure(x$graph, "cure")$mix
  plan$whole <- design
  rep_len(estimate_draws(x, planned_target(plan), min(nsim, held_draws(x)), seed)$estimates, nsim)
}
