# A posterior as an estimate: medians, equal-tailed limits, and its own draws.

# nolint start: object_name_linter. These are methods.

#' @export
estimate_fit.cure_bayes <- function(x) x$fit

# With a covariate far from 0, the medians of its slope and of the intercept may together fit the
# data badly. The medians for centred covariates are then used.
#' @export
estimate_point.cure_bayes <- function(x) {
  fit <- x$fit
  working <- c(list(values = apply(fit$draws, 1, median)), fit$working[c("centres", "offsets")])
  fit$draws <- NULL
  input <- c(native_cohort(fit, fit_design(fit)), list(draws = working$values))
  natural <- setNames(c(call_rust(rust_natural, input)), names(fit$coefficients))
  points <- list(
    with_estimate(fit, apply(as.matrix(x), 2, median), NULL),
    with_estimate(fit, replace(natural, names(fit$fixed), fit$fixed), working)
  )
  loglik <- vapply(points, function(point) call_rust(rust_loglik, native_problem(point)), 1)
  best <- if (isTRUE(loglik[1] > loglik[2] - fit$df)) 1 else 2
  replace(points[[best]], "loglik", loglik[best])
}

#' @export
estimate_values.cure_bayes <- function(x, target, level, interval) {
  refuse_interval(interval, "A posterior's limits come from its draws.")
  plan <- target_plan(target, x$fit)
  refuse_group_effects(plan)
  # A thousand draws place a band well enough to see.
  most <- if (isTRUE(plan$is_band)) 1000 else Inf
  estimates <- drawn_estimates(x$fit)[thinned(held_draws(x), most)]
  values <- posterior_limits(x$fit, compact_plan(plan), estimates, level_quantile(level))
  planned_table(plan, if (interval == "none") without_limits(values$estimate) else values)
}

#' @export
estimate_draws.cure_bayes <- function(x, target, nsim, seed) {
  kept <- thinned(held_draws(x), nsim)
  planned_draws(x$fit, target_plan(target, x$fit), list(
    coefficients = as.matrix(x)[kept, , drop = FALSE], estimates = drawn_estimates(x$fit)[kept]
  ))
}

#' @export
held_draws.cure_bayes <- function(x) ncol(x$fit$draws)

#' @export
predictive_draws.cure_bayes <- function(x, nsim, seed) {
  order <- with_seed(replicate_seed(seed, 0), sample.int(held_draws(x)), fixed_kind = TRUE)
  drawn_estimates(x$fit)[rep_len(order, nsim)]
}

#' @export
estimate_coefs.cure_bayes <- function(x, level, interval) {
  refuse_interval(interval, "A posterior's limits come from its draws.")
  table <- as.matrix(summary(x, level))
  cbind(table[, 1:4, drop = FALSE], NA, NA, table[, -(1:4), drop = FALSE])
}

#' @export
estimate_caption.cure_bayes <- function(x) {
  c("Posterior medians and equal-tailed limits.", x$fit$doubt)
}

# nolint end

# Many single rows go a few at a time.
posterior_limits <- function(fit, plan, estimates, z) {
  if (is.null(plan$design)) {
    return(without_limits(numeric()))
  }
  rows <- seq_len(plan$design$rows)
  count <- length(plan$axis$at) * length(estimates)
  size <- if (length(plan$weights) == 1 && !has_contrast(plan)) max(5e6 %/% count, 1) else Inf
  check_prediction_size(min(size, length(rows)) / length(plan$weights), count)
  found <- lapply(split(rows, (rows - 1) %/% size), function(batch) {
    plan$design <- select_design(plan$design, batch)
    draws <- repeated_values(fit, plan, estimates)
    tests <- if (isTRUE(plan$is_tested)) tail_p_values(draws, plan$contrast, 2 * pnorm(z) - 1)
    c(draw_summary(draws, z), without_nulls(list(p.value = tests)))
  })
  do.call(Map, c(c, unname(found)))
}
