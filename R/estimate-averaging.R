# Model averaging: the quantities of the curve S = sum(w_k S_k), and their limits.
#
# A quantity that is conditional on an event A is sum(w_k P_k(A) q_k) / sum(w_k P_k(A)). Limits are
# model-averaged tail areas: the lower one solves sum(w_k F_k(q)) = alpha / 2, where F_k is model
# k's confidence distribution (Fletcher and Turek, 2012, Journal of Agricultural, Biological, and
# Environmental Statistics 17, 38-51).

# For each quantile, the curve that it inverts.
inverted_curves <- c(
  quantile = "survival", uncured_quantile = "uncured_survival",
  time_to_cure = "cure_given_survival",
  all_cause_quantile = "survival"
)

# The average's value in each row of the members' `tables`.
averaged_values <- function(members, plans, tables, table_plan) {
  if (has_contrast(table_plan)) {
    tables <- Map(members$estimates, plans, f = function(member, plan) {
      estimate_values(member, planned_target(plan), 0.95, "none")
    })
  }
  values <- side_by_side(tables, ".estimate")
  curves <- member_curves(members, plans)
  quantity <- plans[[1]]$quantity
  at <- rep_len(plans[[1]]$axis$at, nrow(values))
  average <- if (quantity %in% names(inverted_curves)) {
    averaged_quantiles(curves, inverted_curves[[quantity]], at, values)
  } else {
    averaged_curve(curves, quantity, at, values)
  }
  if (has_contrast(table_plan)) {
    c(against_first(cbind(average), length(table_plan$axis$at), table_plan$contrast))
  } else {
    average
  }
}

# The `weights` of the models in each row, and two functions of one time for each row: `at` gives
# their values of a quantity, and `alive` is in proportion to their survival.
member_curves <- function(members, plans) {
  point <- function(x) if (is_system(estimate_fit(x))) estimate_fit(x) else estimate_point(x)
  delayedAssign("fits", lapply(members$estimates, point))
  each <- function(action) do.call(cbind, Map(action, fits, plans))
  count <- length(value_positions(plans[[1]]$rows, plans[[1]]$axis))
  weights <- outer(rep(1, count), members$weights)
  if (!is.null(plans[[1]]$design$marks$given)) {
    if (!have_same_background(fits)) {
      abort(
        "These models have different backgrounds, so their average can't take `given`.",
        "Pick rows of the ranking that have the same background."
      )
    }
    weights <- weights * each(survival_so_far)
  }
  at <- function(quantity, times) {
    each(function(fit, plan) values_at(fit, plan, quantity, rep_len(times, count)))
  }
  # A cumulative hazard doesn't underflow, but it leaves out any background.
  has_background <- any(vapply(plans, function(plan) !is.null(plan$population), NA))
  alive <- function(times) {
    if (has_background) at("survival", times) else scaled_survival(at("cumhaz", times))
  }
  list(weights = weights, cycles = plans[[1]]$axis$at, at = at, alive = alive)
}

# For each row of a plan's table, the mean chance of surviving to `given`.
survival_so_far <- function(fit, plan) {
  design <- plan$design
  given <- design$marks$given
  design$marks$given <- design$marks$until <- design$backgrounds <- design$is_at_until <- NULL
  # With several states, `given` is a time spent in the first.
  if (is_system(fit)) design$mix <- state_measure(fit$graph, "cure")$mix
  type <- if (is_system(fit)) "state" else "survival"
  chances <- matrix(predict_design(fit, design, type, given, paired = TRUE)$estimate,
                    length(plan$weights))
  means <- colSums(plan$weights * chances) / sum(plan$weights)
  rep(means, each = length(plan$axis$at))[value_positions(plan$rows, plan$axis)]
}

# A quantity in each row of a plan's table, at that row's own time.
values_at <- function(fit, plan, quantity, times) {
  positions <- value_positions(plan$rows, plan$axis)
  known <- replace(times, is.na(times), 0)[!is.na(positions)]
  group <- (seq_along(known) - 1) %/% length(plan$axis$at) + 1
  size <- length(plan$weights)
  values <- if (size == 1) {
    design <- if (length(known) > 0) select_design(plan$design, group)
    predict_design(fit, design, quantity, known, paired = TRUE)$estimate
  } else {
    unlist(Map(unique(group), split(known, group), f = function(k, at) {
      design <- select_design(plan$design, (k - 1) * size + seq_len(size))
      point_values(fit, design_plan(design, quantity, at, plan$weights))
    }))
  }
  replace(values[positions], is.na(times), NA)
}

averaged_curve <- function(curves, quantity, times, values = curves$at(quantity, times)) {
  chances <- switch(quantity,
    hazard = , cure_given_survival = curves$alive(times),
    transition = curves$alive(utils::head(c(0, curves$cycles), -1)),
    uncured_survival = , uncured_mean = 1 - curves$at("cure", 0),
    uncured_hazard = (1 - curves$at("cure", 0)) * curves$at("uncured_survival", times),
    1
  )
  if (quantity == "cumhaz") {
    least <- do.call(pmin, as.data.frame(values))
    return(least - log(row_means(scaled_survival(values), curves$weights)))
  }
  row_means(values, curves$weights * chances, curves$weights)
}

# Each model's survival over the highest in its row, which doesn't underflow.
scaled_survival <- function(cumhaz) {
  gaps <- cumhaz - do.call(pmin, as.data.frame(cumhaz))
  exp(-replace(gaps, is.nan(gaps), 0))
}

# Weighted means, in which a value with no weight may be anything.
row_means <- function(values, weights, otherwise = weights) {
  is_empty <- which(rowSums(weights) == 0)
  weights[is_empty, ] <- otherwise[is_empty, ]
  rowSums(weights * replace(values, which(weights == 0), 0)) / rowSums(weights)
}

# The average's quantile lies between those of the models.
averaged_quantiles <- function(curves, curve, p, quantiles) {
  is_reached <- function(times) {
    value <- averaged_curve(curves, curve, times)
    (if (curve == "cure_given_survival") value else 1 - value) >= p
  }
  low <- do.call(pmin, as.data.frame(quantiles))
  high <- do.call(pmax, as.data.frame(quantiles))
  is_open <- is.finite(low) & is.infinite(high)
  high[is_open] <- pmax(low[is_open], 1e-10)
  for (step in seq_len(if (any(is_open)) 40 else 0)) {
    is_short <- is_open & !is_reached(high) %in% TRUE
    if (!any(is_short)) break
    low[is_short] <- high[is_short]
    high[is_short] <- if (step < 40) 4 * high[is_short] else Inf
  }
  first_true(is_reached, low, high)
}

# For each row, the least value from `low` to `high` at which a condition holds, by bisection.
first_true <- function(holds, low, high) {
  is_bracketed <- is.finite(low) & is.finite(high)
  for (step in 1:48) {
    middle <- ifelse(is_bracketed, (low + high) / 2, NA)
    is_true <- holds(middle)
    high <- ifelse(is_bracketed & is_true, middle, high)
    low <- ifelse(is_bracketed & !is_true, middle, low)
  }
  high
}

# The `floor` and `top` of each row of a plan's table.
value_range <- function(fit, plan) {
  range <- plan_scales(fit, plan)[c("floor", "top")]
  range$floor <- pmin(range$floor, 0)
  if (!has_contrast(plan)) {
    return(lapply(range, `[`, value_positions(plan$rows, plan$axis)))
  }
  top <- (range$top - range$floor)[-seq_along(plan$axis$at)]
  if (plan$contrast == "ratio") list(floor = 0, top = top + Inf) else list(floor = -top, top = top)
}

averaged_limits <- function(estimate, tables, weights, range, level) {
  models <- lapply(setNames(nm = value_columns), \(name) side_by_side(tables, paste0(".", name)))
  weights <- outer(rep(1, length(estimate)), weights)
  # A model that has no limits is left out if it weighs too little to matter.
  usable <- function(is_unknown) {
    ifelse(rowSums(weights * is_unknown) > (1 - level) / 10, NA, 1) * weights * !is_unknown
  }
  variance <- row_means(models$se^2 + (models$estimate - estimate)^2, usable(is.na(models$se)))
  shares <- usable(is.na(models$lower) | is.na(models$upper))
  # A limit at the end of its range says only that the tail beyond the estimate is not small.
  is_open <- list(
    lower = models$lower - range$floor <= 1e-6 * (models$estimate - range$floor) &
      is.finite(range$floor),
    upper = models$upper >= range$top * (1 - 1e-6)
  )
  z <- level_quantile(level)
  lower <- tail_area_limit(models$estimate, models$lower, models$upper, is_open, shares, z)
  upper <- -tail_area_limit(-models$estimate, -models$upper, -models$lower, rev(is_open), shares, z)
  list(
    estimate = estimate, se = replace(sqrt(variance), !is.finite(variance), NA),
    lower = pmax(pmin(lower, estimate), range$floor),
    upper = pmin(pmax(upper, estimate), range$top),
    is_profile = rowSums(models$is_profile) > 0
  )
}

# The lower limit. Each model's confidence distribution is normal on each side of its estimate, with
# the widths that its own limits give. On a side that `is_open`, half its mass is at the limit.
tail_area_limit <- function(centre, lower, upper, is_open, weights, z) {
  is_open <- Map(is_open, list(lower, upper), f = function(is_end, limit) {
    is_end %in% TRUE | !is.finite(limit - centre)
  })
  is_in_tail <- function(x) {
    below <- ifelse(is_open[[1]], (x >= lower) / 2, pnorm(z * (x - centre) / (centre - lower)))
    above <- ifelse(
      is_open[[2]], (1 + (x >= upper)) / 2, pnorm(z * (x - centre) / (upper - centre))
    )
    area <- ifelse(x < centre, below, replace(above, is.nan(above), 1))
    row_means(area, weights) >= pnorm(-z)
  }
  ends <- cbind(lower, centre, upper)
  ends <- as.data.frame(replace(ends, !is.finite(ends) | !(c(weights) > 0) %in% TRUE, NA))
  low <- do.call(pmin, c(ends, na.rm = TRUE))
  high <- do.call(pmax, c(ends, na.rm = TRUE))
  reach <- 3 * (high - low) + 1e-9 * abs(low) + 1e-300
  limit <- ifelse(is_in_tail(low), low, first_true(is_in_tail, low, high + reach))
  limit[which(is_in_tail(low - reach))] <- -Inf
  limit[which(!is_in_tail(high + reach))] <- Inf
  limit
}
