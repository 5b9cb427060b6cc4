# Predictions for the rows of a design, from which the verbs make their tables.

# A list of `estimate`, `se`, and Wald's `lower`, `upper` and `spread`, for each row of `design` at
# each of `at`, or, if `paired`, at its own. With `z = 0` it has only the estimates.
predict_design <- function(object, design, type, at = 0, z = 0, paired = FALSE) {
  if (is.null(design)) {
    return(lapply(c(estimate = 0, se = 0, lower = 0, upper = 0, spread = 0), numeric))
  }
  if (is_system(object)) {
    return(predict_states(object, design, type, at, paired))
  }
  check_has_estimate(object)
  call_rust(rust_predict, c(native_cohort(object, design), list(
    type = type, at = as.double(at), z = z, paired = paired
  )))
}

# As native_average(), for a fit that may have failed.
average_design <- function(object, ...) {
  check_has_estimate(object)
  native_average(object, ...)
}

# The same estimates under each of `others` of the fit's estimate, as the columns of a matrix.
repeat_design <- function(fit, others, design, weights, type, at, draws_of = uncertain_draws) {
  evaluate <- function(design, others) {
    values <- if (is_system(fit)) {
      state_values(fit, design, type, at, weights, others = others)$estimate
    } else if (!is.null(design)) {
      call_rust(rust_repeat, c(native_cohort(fit, design), list(
        others = others, type = type, at = as.double(at), weights = as.double(weights)
      )))
    }
    matrix(as.double(values), ncol = length(others))
  }
  if (!has_uncertain_values(fit) || !is.null(design$is_unchanged)) {
    return(evaluate(design, others))
  }
  under_uncertain_values(fit, others, design, evaluate, draws_of)
}

# A plan's values under each of `estimates`, held against the first group's if it has a contrast.
repeated_values <- function(fit, plan, estimates, ...) {
  at <- plan$axis$at
  values <- repeat_design(fit, estimates, plan$design, plan$weights, plan$quantity, at, ...)
  if (has_contrast(plan)) against_first(values, length(at), plan$contrast) else values
}

# A plan's values under the fit's coefficients.
point_values <- function(fit, plan) {
  if (is_by_row(plan)) {
    return(predict_design(fit, plan$design, plan$quantity, plan$axis$at)$estimate)
  }
  if (is_system(fit)) {
    return(state_means(fit, plan)$estimate)
  }
  check_has_estimate(fit)
  repeated_values(fit, plan, list(native_estimate(fit)))[, 1]
}

# For each value of a plan, without its contrast: the `scale` of its Wald limits, that scale's
# `bound`, and the `floor` and `top` of its range.
plan_scales <- function(fit, plan) {
  if (is.null(plan$design)) {
    return(list(scale = character(), bound = numeric(), floor = numeric(), top = numeric()))
  }
  if (is_system(fit)) {
    return(state_scales(plan))
  }
  found <- call_rust(rust_scales, native_plan(fit, plan))
  if (!is_by_row(plan)) {
    scale <- ifelse(found$floor < 0, "identity", ifelse(is.finite(found$top), "logit", "log"))
    found[c("scale", "bound")] <- list(scale, found$top)
  }
  found
}

native_plan <- function(fit, plan) {
  c(native_cohort(fit, plan$design), list(
    type = plan$quantity, at = as.double(plan$axis$at), weights = as.double(plan$weights)
  ))
}

# A prediction for each `wanted` row at its own time, and 0 for the others.
paired_prediction <- function(fit, design, type, times, wanted) {
  values <- numeric(design$rows)
  rows <- which(wanted)
  if (length(rows) > 0) {
    chosen <- select_design(design, rows)
    values[rows] <- predict_design(fit, chosen, type, times[rows], paired = TRUE)$estimate
  }
  values
}

# What each of `backgrounds` gives alone: the prediction of a model with no hazard to speak of.
expected_values <- function(backgrounds, type, at, paired = FALSE) {
  model <- written_model(~1, "none", "exponential", coef = c(rate = 1e-200))
  design <- new_design(model, new_table(list(), length(backgrounds)))$design
  design$backgrounds <- backgrounds
  predict_design(model, design, type, at, paired = paired)$estimate
}

is_by_row <- function(plan) is.null(plan$contrast) && length(plan$weights) == 1

# For a `design` that is at hand: each of its rows, or with `weights` their mean.
design_plan <- function(design, quantity, at = 0, weights = 1) {
  list(
    design = design, weights = as.double(weights), quantity = quantity, axis = list(at = at),
    discount = 0, rows = all_rows(new_table(list(), design$rows %/% length(weights)))
  )
}

all_rows <- function(variables) list(variables = variables, complete = seq_len(nrow(variables)))
