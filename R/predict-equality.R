# Tests of contrasts: that each is null, and that those of several subgroups are equal.

# A contrast on the scale on which no difference is 0.
on_test_scale <- function(values, contrast) {
  if (contrast == "ratio") suppressWarnings(log(values)) else values
}

# The table of contrasts, with a p-value that is below `1 - level` exactly when its limits leave out
# no difference. Where the estimate gave none, the limit on that side stands for so many standard
# errors. For Wald limits, that is the Wald test.
with_p_values <- function(table, contrast, level) {
  ends <- lapply(table[c(".estimate", ".lower", ".upper")], on_test_scale, contrast)
  centre <- ends$.estimate
  reach <- abs(centre - ifelse(centre > 0, ends$.lower, ends$.upper))
  from_limits <- 2 * pnorm(-level_quantile(level) * abs(centre) / reach)
  given <- table[[".p.value"]] %||% from_limits
  agrees <- (given < 1 - level) == (ends$.lower > 0 | ends$.upper < 0)
  table$.p.value <- ifelse(agrees %in% TRUE, given, from_limits)
  table$.p.value[is.nan(table$.p.value)] <- NA
  table[c(setdiff(names(table), ".p.value"), ".p.value")]
}

# From the `estimate` and `covariance` of some means to those of their contrasts, on the test scale.
# `others` and `base` are the positions of the two means of each contrast.
contrast_moments <- function(means, others, base, contrast) {
  covariance <- means$covariance / if (contrast == "ratio") tcrossprod(means$estimate) else 1
  values <- on_test_scale(means$estimate, contrast)
  across <- covariance[others, , drop = FALSE] - covariance[base, , drop = FALSE]
  list(
    estimate = values[others] - values[base],
    covariance = across[, others, drop = FALSE] - across[, base, drop = FALSE]
  )
}

# The joint covariance of more values than this would take too long.
most_tested_values <- 3000

# For each time, Wald's test that every contrast is the same in all the subgroups. Each has one of
# the `targets`, and a table with the rows of this `table`. NULL if the estimate has no covariance.
equality_test <- function(x, targets, table) {
  count <- length(targets)
  moments <- if (count > 1 && count * nrow(table) <= most_tested_values) {
    suppressWarnings(estimate_moments(x, targets))
  }
  if (is.null(moments)) {
    return(NULL)
  }
  axis <- table[intersect(c(".time", ".p", ".state"), names(table))]
  points <- split(seq_len(nrow(table)), first_alike(axis, nrow(table)))
  tests <- vapply(points, FUN.VALUE = numeric(2), function(rows) {
    others <- c(outer(rows, nrow(table) * seq_len(count - 1), `+`))
    wald_statistic(contrast_moments(moments, others, rep(rows, count - 1), "difference"))
  })
  data.frame(
    take_rows(axis, vapply(points, min, 1)), statistic = tests[1, ], df = tests[2, ],
    p.value = ifelse(tests[2, ] > 0, pchisq(tests[1, ], tests[2, ], lower.tail = FALSE), NA),
    row.names = NULL
  )
}

# The statistic and its degrees of freedom. Directions in which the model allows no variation are
# left out.
wald_statistic <- function(moments) {
  if (!all(is.finite(c(moments$estimate, moments$covariance)))) {
    return(c(NA, NA))
  }
  parts <- eigen(moments$covariance, symmetric = TRUE)
  is_kept <- parts$values > max(1e-9 * parts$values[1], 1e-16)
  scores <- crossprod(parts$vectors[, is_kept, drop = FALSE], moments$estimate)
  c(sum(scores^2 / parts$values[is_kept]), sum(is_kept))
}

# Whether some fit has a term with one of the variables that are `set` and one of the `others`.
has_interaction <- function(fits, set, others) {
  parts <- unlist(lapply(fits, `[[`, "parts"), recursive = FALSE)
  labels <- unlist(lapply(parts, attr, "term.labels"))
  any(vapply(labels, FUN.VALUE = NA, function(label) {
    used <- all.vars(str2lang(label))
    any(set %in% used) && any(setdiff(others, set) %in% used)
  }))
}

# What a reader of the contrasts must know, if the model doesn't let them differ freely.
subgroup_caution <- function(x, asked) {
  set <- names(asked$settings)
  if (length(asked$related) == 0) {
    paste0(
      "The model has no term in ", code(names(asked$subgroups)), ", so these contrasts differ ",
      "only by the subgroups' other covariates, and there is no test that they are equal."
    )
  } else if (!inherits(x, "cure_list") && !has_interaction(member_fits(x), set, asked$related)) {
    paste0(
      "The model has no interaction of ", code(set), " with ", code(asked$related), ", so it ",
      "takes the effect to be the same in all the subgroups, on its own scale. To test that, add ",
      "an interaction."
    )
  }
}

# From the draws that an estimate holds.
#' @export
estimate_moments.default <- function(x, targets) { # nolint: object_name_linter.
  if (is.finite(held_draws(x))) {
    draws <- lapply(targets, function(target) estimate_draws(x, target, held_draws(x), NULL)$values)
    draws <- on_test_scale(do.call(rbind, draws), targets[[1]]$contrast)
    list(estimate = apply(draws, 1, median), covariance = cov(t(draws)))
  }
}
