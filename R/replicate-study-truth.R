# What a study's estimates are held against: true cure fractions, curves and coefficients.

most_patterns <- 50

# The `rows` at which each fit predicts, the true `cure` and `survival` there, and which of those
# rows stand for the patterns of cure and for the patterns of the whole curve.
study_targets <- function(model, population, pilots) {
  design <- population$design
  cure <- predict_design(model, design, "cure")$estimate
  timeless <- c("incidence", "activation")
  deciding <- c(timeless, if (is_ordinary(model) && any(cure > 0)) c("latency", "anc"))
  cures <- pattern_rows(model, population, pilots, cure, deciding)
  curves <- pattern_rows(model, population, pilots, cure, c(timeless, "latency", "anc"))
  rows <- unique(c(cures, curves))
  patterns <- select_design(design, rows)
  times <- study_times(model, patterns)
  list(
    rows = rows, times = times,
    cure = setNames(cure[cures], pattern_terms("cure", names(cures))),
    survival = matrix(predict_design(model, patterns, "survival", times)$estimate, length(times)),
    cure_columns = match(cures, rows),
    curve_columns = setNames(match(curves, rows), pattern_terms("survival", names(curves)))
  )
}

pattern_terms <- function(quantity, labels) {
  make.unique(ifelse(nzchar(labels), paste0(quantity, ": ", labels), quantity), sep = " #")
}

# A row for each pattern of the variables that the truth or any fit has in these roles, named by its
# label. Too many patterns give way to subjects at evenly spaced ranks of the true `cure`.
pattern_rows <- function(model, population, pilots, cure, roles) {
  used <- function(object) {
    part_variables(object, names(object$parts)[part_role(names(object$parts)) %in% roles])
  }
  covariates <- population$variables[intersect(used(model), names(population$variables))]
  fitted <- lapply(unname(pilots), function(pilot) fit_variables(pilot$fit, used(pilot$fit)))
  variables <- do.call(c, lapply(c(list(covariates), fitted), as.list))
  variables <- variables[!duplicated(names(variables))]
  first <- first_alike(variables, length(cure))
  # Labels and their order come from plain columns, and don't depend on the locale.
  plain <- Filter(function(x) is.null(dim(x)), variables)
  sorted <- function(...) do.call(order, c(list(...), unname(plain), list(first, method = "radix")))
  rows <- intersect(sorted(), first)
  if (length(rows) > most_patterns) {
    ranks <- ceiling((seq_len(most_patterns) - 0.5) * length(cure) / most_patterns)
    rows <- intersect(rows, first[sorted(signif(cure, 8))[ranks]])
  }
  labels <- if (length(plain) > 0) pattern_labels(lapply(plain, `[`, rows))
  setNames(rows, labels %||% character(length(rows)))
}

# From 0 to the time by which 99% of the uncured of every pattern have had the event, and closest
# where events are. Rounding keeps the times, which a checkpoint holds, the same on any machine.
study_times <- function(model, patterns) {
  events <- predict_design(model, patterns, "uncured_quantile", seq(0.01, 0.99, 0.02))$estimate
  events <- c(0, events[is.finite(events)])
  shares <- seq(0, 1, length.out = 25)
  sort(unique(signif(c(quantile(events, shares, names = FALSE), max(events) * shares), 4)))
}

# The true value of each of a pilot's coefficients, or NA where the model gives it none.
true_coefficients <- function(model, population, pilot) {
  fit <- pilot$fit
  truth <- setNames(rep(NA_real_, length(fit$coefficients)), names(fit$coefficients))
  # Without the true random intercepts, a coefficient is no longer an effect within a group.
  if (!has_true_groups(model, population$design, pilot)) {
    return(truth)
  }
  parts <- match_parts(model, unfolded_design(population$design), fit)
  count <- match_count(model, fit, parts, pilot$design, population$design)
  values <- c(
    # Without activation, these links are of the cure fraction itself, in any family.
    if (!is.null(count) || is_cure_link(model, fit)) true_incidence(model, fit, parts),
    if (!is.null(count)) c(count$phi, true_latency(model, fit, parts), true_spreads(model, fit))
  )
  values <- values[intersect(names(values), names(truth))]
  replace(truth, names(values), values)
}

has_true_groups <- function(model, true_design, pilot) {
  groups <- lapply(list(true_design, pilot$design), function(design) {
    match(design$marks$group, design$marks$group)
  })
  !is_mixed(model) ||
    (all(random_parts(model) %in% random_parts(pilot$fit)) && identical(groups[[1]], groups[[2]]))
}

true_spreads <- function(model, fit) {
  random <- c(
    model$coefficients[model$parameters$part == "random"], sd_incidence = 0, sd_latency = 0
  )
  if (model$link == fit$link && model$effect == fit$effect) random[!duplicated(names(random))]
}

is_cure_link <- function(model, fit) {
  model$link != "log" && !is_destructive(model) && !is_destructive(fit)
}

true_incidence <- function(model, fit, parts) {
  if (model$link == fit$link) c(parts$incidence$values, parts$activation$values)
}

# For each part of either model: the free coefficients' `values` that give the true linear
# predictor, and the `shift` that the baseline must then take up. Both are NULL if no values give
# it. Names alone would not do, as `x` in `~ x` is not the `x` in `~ x * z`.
match_parts <- function(model, true_design, fit) {
  true_parts <- setNames(true_design$parts, names(model$parts))
  one <- function(name) {
    # Each fit has its own knots in time.
    if (is_time_varying(model) && lacks_intercept(name)) {
      return(list(is_idle = FALSE))
    }
    true <- true_parts[[name]]
    x <- design_matrix(list(true), true_design$rows)
    predictor <- drop(x %*% model$coefficients[true$names]) + (true$offset %||% 0)
    span <- part_span(fit, name)
    columns <- if (lacks_intercept(name)) cbind(span$free, 1) else span$free
    solved <- solve_exactly(columns, predictor - span$known)
    list(
      is_idle = all(predictor == 0), shift = if (lacks_intercept(name)) solved[ncol(columns)],
      values = solved[seq_len(ncol(span$free))]
    )
  }
  lapply(setNames(nm = union(names(fit$parts), names(true_parts))), one)
}

solve_exactly <- function(columns, target) {
  decomposition <- qr(columns)
  noise <- 1e-9 * max(abs(target))
  if (decomposition$rank == ncol(columns) && all(abs(qr.resid(decomposition, target)) <= noise)) {
    values <- qr.coef(decomposition, target)
    reach <- vapply(seq_along(values), function(j) max(abs(values[j] * columns[, j])), 1)
    replace(signif(values, 12), reach <= noise, 0)
  }
}

# Whether the fitted family holds the true law of the causes: a list of the `phi` at which it does,
# or NULL. If it doesn't, a cause's time is another thing in the two models.
match_count <- function(model, fit, parts, design, true_design) {
  if (is_destructive(model) != is_destructive(fit)) {
    return(NULL)
  }
  is_same <- is_same_choice(fit$family, model$family)
  if (any(is_custom(fit$family), is_custom(model$family))) {
    return(if (is_same) match_custom_count(model, fit))
  }
  match_phi(model, fit, parts, design, true_design, is_same)
}

match_phi <- function(model, fit, parts, design, true_design, is_same) {
  phi <- family_of(fit)$phi
  value <- if (is_same) model$coefficients["phi"] else phi_at_truth(model, fit)
  held <- fit$fixed["phi"]
  if (length(value) == 0 || isTRUE(held != value[1])) {
    return(NULL)
  }
  # A phi that is an intercept takes up whatever the incidence part can't give.
  is_known <- !is.null(phi) && !(phi$is_intercept && is.null(parts$incidence$values))
  count <- list(phi = if (is_known) c(phi = value[[1]]))
  # Two families may share a law and yet measure eta differently.
  is_eta_shared <- is_same || !all(c(model$link, fit$link) == "log") ||
    has_true_cure(model, fit, c(count$phi, true_incidence(model, fit, parts)), design, true_design)
  if (is_eta_shared) count
}

match_custom_count <- function(model, fit) {
  values <- model$coefficients[model$parameters$part == "phi"]
  held <- fixed_in(fit, "phi")
  if (all(held == values[names(held)])) list(phi = values)
}

# The phi at which another family is the true one: NA if it has no phi, and none if it never is.
phi_at_truth <- function(model, fit) {
  phi <- family_of(fit)$phi
  cases <- if (is.null(phi)) setNames(NA, fit$family) else setNames(phi$case_values, phi$cases)
  cases[names(cases) %in% true_laws(model)]
}

# The names of the true family at its phi.
true_laws <- function(model) {
  phi <- family_of(model)$phi
  if (is.null(phi)) model$family else phi$cases[phi$case_values == model$coefficients[["phi"]]]
}

has_true_cure <- function(model, fit, values, design, true_design) {
  fit$coefficients[names(values)] <- values
  cure <- try_or_null(predict_design(fit, design, "cure")$estimate)
  isTRUE(all.equal(cure, predict_design(model, true_design, "cure")$estimate))
}

true_latency <- function(model, fit, parts) {
  ancillary <- parts[part_role(names(parts)) == "anc"]
  is_same_baseline <- is_same_choice(fit$dist, model$dist) &&
    is_same_value(fit$arguments$knots, model$knots)
  is_unshifted <- function(part) identical(unname(part$shift), 0)
  has_same_anc <- all(vapply(ancillary, `[[`, NA, "is_idle")) ||
    (is_same_baseline && all(vapply(ancillary, is_unshifted, NA)))
  if (!has_same_anc || (fit$effect != model$effect && !parts$latency$is_idle)) {
    return(NULL)
  }
  if (!is_unshifted(parts$latency)) {
    return(parts$latency$values)
  }
  baseline <- c(
    unlist(lapply(unname(ancillary), `[[`, "values")),
    if (is_same_baseline) model$coefficients[model$parameters$part == "baseline"],
    dist_of(fit)$cases[[as.vector(model$dist)]]
  )
  held <- intersect(names(baseline), names(fit$fixed))
  c(parts$latency$values, if (all(baseline[held] == fit$fixed[held])) baseline)
}
