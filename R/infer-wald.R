# Limits from the normal approximation.

level_labels <- function(level) {
  paste(format(50 * (1 + c(-level, level)), trim = TRUE, scientific = FALSE, digits = 3), "%")
}

# `parameters` gives the `scale`, `lower` and `upper` of each estimate.
wald_limits <- function(estimate, se, parameters, z) {
  limit <- function(reach) {
    plain <- pmin(pmax(estimate + reach, parameters$lower), parameters$upper)
    moved <- ifelse(parameters$scale == "log", estimate * exp(reach / estimate), plain)
    setNames(ifelse(se == 0, estimate, moved), names(estimate))
  }
  cbind(limit(-z * se), limit(z * se))
}
