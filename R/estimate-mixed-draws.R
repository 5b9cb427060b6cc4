# Draws and moments of an estimate that is made of several.

# Each draw comes from one of the `members`. Their numbers are as near to the weights as can be.
mixed_draws <- function(members, target, nsim, seed) {
  seed <- draw_seed(seed)
  source <- with_seed(replicate_seed(seed, 1), fixed_kind = TRUE, {
    ends <- cumsum(members$weights)[-length(members$weights)]
    findInterval((sample.int(nsim) - runif(1)) / nsim, ends) + 1
  })
  used <- sort(unique(source))
  drawn <- lapply(used, function(k) {
    in_member(names(members$estimates)[k], {
      estimate_draws(members$estimates[[k]], target, sum(source == k), member_seed(seed, k))
    })
  })
  table <- joined_table(lapply(drawn, `[[`, "table"))
  labels <- unique(unlist(lapply(drawn, function(one) colnames(one$coefficients))))
  coefficients <- matrix(NA_real_, nsim, length(labels), dimnames = list(NULL, labels))
  values <- matrix(NA_real_, nrow(table), nsim)
  for (j in seq_along(used)) {
    coefficients[source == used[j], colnames(drawn[[j]]$coefficients)] <- drawn[[j]]$coefficients
    values[, source == used[j]] <- drawn[[j]]$values
  }
  list(coefficients = coefficients, table = table, values = values)
}

# The covariance is that within the members, plus `between` times that of their estimates.
mixed_moments <- function(members, targets, between = 1) {
  is_kept <- members$weights > 1e-4
  weights <- members$weights[is_kept] / sum(members$weights[is_kept])
  each <- lapply(members$estimates[is_kept], estimate_moments, targets)
  if (any(lengths(each) == 0)) {
    return(NULL)
  }
  mean_of <- function(value) {
    Reduce(`+`, Map(function(one, weight) weight * value(one), each, weights))
  }
  centre <- mean_of(function(one) one$estimate)
  list(estimate = centre, covariance = mean_of(function(one) {
    one$covariance + between * tcrossprod(one$estimate - centre)
  }))
}
