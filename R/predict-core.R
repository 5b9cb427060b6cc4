# Predictions for the rows of a design, from which the verbs make their tables.

# A list of `estimate`, `se`, `lower` and `upper` for each row of `design` at each of `at`, or, if
# `paired`, at its own. With `z = 0` only the estimates are computed.
predict_design <- function(object, design, type, at = 0, z = 0, paired = FALSE,
                           backgrounds = NULL) {
  if (is.null(design)) {
    return(list(estimate = numeric(), se = numeric(), lower = numeric(), upper = numeric()))
  }
  check_has_estimate(object)
  call_rust(rust_predict, c(native_cohort(object, design), list(
    type = type, at = as.double(at), z = z, paired = paired, backgrounds = backgrounds
  )))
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

# Limits for a quantity between 0 and `top`, by the delta method on the logit or log scale.
bounded_limits <- function(estimate, se, z, top = 1) {
  ratio <- estimate / top
  # At either end, what is left of a standard error is rounding.
  is_certain <- !is.na(se) & (se == 0 | estimate == 0 | estimate >= top * (1 - 1e-9))
  ratio[which(is_certain)] <- 0
  spread <- exp(ifelse(is_certain, 0, z * se / (estimate * (1 - ratio))))
  list(
    lower = estimate / (ratio + (1 - ratio) * spread),
    upper = estimate / (ratio + (1 - ratio) / spread)
  )
}

with_errors <- function(mean) list(estimate = mean$estimate, se = sqrt(abs(diag(mean$covariance))))

# The cure fraction averaged over the fit's subjects: `estimate`, `se`, `lower` and `upper`.
mean_cure <- function(fit, z = qnorm(0.975)) {
  mean <- with_errors(average_design(fit, fit_design(fit), row_weights(fit)))
  c(mean, bounded_limits(mean$estimate, mean$se, z))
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
