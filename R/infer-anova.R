#' Likelihood-ratio tests for cure models
#'
#' `anova()` tests each fit against the next larger one. It knows which families and baselines are
#' special cases of others. It refuses fits that are not nested, or that have different rows.
#'
#' The smaller model may lie on a boundary of the larger, as the Bernoulli does for the COM-Poisson.
#' The p-value then comes from an equal mixture of two chi-squared distributions, with `df - 1` and
#' `df` degrees of freedom (Self and Liang, 1987). In small samples, [cure_test()] is safer.
#'
#' `family = "none"` is the boundary of a mixture model at which nobody is cured, so `anova()` can
#' test for cure. It is also a boundary of a Poisson model under proportional hazards, and of a
#' geometric model under proportional odds. That needs a baseline that keeps its form under the
#' effect, as the Weibull does under proportional hazards. If the incidence part has a continuous
#' term or several factors, use [cure_test()].
#'
#' Fits may differ in their strata, and in their random intercepts. A standard deviation of 0 is a
#' boundary. A test of two standard deviations at once is conservative. With `cluster`, the
#' statistic is divided by the mean factor by which clusters multiply the variances of the tested
#' coefficients (Rao and Scott).
#'
#' Under Firth's penalty, the smaller model is fitted again under the larger one's penalty, as in
#' the packages logistf and coxphf. It must be the larger with some coefficients fixed or left out.
#'
#' With smooth terms the test is approximate. A smooth term that is in both fits is given the
#' smoothness that it has in the larger fit. A smooth term that is only in the larger fit adds its
#' effective degrees of freedom. Those are corrected for the bias from smoothing, and are at least
#' 1.
#'
#' To test the terms of one fit, see [drop1.cure_fit()].
#'
#' @param object A [cure_fit()].
#' @param ... For `anova()`, further fits.
#' @param test Only the likelihood-ratio test exists, as `"Chisq"` or `"LRT"`.
#' @return `anova()` gives a data frame with a row for each fit, the smallest first: `loglik`, `df`,
#'   `statistic`, `test_df`, `on_edge` (whether the smaller model is on a boundary) and `p.value`.
#' @references Self, S. G. and Liang, K.-Y. (1987). Asymptotic properties of maximum likelihood
#'   estimators and likelihood ratio tests under nonstandard conditions. *Journal of the American
#'   Statistical Association*, 82, 605-610.
#' @examples
#' mixture <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' anova(mixture, update(mixture, family = "com-poisson"))
#' @export
anova.cure_fit <- function(object, ..., test = "Chisq") {
  local_progress("Testing")
  match_choice(test, c("Chisq", "LRT"), "test")
  anova_table(lapply(list(object, ...), check_fit, "..."), likelihood_ratio, model_label)
}

# `test` holds one fit against the next larger one, and `label` describes a fit.
anova_table <- function(fits, test, label) {
  object <- estimate_fit(fits[[1]])
  if (length(fits) < 2) {
    abort(
      "`anova()` needs two or more fits.",
      if (!is_system(object)) "To test the terms of one fit, use `drop1()`."
    )
  }
  fits <- fits[order(vapply(fits, free_count, 1))]
  tests <- Map(test, fits[-length(fits)], fits[-1])
  column <- function(name) c(NA, unlist(lapply(tests, `[[`, name)))
  structure(
    data.frame(
      loglik = vapply(fits, `[[`, 1, "loglik"), df = unlist(lapply(fits, `[[`, "df")),
      statistic = column("statistic"), test_df = column("df"), on_edge = column("on_edge"),
      p.value = column("p.value"), row.names = NULL
    ),
    class = c("cure_anova", "anova", "data.frame"), heading = vapply(fits, label, ""),
    is_adjusted = if (is_robust(object)) TRUE, adjustment = adjustment_note(object),
    has_priors = if (length(object[["priors"]]) > 0) TRUE, penalty = object[["penalty"]]
  )
}

likelihood_ratio <- function(null, alternative) {
  check_same_additions(null, alternative)
  pair <- tested_pair(on_same_kernels(null, alternative), alternative)
  null <- pair$null
  alternative <- pair$alternative
  nest <- nesting(null, alternative)
  is_penalised <- !is.null(null[["penalty"]])
  statistic <- ratio_statistic(
    null, alternative,
    if (is_penalised) penalised_maximum(null, alternative, nest) else null$maximum, nest
  )
  if (statistic > 1e-7) statistic <- statistic / tested_effect(null, alternative, nest$df)
  ratio_test(statistic, nest)
}

# `lower` is the smaller model's maximum.
ratio_statistic <- function(null, alternative, lower, nest) {
  if ("failed" %in% c(null$status, alternative$status)) {
    abort("A fit that failed has no maximum to test.", "Refit it until it converges.")
  }
  statistic <- 2 * (alternative$maximum - lower)
  # A cure fraction that is estimated on its edge is unidentified, and that is in the law.
  is_at_edge <- "cure" %in% nest$edges && statistic < 0.02
  if (!is_regular(null$status) || !(is_regular(alternative$status) || is_at_edge)) {
    warn(
      "One of the fits is unidentified, so the chi-squared test may not be valid.",
      "Prefer `cure_test()`."
    )
  }
  if ("cure" %in% nest$edges && !is_saturated(part_span(alternative, "incidence")$free)) {
    warn(
      c("With no cure, these incidence slopes have no meaning, and can overfit a few censored ",
        "subjects. So this p-value may be much too small."),
      "Use `cure_test()`, or leave at most one factor in the incidence part."
    )
  }
  if (statistic < -0.02) {
    abort(
      "The larger model has the lower likelihood, so its fit missed its maximum.",
      "Refit it with `cure_control(starts = 50)`, or `start` it from the smaller fit."
    )
  }
  max(statistic, 0)
}

ratio_test <- function(statistic, nest) {
  list(
    statistic = statistic, df = nest$df, on_edge = length(nest$edges) > 0,
    p.value = lrt_p_value(statistic, nest)
  )
}

# Firth's penalty depends on which coefficients are free. So, as in Heinze and Schemper's test, the
# smaller model is the larger with some of them held, under the larger one's penalty.
penalised_maximum <- function(null, alternative, nest) {
  tested <- setdiff(free_names(alternative), free_names(null))
  start <- setNames(numeric(length(alternative$coefficients)), names(alternative$coefficients))
  start[names(nest$held)] <- nest$held
  shared <- intersect(names(start), names(null$coefficients))
  start[shared] <- null$coefficients[shared]
  problem <- native_problem(alternative)
  problem$start <- native_estimate(with_coefficients(alternative, start))
  is_subset <- length(tested) == nest$df && length(nest$edges) == 0 &&
    null$dist == alternative$dist && identical(null$knots, alternative$knots) &&
    have_same_columns(null, alternative)
  highest <- if (is_subset) {
    call_rust(rust_held_maximum, c(problem, list(
      positions = as.double(match(tested, names(start))), values = unname(start[tested])
    )))
  }
  if (!isTRUE(is.finite(highest))) {
    abort(
      c("Under Firth's `penalty`, the smaller model must be the larger with some coefficients ",
        "held inside their ranges."),
      "Make it with `update(fit, fixed = )`, or use `confint()` on the larger."
    )
  }
  highest
}

# Whether each coefficient that the fits share by name multiplies the same column in both.
have_same_columns <- function(null, alternative) {
  columns <- lapply(list(null, alternative), function(fit) {
    design <- unfolded_design(fit_design(fit))
    design_matrix(design$parts, design$rows)
  })
  shared <- intersect(colnames(columns[[1]]), colnames(columns[[2]]))
  isTRUE(all.equal(c(columns[[1]][, shared]), c(columns[[2]][, shared])))
}

tested_effect <- function(null, alternative, df) {
  if (!is_robust(alternative)) {
    return(1)
  }
  tested <- setdiff(free_names(alternative), free_names(null))
  effect <- if (length(tested) == df || has_smooths(alternative)) design_effect(alternative, tested)
  if (is.null(effect) && !is_clustered(alternative)) effect <- weights_effect(alternative)
  if (!isTRUE(effect > 0)) {
    abort(
      c("With `cluster` or `robust`, the larger model must be the smaller with further ",
        "coefficients, each with a standard error."),
      "Write it so, or use `confint()` or `car::linearHypothesis()` on the larger."
    )
  }
  effect
}

#' @export
print.cure_anova <- function(x, digits = 4, ...) {
  labels <- attr(x, "heading")
  numbered <- paste0(seq_along(labels), ": ", labels, recycle0 = TRUE)
  writeLines(c("Likelihood-ratio test", "", numbered, ""))
  text <- format(as.data.frame(x), digits = digits, nsmall = 3)
  text[is.na(x)] <- ""
  print(text)
  if (any(x$on_edge, na.rm = TRUE)) {
    cat("On a boundary, p is from an equal mixture of two chi-squared distributions.\n")
  }
  if (isTRUE(attr(x, "is_adjusted"))) {
    writeLines(attr(x, "adjustment") %||% "The statistics are adjusted for clusters.")
  }
  if (isTRUE(attr(x, "has_priors"))) cat("The statistics count the priors too.\n")
  if (!is.null(attr(x, "penalty"))) cat("The statistics count Firth's penalty too.\n")
  invisible(x)
}
