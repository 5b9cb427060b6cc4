# The contrast of two estimates that were made separately.
#
# Their correlation is that of the subjects' influence on the two, as when estimating equations are
# stacked. Limits that are not Wald's are combined by the method of variance estimates recovery: the
# lower limit of a - b is a - b - sqrt(p^2 + q^2 - 2 r p q), where p is the distance from a to its
# lower limit and q that from b to its upper (Zou and Donner, 2008, Statistics in Medicine 27,
# 1693-1702). A ratio is a difference of logarithms.

paired_contrast <- function(pair, tables, target, level, interval) {
  contrast <- target$contrast
  values <- lapply(tables, table_values)
  estimate <- contrasted(values[[1]]$estimate, values[[2]]$estimate, contrast)
  if (interval == "none") {
    return(without_limits(estimate))
  }
  if (identical(pair[[1]], pair[[2]])) {
    return(list(estimate = estimate, se = 0 * estimate, lower = estimate, upper = estimate))
  }
  is_changed <- !all(vapply(pair, inherits, NA, c("cure_fit", "cure_model")))
  if (is_changed && have_same_source(pair[[1]], pair[[2]])) {
    return(shared_contrast(pair, estimate, target, level))
  }
  pair <- lapply(pair, scenario_content)
  # Any warning about these plans came with the tables.
  plans <- suppressWarnings(lapply(lapply(pair, estimate_fit), target$plan))
  correlation <- estimate_correlation(pair, plans)
  means <- Map(values, pair, plans, f = function(one, member, plan) {
    c(one[c("estimate", "se")], plan_scales(estimate_fit(member), plan)["top"])
  })
  covariance <- correlation * means[[1]]$se * means[[2]]$se
  found <- contrast_limits(means[[1]], means[[2]], covariance, contrast, level_quantile(level))
  is_wald <- interval == "wald" | (all(vapply(pair, inherits, NA, "cure_fit")) &
                                     !values[[1]]$is_profile & !values[[2]]$is_profile)
  recovered <- recovered_limits(values[[1]], values[[2]], correlation, contrast)
  for (side in names(recovered)) found[[side]][!is_wald] <- recovered[[side]][!is_wald]
  found[c("estimate", "se", "lower", "upper")]
}

# Two scenarios of one estimate have percentile limits, from the same draws of it.
shared_contrast <- function(pair, estimate, target, level) {
  count <- min(held_draws(pair[[1]]), 4000)
  draws <- lapply(pair, function(member) {
    apart <- replace(target, "contrast", "none")
    suppressMessages(estimate_draws(member, apart, count, seed = 1)$values)
  })
  found <- draw_summary(contrasted(draws[[1]], draws[[2]], target$contrast), level_quantile(level))
  c(list(estimate = estimate), found[c("se", "lower", "upper")])
}

recovered_limits <- function(a, b, correlation, contrast) {
  scale <- make.link(if (contrast == "ratio") "log" else "identity")$linkfun
  reach <- function(of_a, of_b) {
    p <- abs(scale(a[[of_a]]) - scale(a$estimate))
    q <- abs(scale(b[[of_b]]) - scale(b$estimate))
    ifelse(is.infinite(p + q), Inf, sqrt(pmax(p^2 + q^2 - 2 * correlation * p * q, 0)))
  }
  centre <- scale(a$estimate) - scale(b$estimate)
  limits <- list(lower = centre - reach("lower", "upper"), upper = centre + reach("upper", "lower"))
  lapply(limits, function(x) replace(if (contrast == "ratio") exp(x) else x, is.nan(x), NA))
}

warn_if_unpaired <- function(pair) {
  if (may_share_subjects(lapply(pair, estimate_fit)) && !have_same_source(pair[[1]], pair[[2]])) {
    warn(
      c(quoted(names(pair)), " share subjects, but are taken to be independent. So the ",
        "uncertainty of their contrast is probably too large."),
      c("`cure_average()` allows for shared subjects between fits that keep their data, and ",
        "have no Cox baseline or prior. Or fit one model, and use `by`."), "curefit_warning_pairing"
    )
  }
}

# For each value of the plans.
estimate_correlation <- function(pair, plans) {
  shared <- shared_subjects(lapply(pair, estimate_fit))
  influence <- if (!is.null(shared) && all(vapply(pair, has_influence, NA))) {
    aligned_influence(pair, Map(subject_influence, pair, plans), shared)
  }
  if (is.null(influence)) {
    warn_if_unpaired(pair)
    return(0)
  }
  sizes <- sqrt(colSums(influence[[1]]^2) * colSums(influence[[2]]^2))
  ifelse(sizes > 0, colSums(influence[[1]] * influence[[2]]) / sizes, 0)
}

has_influence <- function(x) {
  inherits(x, "cure_fit") && !any(has_uncertain_values(x), is_cox(x), has_smooths(x)) &&
    !has_additions(x) && is_regular(x$status) && !any(x$parameters$standing == "extreme")
}

# A row for each subject, and a column for each value of the plan.
subject_influence <- function(fit, plan) {
  input <- native_plan(fit, plan)
  input$estimate <- list(coefficients = fit$coefficients)
  gradients <- matrix(call_rust(rust_gradients, input), length(fit$coefficients))
  free <- fit$parameters$standing == "estimated"
  natural <- gradients[free, , drop = FALSE] / working_slopes(fit)[free]
  row_derivatives(fit)$influence[, free, drop = FALSE] %*% natural
}

# Both with a row for each independent unit: a cluster, a group or a subject. NULL if the clusters
# of some subjects are not known.
aligned_influence <- function(fits, influence, shared) {
  labels <- lapply(fits, function(fit) label_column(fit, "cluster") %||% label_column(fit, "group"))
  counts <- vapply(influence, nrow, 1L)
  k <- Position(Negate(is.null), labels)
  if (!is.na(k)) {
    units <- labels[[k]][shared[[k]]]
    by_unit <- function(one, rows) rowsum(one[rows, , drop = FALSE], units)
    return(if (all(counts == length(units))) Map(by_unit, influence, shared))
  }
  alone <- Map(function(count, rows) seq_len(count)[-rows], counts, shared)
  rows <- list(
    c(shared[[1]], alone[[1]], alone[[2]] * NA), c(shared[[2]], alone[[1]] * NA, alone[[2]])
  )
  Map(fits, influence, rows, f = function(fit, one, rows) {
    # A whole weight stands for so many independent people.
    one <- (one / if (has_counts(fit)) sqrt(row_weights(fit)) else 1)[rows, , drop = FALSE]
    replace(one, is.na(rows), 0)
  })
}
