# Fits to multiply imputed data as an estimate, pooled by Rubin's rules.
#
# On the scale of the Wald limits, the estimate is the mean of the m estimates. Its variance is
# W + (1 + 1 / m) B, where W is their mean variance and B the variance between them. The degrees of
# freedom are Barnard and Rubin's (1999, Biometrika 86, 948-955).

# nolint start: object_name_linter. These are methods.

#' @export
as_estimate.mira <- function(x, argument = "fit") {
  fits <- x$analyses
  if (length(fits) < 2 || !all(vapply(fits, inherits, NA, c("cure_fit", "cure_causes")))) {
    abort(c(code(argument), " must hold a `cure_fit()` for each of two or more imputations."))
  }
  structure(
    list(fits = setNames(fits, paste("imputation", seq_along(fits)))),
    class = c("cure_imputed", "cure_estimate")
  )
}

#' @export
estimate_members.cure_imputed <- function(x) {
  list(estimates = x$fits, weights = rep(1 / length(x$fits), length(x$fits)))
}

#' @export
own_curve.cure_imputed <- function(x, cause) {
  replace(x, "fits", list(lapply(x$fits, own_curve, cause)))
}

#' @export
with_each_fit.cure_imputed <- function(x, change) {
  replace(x, "fits", list(lapply(x$fits, with_each_fit, change)))
}

#' @export
estimate_fit.cure_imputed <- function(x) estimate_fit(x$fits[[1]])

#' @export
estimate_values.cure_imputed <- function(x, target, level, interval) {
  cause <- "Rubin's rules pool standard errors, so they give no profile limits."
  refuse_interval(interval, cause, c("auto", "wald", "none"))
  plans <- lapply(lapply(x$fits, estimate_fit), target$plan)
  tables <- Map(x$fits, plans, names(x$fits), f = function(fit, plan, name) {
    kind <- if (interval == "none") "none" else "wald"
    in_member(name, estimate_values(fit, planned_target(plan, target$contrast), level, kind))
  })
  table <- joined_table(tables)
  fit <- estimate_fit(x)
  plan <- with_contrast(plans[[1]], target$contrast)
  values <- rubin_rules(tables, pooling_scales(fit, plan), max(fit$nobs - fit$df, 1), level)
  if (!has_contrast(plan) || !isTRUE(target$is_tested)) values$p.value <- NULL
  range <- value_range(fit, plan)
  values[c("lower", "upper")] <- list(
    pmax(values$lower, range$floor), pmin(values$upper, range$top)
  )
  with_values(table, if (interval == "none") without_limits(values$estimate) else values)
}

#' @export
estimate_draws.cure_imputed <- function(x, target, nsim, seed) {
  mixed_draws(estimate_members(x), target, nsim, seed)
}

#' @export
estimate_moments.cure_imputed <- function(x, targets) {
  m <- length(x$fits)
  mixed_moments(estimate_members(x), targets, between = (m + 1) / (m - 1))
}

# nolint end

pooling_scales <- function(fit, plan) {
  if (has_contrast(plan)) {
    return(list(scale = if (plan$contrast == "ratio") "log" else "identity", bound = 0))
  }
  scales <- lapply(plan_scales(fit, plan), `[`, value_positions(plan$rows, plan$axis))
  replace(scales, "scale", list(replace(scales$scale, is.na(scales$scale), "identity")))
}

rubin_rules <- function(tables, scales, complete_df, level) {
  m <- length(tables)
  estimates <- side_by_side(tables, ".estimate")
  moved <- rescaled(estimates, scales$scale, scales$bound)
  working <- matrix(moved$working, ncol = m)
  centre <- rowMeans(working)
  within <- rowMeans((side_by_side(tables, ".se") / moved$slope)^2)
  between <- (1 + 1 / m) * rowSums((working - centre)^2) / (m - 1)
  missing_share <- between / (within + between)
  observed_df <- (complete_df + 1) / (complete_df + 3) * complete_df * (1 - missing_share)
  df <- 1 / (missing_share^2 / (m - 1) + 1 / observed_df)
  reach <- qt((1 + level) / 2, pmax(df, 1)) * sqrt(within + between)
  back <- function(values) rescaled(values, scales$scale, scales$bound, is_working = TRUE)
  pooled <- back(centre)
  values <- list(
    estimate = pooled$natural, se = abs(pooled$slope) * sqrt(within + between),
    lower = back(centre - reach)$natural, upper = back(centre + reach)$natural
  )
  # What is the same in every imputation and has no error, as survival at time 0, stays as it is.
  is_certain <- which(rowSums(estimates != estimates[, 1]) == 0 & !is.finite(reach))
  values <- Map(values, table_values(tables[[1]])[names(values)], f = function(pooled, first) {
    replace(pooled, is_certain, first[is_certain])
  })
  c(values, list(p.value = 2 * pt(-abs(centre) / sqrt(within + between), pmax(df, 1))))
}
