# Predictions for the rows of a design, from which the verbs make their tables.

# A list of `estimate`, `se`, and Wald's `lower`, `upper` and `spread`, for each row of `design` at
# each of `at`, or, if `paired`, at its own. With `z = 0` only the estimates are computed.
predict_design <- function(object, design, type, at = 0, z = 0, paired = FALSE,
                           backgrounds = NULL) {
  if (is.null(design)) {
    return(lapply(c(estimate = 0, se = 0, lower = 0, upper = 0, spread = 0), numeric))
  }
  check_has_estimate(object)
  call_rust(rust_predict, c(native_cohort(object, design), list(
    type = type, at = as.double(at), z = z, paired = paired, backgrounds = backgrounds
  )))
}

# The same, with the limits that `interval` asks for.
predict_limits <- function(object, design, type, at, z, interval, backgrounds = NULL,
                           values = predict_design(object, design, type, at, z)) {
  chosen <- in_doubt(object, values$spread, interval)
  row <- (chosen - 1) %/% length(at) + 1
  own_at <- at[(chosen - 1) %% length(at) + 1]
  if (length(chosen) > 1 && is.null(backgrounds)) {
    patterns <- distinct_design(select_design(design, row))
    row <- row[patterns$rows[patterns$pattern]]
  }
  first <- first_alike(list(row, own_at), length(chosen))
  kept <- unique(first)
  wanted <- list(
    design = design, weights = 1, at = as.double(own_at[kept]), backgrounds = backgrounds,
    own = list(type = type, groups = as.double(row[kept]))
  )
  with_limits(object, values, chosen, wanted, z, interval, match(first, kept))
}

# Weighted means of a prediction over consecutive groups of `length(weights)` rows of `design`, with
# `at` varying fastest: a list of `estimate` and `covariance`.
average_design <- function(object, design, weights, type = "cure", at = 0, backgrounds = NULL) {
  check_has_estimate(object)
  call_rust(rust_average, c(native_cohort(object, design), list(
    type = type, at = as.double(at), weights = as.double(weights), backgrounds = backgrounds
  )))
}

# A prediction for each `wanted` row at its own time, and 0 for the others.
own_prediction <- function(fit, design, type, times, wanted) {
  values <- numeric(design$rows)
  rows <- which(wanted)
  if (length(rows) > 0) {
    chosen <- select_design(design, rows)
    values[rows] <- predict_design(fit, chosen, type, times[rows], paired = TRUE)$estimate
  }
  values
}

with_errors <- function(mean) list(estimate = mean$estimate, se = sqrt(abs(diag(mean$covariance))))

# The cure fraction averaged over the fit's subjects, as from predict_limits().
mean_cure <- function(fit, z, interval, design = fit_design(fit)) {
  weights <- as.double(row_weights(fit))
  mean <- with_errors(average_design(fit, design, weights))
  values <- c(mean, bounded_limits(mean$estimate, mean$se, z))
  chosen <- in_doubt(fit, values$spread, interval)
  members <- if (length(chosen) > 0) distinct_design(design, weights)[c("design", "weights")]
  wanted <- c(members, list(at = 0, own = list(type = "cure", groups = 1)))
  with_limits(fit, values, chosen, wanted, z, interval)
}

check_prediction_size <- function(count, repeats) {
  if (as.double(count) * repeats > limits$rows) {
    abort(
      c("The prediction would have ", plain_number(as.double(count) * repeats),
        " rows, and the limit is ", plain_number(limits$rows), "."),
      "Use fewer rows or times in each call."
    )
  }
}
