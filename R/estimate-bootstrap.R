# A bootstrap as an estimate: its fit's point, with the replicates as draws and percentile limits.

# nolint start: object_name_linter. These are methods.

#' @export
estimate_fit.cure_boot <- function(x) x$fit

#' @export
estimate_values.cure_boot <- function(x, target, level, interval) {
  refuse_interval(interval, "A bootstrap's limits come from its replicates.")
  plan <- target_plan(target, x$fit)
  values <- without_limits(point_values(x$fit, plan))
  if (interval != "none") {
    refuse_group_effects(plan)
    check_draws_size(plan, length(x$status))
    draws <- t(repeated_values(x$fit, plan, replicate_draws(x)$estimates))
    limits <- percentiles(draws, level)
    se <- function(j) if (all(is.finite(draws[, j]))) sd(draws[, j]) else NA
    values[c("se", "lower", "upper")] <- list(
      vapply(seq_len(ncol(draws)), se, 1), limits[, 1], limits[, 2]
    )
    if (isTRUE(plan$is_tested)) values$p.value <- tail_p_values(t(draws), plan$contrast, level)
  }
  planned_table(plan, values)
}

#' @export
estimate_draws.cure_boot <- function(x, target, nsim, seed) {
  planned_draws(x$fit, target_plan(target, x$fit), replicate_draws(x, nsim))
}

#' @export
held_draws.cure_boot <- function(x) sum(x$status != "failed")

#' @export
estimate_coefs.cure_boot <- function(x, level, interval) {
  refuse_interval(interval, "A bootstrap's limits come from its replicates.")
  limits <- confint(x, level = level)
  draws <- x$coefficients[x$status != "failed", , drop = FALSE]
  coefficient_table(
    x$fit, level, list(lower = limits[, 1], upper = limits[, 2]), sqrt(diag(vcov(x))),
    apply(draws, 2, percentile_z, level)
  )
}

#' @export
estimate_caption.cure_boot <- function(x) {
  c(paste0("Percentile limits from ", counted(held_draws(x), "replicate"), "."),
    estimate_caption(x$fit))
}

# nolint end

# The `coefficients` of the first replicates that did not fail, and their `estimates` for Rust.
replicate_draws <- function(boot, nsim = held_draws(boot),
                            usable = which(boot$status != "failed")[seq_len(nsim)]) {
  estimate <- function(k) {
    natural <- boot$coefficients[k, ]
    native_estimate(with_estimate(boot$fit, natural, boot$working[[k]], boot$steps[[k]]))
  }
  coefficients <- boot$coefficients[usable, , drop = FALSE]
  list(coefficients = coefficients, estimates = lapply(usable, estimate))
}
