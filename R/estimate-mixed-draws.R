# Draws and moments of an estimate that is made of several.

# Each draw comes from one of the `members`. Their numbers are as near to the weights as can be.
mixed_draws <- function(members, target, nsim, seed) {
  seed <- draw_seed(seed)
  source <- draw_sources(members$weights, nsim, seed)
  used <- sort(unique(source))
  drawn <- lapply(used, function(k) {
    in_member(names(members$estimates)[k], {
      estimate_draws(members$estimates[[k]], target, sum(source == k), member_seed(seed, k))
    })
  })
  table <- joined_table(lapply(drawn, `[[`, "table"))
  values <- matrix(NA_real_, nrow(table), nsim)
  for (j in seq_along(used)) values[, source == used[j]] <- drawn[[j]]$values
  coefficients <- joined_coefficients(lapply(drawn, `[[`, "coefficients"), match(source, used))
  list(coefficients = coefficients, table = table, values = values)
}

draw_sources <- function(weights, nsim, seed) {
  with_seed(replicate_seed(seed, 1), fixed_kind = TRUE, {
    findInterval((sample.int(nsim) - runif(1)) / nsim, cumsum(weights)[-length(weights)]) + 1
  })
}

# A row for each draw, from the matrix of its `source`, with NA for what that lacks.
joined_coefficients <- function(matrices, source) {
  used <- sort(unique(source))
  labels <- unique(unlist(lapply(matrices[used], colnames)))
  joined <- matrix(NA_real_, length(source), length(labels), dimnames = list(NULL, labels))
  for (k in used) joined[source == k, colnames(matrices[[k]])] <- matrices[[k]]
  joined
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
