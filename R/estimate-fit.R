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
  planned_table(plan, values[value_columns])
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
  drawn <- with_seed(stream, valid_draws(x, nsim, plan$design), fixed_kind = TRUE)
  values <- repeated_values(x, plan, drawn$estimates)
  check_draws_agree(x, plan, values)
  planned_draws(x, plan, drawn, values)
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
  is_incidence <- plan$quantity %in% c("cure", "causes") && is.null(plan$design$marks$given)
  fit$df == 0 && is.null(plan$design$effects) &&
    (!is_cox(fit) || (is_incidence && !is_ordinary(fit)))
}
