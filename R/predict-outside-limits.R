# A fit's limits, widened for the uncertain values of its scenario.
#
# Each value is set to its own two limits in turn. The changes that follow are added in squares to
# the distances of the fit's own limits, on a scale with no ends. That is the method of variance
# estimates recovery (Zou and Donner, 2008, Statistics in Medicine 27, 1693-1702).

# A plan's values with each uncertain value at its `lower` and at its `upper` limit, a column for
# each.
values_at_limits <- function(fit, plan, z) {
  values <- uncertain_values(fit)
  medians <- vapply(values, `[[`, 1, "value")
  lapply(c(lower = -z, upper = z), function(side) {
    draws <- matrix(medians, length(values), length(values), byrow = TRUE)
    diag(draws) <- vapply(values, law_quantile, 1, pnorm(side))
    estimates <- rep(list(native_estimate(fit)), length(values))
    repeated_values(fit, plan, estimates, function(...) draws)
  })
}

with_outside_error <- function(values, fit, plan, z) {
  if (!has_uncertain_values(fit) || is.null(plan$design)) {
    return(values)
  }
  ends <- values_at_limits(fit, plan, z)
  values$se <- sqrt(values$se^2 + rowSums(((ends$upper - ends$lower) / (2 * z))^2))
  scale <- unbounded_scale(fit, plan)
  centre <- scale$link(values$estimate)
  moves <- lapply(ends, function(end) scale$link(end) - centre)
  for (side in c(-1, 1)) {
    name <- if (side < 0) "lower" else "upper"
    outside <- rowSums(pmax(side * moves$lower, side * moves$upper, 0)^2)
    reach <- sqrt((scale$link(values[[name]]) - centre)^2 + outside)
    is_wider <- which(outside > 0)
    values[[name]][is_wider] <- scale$inverse(centre + side * reach)[is_wider]
  }
  if (!is.null(values$signed_root)) values$signed_root <- recovered_root(values, scale, plan, z)
  values
}

# The test of no difference that agrees with these limits.
recovered_root <- function(values, scale, plan, z) {
  centre <- scale$link(values$estimate)
  distance <- centre - scale$link(as.double(plan$contrast == "ratio"))
  z * distance / abs(scale$link(ifelse(distance > 0, values$lower, values$upper)) - centre)
}

# A `link` from the range of a plan's values to all numbers, and its `inverse`.
unbounded_scale <- function(fit, plan) {
  if (identical(plan$contrast, "difference")) {
    return(list(link = identity, inverse = identity))
  }
  range <- if (has_contrast(plan)) list(floor = 0, top = Inf) else plan_scales(fit, plan)
  floor <- pmin(range$floor, 0)
  share <- 1 / (range$top - floor)
  list(
    link = function(x) log(pmax(x - floor, 1e-300)) - log(pmax(1 - share * (x - floor), 1e-16)),
    inverse = function(x) floor + 1 / (exp(-x) + share)
  )
}

# What the uncertain values add to the covariance of several plans' values.
outside_covariance <- function(fit, plans) {
  if (!has_uncertain_values(fit)) {
    return(0)
  }
  tcrossprod(do.call(rbind, lapply(plans, function(plan) {
    ends <- values_at_limits(fit, replace(plan, "contrast", "none"), 1)
    (ends$upper - ends$lower) / 2
  })))
}
