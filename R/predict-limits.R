# A plan's values under a fit, with Wald or profile limits.

likelihood_limits <- function(fit, plan, z, interval) {
  values <- wald_values(fit, plan, z)
  if (!is.null(plan$design$effects)) {
    if (interval == "profile") {
      abort("A group's own prediction has no profile likelihood.", "Leave `interval` out.")
    }
    interval <- "wald"
  }
  chosen <- needs_profile(fit, values$spread, interval)
  if (interval == "auto") chosen <- doubtful_above_floor(fit, plan, chosen, z)
  if (isTRUE(plan$is_tested)) values$signed_root <- values$estimate + NA
  values <- if (isTRUE(plan$is_band)) {
    band_limits(fit, plan, values, chosen, z)
  } else {
    with_profile_limits(fit, plan, values, chosen, z, interval)
  }
  with_outside_error(values, fit, plan, z)
}

# A floor is slow to profile. So Wald's limits stand wherever, without the floor, they are within
# 8% of their width of the default ones.
doubtful_above_floor <- function(fit, plan, chosen, z) {
  if (length(chosen) == 0 || !has_floor(fit) || is.null(plan$design$background_discount)) {
    return(chosen)
  }
  plan$design$background_discount <- plan$is_tested <- NULL
  wald <- wald_values(fit, plan, z)
  found <- with_profile_limits(fit, plan, wald, chosen, z, "auto")
  gaps <- pmax(abs(found$lower - wald$lower), abs(found$upper - wald$upper))
  setdiff(chosen, which(gaps <= 0.08 * (wald$upper - wald$lower)))
}

# `estimate`, `se`, `lower`, `upper`, and as `spread` the standard error on the scale of the limits.
wald_values <- function(fit, plan, z) {
  values <- if (is_by_row(plan)) {
    predict_design(fit, plan$design, plan$quantity, plan$axis$at, z)
  } else {
    wald_means(fit, plan, z)
  }
  if (is_by_row(plan) && has_floor(fit)) values <- floored_limits(values, fit, plan, z)
  if (has_contrast(plan)) values else with_unknown_at_zero(values, fit, plan$quantity, z)
}

# The excess over a floor can be near 0 without being well known. So limits are for the whole value.
floored_limits <- function(values, fit, plan, z) {
  if (is.null(plan$design$background_discount) || !plan$quantity %in% c("survival", "hazard")) {
    return(values)
  }
  found <- mean_limits(values$estimate, values$se, z, if (plan$quantity == "hazard") Inf else 1)
  range <- plan_scales(fit, plan)
  found[c("lower", "upper")] <- list(pmax(found$lower, range$floor), pmin(found$upper, range$top))
  found
}

wald_means <- function(fit, plan, z) {
  at <- plan$axis$at
  groups <- plan$design$rows / length(plan$weights)
  # In batches, because the covariance of every pair comes too.
  batches <- lapply(split(at, (seq_along(at) - 1) %/% max(200 %/% groups, 1)), function(batch) {
    means <- average_design(
      fit, plan$design, plan$weights, plan$quantity, batch, has_contrast(plan)
    )
    means$se <- sqrt(abs(diag(means$covariance)))
    values <- if (has_contrast(plan)) {
      others <- seq_along(means$estimate)[-seq_along(batch)]
      base <- rep_len(seq_along(batch), length(others))
      means$top <- means$top - pmin(means$floor, 0)
      pick <- function(positions) lapply(means[c("estimate", "se", "top")], `[`, positions)
      contrast_limits(
        pick(others), pick(base), means$covariance[cbind(others, base)], plan$contrast, z
      )
    } else {
      above <- mean_limits(means$estimate - means$floor, means$se, z, means$top - means$floor)
      ends <- c("estimate", "lower", "upper")
      replace(above, ends, lapply(above[ends], `+`, means$floor))
    }
    lapply(values, matrix, length(batch))
  })
  do.call(Map, c(function(...) c(rbind(...)), unname(batches)))
}

# An estimate of 0 has no slope, and yet may be uncertain. A time to cure is 0 only while enough are
# cured, and a Gompertz has no plateau only while its shape isn't negative.
with_unknown_at_zero <- function(values, object, type, z) {
  is_zero <- which(values$estimate == 0)
  if (!inherits(object, "cure_fit") || length(is_zero) == 0) {
    return(values)
  }
  if (type == "time_to_cure") values$spread[is_zero] <- NA
  if (type %in% c("cure", "cure_given_survival") && may_level_off(object, z)) {
    values$upper[is_zero] <- NA
    values$se[is_zero] <- NA
  }
  values
}

may_level_off <- function(fit, z) {
  if (is_custom(fit$dist)) {
    return(is_ordinary(fit) && may_custom_level_off(fit, z))
  }
  is_clear <- (fit$coefficients >= z * standard_errors(fit))[parameter_names(fit) == "shape"]
  is_ordinary(fit) && fit$dist == "gompertz" &&
    (!isTRUE(all(is_clear)) || "anc:shape" %in% names(fit$parts))
}

# Whether the curve has a plateau with any one parameter at one of its Wald limits.
may_custom_level_off <- function(fit, z) {
  if (is_joint(fit)) fit <- cause_share(fit, fit$shown)
  has_plateau <- function(k, side) {
    moved <- fit$coefficients[k] + side * z * standard_errors(fit)[k]
    fit$coefficients[k] <- max(min(moved, fit$parameters$upper[k]), fit$parameters$lower[k])
    whole <- function(values) custom_values(custom_definition(fit$dist), values, 1e60)[[1]][1]
    any(vapply(stratum_baselines(fit), whole, 1) < 14, na.rm = TRUE)
  }
  moved <- which(fit$parameters$part == "baseline" & fit$parameters$scale != "log")
  is_fitted(fit) && any(
    unlist(Map(has_plateau, rep(moved, each = 2), rep(c(-1, 1), length(moved))))
  )
}

# Rows that are alike share one profile.
with_profile_limits <- function(fit, plan, values, chosen, z, interval) {
  if (length(chosen) == 0) {
    return(with_limits(fit, values, chosen))
  }
  plan <- compact_plan(plan)
  at <- plan$axis$at
  group <- (chosen - 1L) %/% length(at) + 1L + has_contrast(plan)
  time <- (chosen - 1L) %% length(at) + 1L
  if (is_by_row(plan) && length(chosen) > 1 && length(plan$design$backgrounds) <= 1) {
    group <- first_alike_rows(plan$design)[group]
  }
  key <- (group - 1) * length(at) + time
  first <- if (is.unsorted(key, strictly = TRUE)) match(key, key) else seq_along(key)
  is_first <- first == seq_along(first)
  wanted <- list(
    design = native_design(fit, plan$design), weights = plan$weights, type = plan$quantity,
    contrast = plan$contrast,
    at = as.double(at[time[is_first]]), groups = as.double(group[is_first]),
    is_tested = plan$is_tested
  )
  with_limits(fit, values, chosen, wanted, z, interval, cumsum(is_first)[first])
}

even <- function(count) seq(0, 1, length.out = count)

# A plotted curve has its limits found at a few times. Between those, their distance from the
# estimate changes evenly.
band_limits <- function(fit, plan, wald, chosen, z, most = 12) {
  times <- plan$axis$at
  is_hazard <- plan$quantity == "hazard"
  knots <- which(times > 0 | plan$quantity == "cure")
  knots <- if (length(knots) > 0) knots[unique(round(1 + (length(knots) - 1) * even(most)^1.3))]
  chosen <- intersect(knots, chosen)
  # A better limit would make no difference to the eye.
  if (!is_hazard) chosen <- setdiff(chosen, which(wald$upper - wald$lower < 0.002))
  band <- with_profile_limits(fit, plan, wald, chosen, z, "auto")
  if (any(band$is_profile) && length(knots) > 1) {
    scale <- make.link(if (is_hazard) "log" else "logit")
    linked <- function(x) scale$linkfun(pmin(pmax(x, 1e-15), if (is_hazard) 1e15 else 1 - 1e-15))
    centre <- linked(band$estimate)
    between <- setdiff(knots[1]:max(knots), knots)
    for (side in c("lower", "upper")) {
      reach <- linked(band[[side]][knots]) - centre[knots]
      reach <- approx(times[knots], reach, times[between], na.rm = FALSE)$y
      band[[side]][between] <- scale$linkinv(centre[between] + reach)
    }
  }
  band
}
