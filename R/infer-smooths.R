# Tests of smooth terms, and of fits that have them.

# A row for each smooth: its effective degrees of freedom, and the test that it is 0 everywhere.
smooth_table <- function(fit) {
  tests <- vapply(fit$smooths, smooth_test, numeric(3), fit)
  table <- data.frame(t(tests), row.names = vapply(fit$smooths, `[[`, "", "label"))
  cbind(table, p.value = chisq_tail(table$statistic, table$test_df))
}

smooth_test <- function(smooth, fit) {
  is_free <- !smooth$names %in% names(fit$fixed)
  names <- smooth$names[is_free]
  test <- c(test_df = NA, statistic = NA)
  if (length(names) > 0 && all(is.finite(fit$vcov[names, names]))) {
    test <- if (ncol(smooth$range) == length(names) && all(is_free)) {
      variance_test(smooth, fit)
    } else {
      curve_test(
        fit$coefficients[names], fit$vcov[names, names],
        smooth$squares[is_free, is_free, drop = FALSE], length(names) - smooth$lost_test_df
      )
    }
  }
  c(edf = smooth_edf(smooth, fit), test)
}

smooth_edf <- function(smooth, fit) {
  max(sum(!smooth$names %in% names(fit$fixed)) - smooth$lost_df, 0)
}

# Wald's test on the curve's leading components. Wood (2013, Biometrika 100, 221) gives their
# number: the degrees of freedom for tests, rounded up unless they are just above a whole number.
curve_test <- function(coefficients, covariance, squares, df) {
  root <- t(penalty_axes(squares, scaled = TRUE))
  axes <- eigen(root %*% covariance %*% t(root), symmetric = TRUE)
  kept <- seq_len(min(max(ceiling(df - 0.05), 1), nrow(root)))
  components <- crossprod(axes$vectors[, kept, drop = FALSE], root %*% coefficients)
  c(test_df = length(kept), statistic = sum(components^2 / axes$values[kept]))
}

# The score test that a random effect has no variance. Its law is a weighted sum of chi-squares,
# which is matched to one chi-square by its mean and variance (Satterthwaite's method).
variance_test <- function(smooth, fit) {
  names <- smooth$names
  penalty <- Reduce(`+`, lapply(smooth$penalties, function(one) one$lambda * tcrossprod(one$root)))
  unroot <- try_or_null(backsolve(chol(penalty), diag(length(names))))
  precision <- try_or_null(crossprod(unroot, solve(model_covariance(fit)[names, names])))
  if (is.null(precision)) {
    return(c(test_df = NA, statistic = NA))
  }
  own <- if (is_robust(fit)) smooth$person else 1
  variance <- precision %*% fit$vcov[names, names] %*% t(precision) - diag(own, length(names))
  weights <- pmax(eigen(variance, symmetric = TRUE, only.values = TRUE)$values, 0)
  scale <- sum(weights^2) / sum(weights)
  score <- precision %*% fit$coefficients[names]
  c(test_df = sum(weights) / scale, statistic = sum(score^2) / scale)
}

print_smooths <- function(table) {
  if (!is.null(table)) {
    cat("\nSmooth terms (edf: effective degrees of freedom; the test is of no effect):\n")
    text <- format(round(table, 2), nsmall = 2)
    text$p.value <- format.pval(table$p.value, digits = 2, eps = 1e-4, scientific = FALSE)
    print(text)
  }
}

# A fit's `maximum` and `df` for a likelihood-ratio test against the `other`. A smooth that both
# have counts as shared evidence, like a prior. One that it has alone counts by its degrees of
# freedom.
as_tested_against <- function(fit, other) {
  is_shared <- function(one) any(vapply(other[["smooths"]], is_same_smooth, NA, one))
  alone <- Filter(Negate(is_shared), fit[["smooths"]])
  if (has_smooths(fit)) {
    fit$maximum <- fit$maximum + smooth_total(alone, "penalty")
    fit$df <- round(free_count(fit)) - smooth_total(alone, "lost_test_df")
  }
  fit
}

# Both fits, ready for that test. The smaller takes the larger one's smoothing parameters.
tested_pair <- function(null, alternative) {
  if (!has_smooths(null) && !has_smooths(alternative)) {
    return(list(null = null, alternative = alternative))
  }
  held <- held_like(null[["smooths"]], alternative[["smooths"]])
  if (has_smooths(null) && !identical(held, null$smooths) && inherits(null, "cure_fit")) {
    setup <- setup_again(null, list(), null$formula, null$data, kept_extras(null, null$data))
    null <- run_fit(replace(on_kernels_of(setup, null), "smooths", list(held)))
  }
  pair <- list(
    null = as_tested_against(null, alternative), alternative = as_tested_against(alternative, null)
  )
  # A smooth that has shrunk to nothing was still free to move.
  if (length(smooth_names(alternative)) > length(smooth_names(null))) {
    pair$alternative$df <- max(pair$alternative$df, pair$null$df + 1)
    pair$alternative$maximum <- max(pair$alternative$maximum, pair$null$maximum)
  }
  pair
}
