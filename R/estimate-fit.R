# A fit as an estimate: the maximum, Wald or profile limits, and normal draws.

# nolint start: object_name_linter. These are methods.

#' @export
estimate_fit.cure_fit <- function(x) x

#' @export
estimate_values.cure_fit <- function(x, target, level, interval) {
  if (interval == "profile") check_has_rows(x$model)
  plan <- target_plan(target, x)
  values <- if (interval == "none" || is_all_fixed(x, plan)) {
    without_limits(point_values(x, plan))
  } else {
    likelihood_limits(x, plan, level_quantile(level), interval)
  }
  tests <- if (!is.null(values$signed_root)) list(p.value = 2 * pnorm(-abs(values$signed_root)))
  planned_table(plan, c(values[value_columns], tests))
}

#' @export
estimate_draws.cure_fit <- function(x, target, nsim, seed) {
  refuse_irregular(x, "draw from")
  plan <- target_plan(target, x)
  if (is_all_fixed(x, plan)) {
    return(constant_draws(x, plan, nsim))
  }
  check_draws_size(plan, nsim)
  stream <- replicate_seed(draw_seed(seed), 0)
  designs <- list(plan$whole %||% plan$design)
  drawn <- with_seed(stream, valid_draws(list(x), nsim, designs), fixed_kind = TRUE)[[1]]
  values <- repeated_values(x, plan, drawn$estimates)
  check_draws_agree(x, plan, values)
  planned_draws(x, plan, drawn, values)
}

#' @export
estimate_moments.cure_fit <- function(x, targets) {
  plans <- lapply(targets, target_plan, x)
  input <- lapply(plans, function(plan) native_plan(x, plan)[c("design", "type", "at", "weights")])
  means <- list(
    estimate = unlist(
      lapply(plans, function(plan) point_values(x, replace(plan, "contrast", "none")))
    ),
    covariance = outside_covariance(x, plans) + call_rust(
      rust_covariance, c(native_cohort(x, plans[[1]]$design), list(plans = input))
    )
  )
  if (!has_contrast(plans[[1]])) {
    return(means)
  }
  positions <- matrix(seq_along(means$estimate), ncol = length(plans))
  base <- seq_along(plans[[1]]$axis$at)
  bases <- positions[rep_len(base, nrow(positions) - length(base)), ]
  contrast_moments(means, c(positions[-base, ]), c(bases), plans[[1]]$contrast)
}

#' @export
estimate_coefs.cure_fit <- function(x, level, interval) {
  interval <- if (identical(interval, "none")) "auto" else match_interval(interval, x, "method")
  coefficient_table(x, level, coefficient_limits(x, level, interval))
}

#' @export
estimate_caption.cure_fit <- function(x) {
  switch(x$status,
    unidentified = "The data don't identify this model.",
    failed = "This fit did not converge."
  )
}

# nolint end

# Whether nothing that the plan needs was estimated. A Cox baseline is, even with no coefficients,
# and so are a group's own effects.
is_all_fixed <- function(fit, plan) {
  is_incidence <- plan$quantity %in% c("cure", "causes", "lp") &&
    is.null(c(plan$design$marks$given, plan$design$marks$until))
  fit$df == 0 && is.null(plan$design$effects) && !has_scenario(fit) &&
    (!is_cox(fit) || (is_incidence && !is_ordinary(fit)))
}
