# Predictions for several states. The quadrature is in Rust's `predict/states/`.

# For each group of rows and each of `at`: the `estimate`, and for a partition where it was `held`.
# `...` may have `others`, `roots` and `is_whole`.
state_values <- function(system, design, measure, at, weights = 1, ...) {
  if (is.null(design)) {
    return(lapply(c(estimate = 0, held = 0, held_from = 0, errors = 0), numeric))
  }
  call_rust(rust_states, c(native_system(system, design), list(
    type = measure, at = as.double(at), weights = as.double(weights), mix = c(design$mix), ...
  )))
}

# As predict_design(), with no limits. A row's own time is one at which its risk ends.
predict_states <- function(system, design, measure, at, paired) {
  if (paired) {
    design$marks$until <- pmin(at + (design$marks$given %||% 0), design$marks$until %||% Inf)
    design$is_at_until <- TRUE
    at <- Inf
  }
  state_values(system, design, measure, at)
}

# A plan's values. With `roots` it has their `loadings` on independent errors if it `is_whole`, and
# otherwise their `se`.
state_means <- function(system, plan, roots = NULL, is_whole = has_contrast(plan)) {
  count <- length(plan$axis$at)
  found <- state_values(
    system, plan$design, plan$quantity, plan$axis$at, plan$weights,
    roots = roots, is_whole = is_whole
  )
  if (!is.null(roots)) {
    if (is_whole) found$loadings <- matrix(found$errors, ncol = length(found$estimate))
    found$se <- if (is_whole) sqrt(colSums(found$loadings^2)) else found$errors
  }
  if (!has_contrast(plan)) {
    return(found)
  }
  list(
    estimate = c(against_first(cbind(found$estimate), count, plan$contrast)), means = found,
    held = pmax(found$held[-seq_len(count)], found$held[seq_len(count)]),
    held_from = found$held_from
  )
}

# As plan_scales().
state_scales <- function(plan) {
  mix <- plan$design$mix
  rate <- plan$design$discount
  # A time with no end has a range that is too wide to matter.
  span <- pmin(if (rate > 0) -expm1(-rate * plan$axis$at) / rate else plan$axis$at, 1e9)
  if (plan$quantity != "time") span <- 1
  count <- length(plan$axis$at) * plan$design$rows / length(plan$weights)
  floor <- rep_len(span * apply(rbind(mix, 0), 2, min), count)
  top <- rep_len(span * apply(mix, 2, max), count)
  list(scale = ifelse(floor < 0, "identity", "logit"), bound = top, floor = floor, top = top)
}

# The values of state_means(), with Wald's limits.
state_limits <- function(found, plan, z, graph) {
  range <- state_scales(plan)
  width <- range$top - range$floor
  if (!has_contrast(plan)) {
    above <- mean_limits(found$estimate - range$floor, found$se, z, width)
    ends <- c("estimate", "lower", "upper")
    limits <- replace(above, ends, lapply(above[ends], `+`, range$floor))
    return(if (is_partition(graph)) with_gap_limits(limits, plan, z) else limits)
  }
  means <- c(found$means[c("estimate", "se")], list(top = width))
  others <- seq_along(width)[-seq_along(plan$axis$at)]
  base <- rep_len(seq_along(plan$axis$at), length(others))
  loadings <- found$means$loadings
  covariance <- colSums(loadings[, others, drop = FALSE] * loadings[, base, drop = FALSE])
  contrast_limits(
    lapply(means, `[`, others), lapply(means, `[`, base), covariance, plan$contrast, z
  )
}

# The progressed state is a difference of two curves, so its error does not shrink as it nears 0.
with_gap_limits <- function(limits, plan, z) {
  is_gap <- rep_len(colSums(plan$design$mix != c(0, 1, 0)) == 0, length(limits$se))
  limits$lower[is_gap] <- pmax(limits$estimate - z * limits$se, 0)[is_gap]
  limits$upper[is_gap] <- pmin(limits$estimate + z * limits$se, state_scales(plan)$top)[is_gap]
  limits
}

inform_of_holding <- function(held_from, share = NULL) {
  if (any(is.finite(held_from))) {
    inform(
      c("Progression-free survival is above overall survival at some times, from about ",
        signif(min(held_from), 2), " on",
        if (!is.null(share)) c(", in ", signif(100 * share, 2), "% of the draws"),
        ". It was lowered to overall survival there."),
      c("For each result, the column `.held` has the share of the ",
        if (is.null(share)) "subjects" else "draws", " that this affects."), "curefit_message_held"
    )
  }
}
