# Whether the terms, strata and groups of one fit lie within another's.

not_nested <- function(reason) {
  abort(c("The fits are not nested: ", reason, "."), "Compare them with `cure_compare()`.")
}

check_holds <- function(held, required, kind) {
  if (!isTRUE(all(held[names(required)] == required)) || length(held) < length(required)) {
    noun <- if (kind == "dist") "baseline" else kind
    not_nested(c("the larger one holds a ", noun, " parameter that the smaller one doesn't"))
  }
  held
}

fixed_value <- function(fit, name) if (name %in% names(fit$fixed)) fit$fixed[[name]]

fixed_in <- function(fit, part) {
  fit$fixed[names(fit$fixed) %in% names(fit$coefficients)[fit$parameters$part == part]]
}

fixed_baseline <- function(fit) fixed_in(fit, "baseline")

# The values of the alternative's standard deviations and correlation that the null holds.
nested_groups <- function(null, alternative) {
  is_same <- function(kind) {
    patterns <- lapply(list(null, alternative), \(fit) label_pattern(fit, label_column(fit, kind)))
    identical(patterns[[1]], patterns[[2]])
  }
  if (!is_same("cluster")) abort("The fits have different clusters.", "Give both the same.")
  if (is_robust(null) != is_robust(alternative)) {
    abort("Only one of the fits has a robust variance.", "Give both the same `robust`.")
  }
  coarse <- stratum_pattern(null, alternative)
  if (any(coarse != coarse[stratum_pattern(alternative, null)])) {
    not_nested("each of the larger one's strata must lie within one of the smaller one's")
  }
  has_parts <- all(random_parts(null) %in% random_parts(alternative))
  if (is_mixed(null) && !(has_parts && is_same("group"))) {
    not_nested("the smaller one's random intercepts are not all in the larger one")
  }
  added <- paste0("sd_", setdiff(random_parts(alternative), random_parts(null)), recycle0 = TRUE)
  labels <- names(alternative$coefficients)[alternative$parameters$part == "random"]
  held <- c(
    setNames(numeric(length(added)), added), null$fixed[intersect(names(null$fixed), labels)]
  )
  required <- intersect(names(alternative$fixed), setdiff(labels, if (length(added) > 0) "cor"))
  if (!isTRUE(all(held[required] == alternative$fixed[required]))) {
    not_nested("the larger one holds a random intercept's coefficient that the smaller one doesn't")
  }
  held
}

# A part's free columns, the sum of its offset and fixed terms, and the `levels` of the baseline.
part_span <- function(fit, name, other = fit) {
  design <- aligned_design(fit, other)
  part <- design$parts[names(fit$parts) == name]
  x <- design_matrix(part, design$rows)
  is_fixed <- colnames(x) %in% names(fit$fixed)
  offset <- if (length(part) > 0) part[[1]]$offset
  known <- x[, is_fixed, drop = FALSE] %*% as.double(fit$fixed[colnames(x)[is_fixed]])
  stratum <- if (lacks_intercept(name)) design$marks$stratum
  list(
    free = x[, !is_fixed, drop = FALSE], known = drop(known) + (offset %||% 0),
    levels = outer(stratum %||% rep(1, design$rows), unique(stratum %||% 1), `==`)
  )
}

spans <- function(basis, x) {
  left <- if (ncol(basis) == 0) x else qr.resid(qr(basis, tol = 1e-10), x)
  all(colSums(left^2) <= 1e-14 * colSums(x^2))
}

check_nested_part <- function(null, alternative, name, phi) {
  small <- part_span(null, name, alternative)
  large <- part_span(alternative, name, null)
  needed <- cbind(small$free, small$known - large$known)
  is_empty <- ncol(small$free) == 0 && all(small$known == 0) && !name %in% random_parts(null)
  if (name == "incidence" && !has_same_link(null, alternative, phi)) {
    if (name %in% random_parts(null)) not_nested("their random intercepts are on different scales")
    check_saturated(large$free, needed)
  } else if (!is_empty) {
    check_same_action(null, alternative, name, needed)
  }
  levels <- if (has_outside_intercept(alternative, name)) large$levels
  if (!spans(cbind(large$free, levels), needed)) {
    not_nested(c("the smaller one's ", name, " terms are not all in the larger one"))
  }
}

# Whether `columns` can give any value to each distinct row of `needed`.
is_saturated <- function(columns, needed = columns) {
  pattern <- factor(first_alike(list(needed), nrow(needed)))
  count <- nlevels(pattern)
  count <= ncol(columns) && spans(columns, diag(count)[pattern, , drop = FALSE])
}

# Under another link, the larger model must be able to give each pattern any value.
check_saturated <- function(columns, needed) {
  if (!is_saturated(columns, needed)) {
    not_nested("their links differ, or mean different things in the two families")
  }
}

check_same_action <- function(null, alternative, name, needed) {
  if (name == "latency" && !has_same_effect(null, alternative, needed)) {
    not_nested("their latency covariates act in different ways; give both the same `effect`")
  }
  if (part_role(name) == "anc" && !is_same_choice(null$dist, alternative$dist)) {
    not_nested("`anc` acts on the parameters of different baselines")
  }
}

# A free baseline that is closed under the effect holds an intercept, and so does such a `phi`.
has_outside_intercept <- function(fit, name) {
  is_free <- length(fixed_baseline(fit)) == 0
  switch(part_role(name),
    latency = is_free && fit$effect %in% dist_of(fit)$closed_effects,
    incidence = isTRUE(family_of(fit)$phi$is_intercept) && is.null(fixed_value(fit, "phi")),
    anc = is_free, FALSE
  )
}

# Whether the same predictor gives the same cure fraction, with the alternative's phi at `phi`.
has_same_link <- function(null, alternative, phi) {
  cure <- function(fit, phi) {
    model <- written_model(~ 1 | 0 + z | 1, fit$family, "exponential", link = fit$link, coef = c(
      incidence_z = 1, "activation_(Intercept)" = 1, rate = 1,
      phi = if (!is.null(family_of(fit)$phi)) phi
    ))
    predict(model, data.frame(z = c(-2, -1)))$.estimate
  }
  is_same <- is_same_choice(null$family, alternative$family) && null$link == alternative$link
  if (is_same || is_custom(null$family) || is_custom(alternative$family)) {
    return(is_same)
  }
  isTRUE(all.equal(cure(null, fixed_value(null, "phi") %||% 0.5), cure(alternative, phi %||% 0.5)))
}

has_same_effect <- function(null, alternative, needed) {
  effects <- c(null$effect, alternative$effect)
  has_no_offset <- all(needed[, ncol(needed)] == 0)
  effects[1] == effects[2] || (all(effects %in% dist_of(null)$twin_effects) && has_no_offset)
}

# Each of the smaller one's functions of time must be a sum of the larger one's for the same term.
check_nested_time_effects <- function(null, alternative) {
  held <- fixed_in(alternative, "tvc")
  check_holds(fixed_in(null, "tvc"), held[!names(held) %in% aliased_names(alternative)], "`tvc()`")
  for (term in tvc_labels(null)) {
    ends <- range(attr(tvc_parts(null)[[1]], "time_function")$knots)
    functions <- lapply(list(null, alternative), function(fit) {
      has_term <- vapply(tvc_parts(fit), function(part) term %in% labels(part), NA)
      time_function_values(fit, seq(ends[1], ends[2], length.out = 50))[, has_term, drop = FALSE]
    })
    if (!spans(cbind(1, functions[[2]]), functions[[1]])) {
      not_nested(c("the larger one can't give the smaller one's `tvc()` term for ", code(term)))
    }
  }
}
