# A group's predictions over time, with their limits.

band_columns <- c("estimate", "lower", "upper", "spread")

# `estimate`, `lower`, `upper` and `is_profile` for a group as a whole. A curve has its limits
# found at a few times, and between those their distance from the estimate changes evenly.
group_prediction <- function(fit, members, type, times, z, most = 12) {
  wald <- as.list(group_wald(fit, members, type, times, z))
  knots <- which(times > 0 | type == "cure")
  knots <- if (length(knots) > 0) knots[unique(round(1 + (length(knots) - 1) * even(most)^1.3))]
  chosen <- intersect(knots, in_doubt(fit, wald$spread, if (z > 0) "auto" else "wald"))
  wanted <- c(members, list(at = times[chosen]), group_sides(members, type, length(chosen)))
  band <- with_limits(fit, wald, chosen, wanted, z, "auto")
  if (any(band$is_profile) && length(knots) > 1) {
    scale <- if (type == "hazard") make.link("log") else make.link("logit")
    top <- if (type == "hazard") 1e15 else 1 - 1e-15
    linked <- function(x) scale$linkfun(pmin(pmax(x, 1e-15), top))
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

even <- function(count) seq(0, 1, length.out = count)

# A group's quantity as Rust takes it: one mean, or one against another.
group_sides <- function(members, type, count) {
  side <- function(type, ...) list(type = type, groups = rep(1, count), ...)
  if (length(members$weights) == 1 || type %in% c("cure", "survival")) {
    return(list(own = side(type)))
  }
  is_hazard <- type == "hazard"
  list(
    own = side(if (is_hazard) "density" else "cure"),
    against = side("survival", contrast = if (is_hazard) "ratio" else "share")
  )
}

# Its hazard and its chance of cure given survival are those of the members who are left, so they
# are ratios of means.
group_wald <- function(fit, members, type, times, z) {
  if (length(members$weights) == 1) {
    return(predict_design(fit, members$design, type, times, z)[band_columns])
  }
  average <- function(type, at) average_design(fit, members$design, members$weights, type, at)
  one_batch <- function(at) {
    value <- switch(type,
      hazard = group_hazard(average, at),
      cure_given_survival = group_cure_given_survival(average, at),
      with_errors(average(type, at))
    )
    limits <- if (type == "hazard") {
      ratio_limits(value$estimate, value$log_se, z)
    } else {
      bounded_limits(pmin(value$estimate, 1), value$se, z)
    }
    data.frame(estimate = value$estimate, limits)
  }
  # Small batches, because the covariance of every pair of times comes too.
  do.call(rbind, unname(lapply(split(times, seq_along(times) %/% 16), one_batch)))
}

# The mean survival at `times` and `others`, with the standard error of the log of their ratio.
survival_pairs <- function(average, times, others) {
  mean <- average("survival", c(times, others))
  relative <- mean$covariance / outer(mean$estimate, mean$estimate)
  i <- seq_along(times)
  j <- length(times) + rep_len(seq_along(others), length(times))
  variance <- diag(relative)[i] + diag(relative)[j] - 2 * relative[cbind(i, j)]
  list(own = mean$estimate[i], other = mean$estimate[j], log_se = sqrt(abs(variance)))
}

# Means of different types come with no covariance, so the band is that of the hazard accumulated
# over the last thousandth of each time.
group_hazard <- function(average, times) {
  pairs <- survival_pairs(average, times, 0.999 * times)
  accumulated <- log(pairs$other / pairs$own)
  list(
    estimate = average("density", times)$estimate / pairs$own,
    log_se = ifelse(accumulated > 1e-9, pairs$log_se / accumulated, NA)
  )
}

group_cure_given_survival <- function(average, times) {
  pairs <- survival_pairs(average, times, Inf)
  cure <- average("cure", 0)
  estimate <- pmin(cure$estimate / pairs$own, 1)
  # The survival ends above the cure fraction if the baseline hazard dies out.
  is_known <- !is.na(drop(cure$covariance)) & abs(pairs$other - cure$estimate) < 1e-8
  list(estimate = estimate, se = ifelse(is_known, estimate * pairs$log_se, NA))
}
