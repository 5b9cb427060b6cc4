# Whether one fit's model lies within another's, and whether it lies on an edge of it.

# The smaller fit on the larger one's kernels.
on_same_kernels <- function(null, alternative) {
  is_moved <- has_residual_kernels(null) && has_residual_kernels(alternative) &&
    !identical(null$kernels, alternative$kernels)
  if (is_moved) refit(null, kernels = alternative$kernels) else null
}

# The degrees of freedom of the test, the names of the coefficients that the null puts on an edge,
# and the values at which it has `held` any parameters that it lacks.
nesting <- function(null, alternative) {
  check_testable(list(null, alternative))
  family <- nested_family(null, alternative)
  dist <- nested_dist(null, alternative)
  check_same_kind(list(null, alternative))
  parts <- union(names(null$parts), names(alternative$parts))
  parts <- parts[part_role(parts) != "tvc"]
  check_nested_time_effects(null, alternative)
  for (part in setdiff(parts, if (!is.null(family$edge)) "incidence")) {
    check_nested_part(null, alternative, part, family$phi)
  }
  if (alternative$df <= null$df) not_nested("they have the same number of free coefficients")
  held <- c(family$held %||% c(phi = family$phi), dist, nested_groups(null, alternative))
  position <- which(parameter_names(alternative) %in% names(held))
  held <- setNames(held[parameter_names(alternative)], names(alternative$coefficients))[position]
  ends <- cbind(alternative$parameters$lower[position], alternative$parameters$upper[position])
  is_free <- !names(held) %in% names(alternative$fixed)
  if (any(is_free & (held < ends[, 1] | held > ends[, 2])) || has_wider_phi(null, alternative)) {
    not_nested("the smaller one's `phi` is outside the larger one's `phi_range`")
  }
  is_edge <- is_free & (held == ends[, 1] | held == ends[, 2])
  list(
    df = alternative$df - null$df, edges = as.character(c(names(held)[is_edge], family$edge)),
    held = held
  )
}

has_wider_phi <- function(null, alternative) {
  shared <- intersect(free_names(null), free_names(alternative))
  range <- function(fit) {
    is_phi <- fit$parameters$part == "phi" & names(fit$coefficients) %in% shared
    c(-fit$parameters$lower[is_phi], fit$parameters$upper[is_phi])
  }
  any(range(null) > range(alternative))
}

# With one edge this is the exact large-sample law; with more, it is conservative.
lrt_p_value <- function(statistic, nest) {
  tail <- function(df) if (df <= 0) 0 else pchisq(statistic, df, lower.tail = FALSE)
  p <- if (length(nest$edges) > 0) (tail(nest$df - 1) + tail(nest$df)) / 2 else tail(nest$df)
  ifelse(statistic < 1e-7, 1, p)
}

# The simplest family that a fit's own equals.
plain_family <- function(fit) {
  phi <- family_of(fit)$phi
  c(phi$cases[phi$case_values %in% fixed_value(fit, "phi")], fit$family)[1]
}

# The value of the alternative's phi under the null, if the null holds it at one.
nested_family <- function(null, alternative) {
  if (is_destructive(null) != is_destructive(alternative)) {
    not_nested("only one is destructive, and it reaches the other only at infinity")
  }
  if (is_ordinary(null) && !is_ordinary(alternative)) {
    return(nested_without_cure(null, alternative))
  }
  if (is_custom(null$family) || is_custom(alternative$family)) {
    return(list(held = nested_custom(null, alternative, "family")))
  }
  nested_phi(null, alternative)
}

nested_phi <- function(null, alternative) {
  phi <- family_of(alternative)$phi
  value <- if (null$family == alternative$family) {
    fixed_value(null, "phi")
  } else if (plain_family(null) %in% phi$cases) {
    phi$case_values[phi$cases == plain_family(null)]
  } else if (plain_family(null) != alternative$family) {
    not_nested(c("the ", null$family, " family is not a case of ", alternative$family))
  }
  held <- fixed_value(alternative, "phi")
  if (!is.null(held) && !identical(held, value)) not_nested("they hold `phi` at different values")
  list(phi = value)
}

# The values of a custom family's or baseline's parameters that the null holds.
nested_custom <- function(null, alternative, kind) {
  if (!is_same_choice(null[[kind]], alternative[[kind]])) {
    abort(
      c("curefit can't tell whether ", quoted(null[[kind]]), " is a special case of ",
        quoted(alternative[[kind]]), "."),
      "Write the smaller model as the larger one with `fixed`, or use `cure_compare()`."
    )
  }
  part <- if (kind == "family") "phi" else "baseline"
  check_holds(fixed_in(null, part), fixed_in(alternative, part), kind)
}

# As the cure fraction goes to 0, a mixture becomes its own latency. With more causes, each must
# grow rare too, and the limit is again the baseline only if that is closed under this effect.
limit_effects <- c(bernoulli = "", poisson = "ph", geometric = "po")

keeps_baseline <- function(null, alternative, effect) {
  is_free <- length(fixed_baseline(alternative)) == 0 && !any(alternative$parameters$part == "anc")
  is_closed <- effect %in% dist_of(null)$closed_effects && alternative$effect %in% c("aft", effect)
  effect %in% "" || (is_free && is_closed)
}

nested_without_cure <- function(null, alternative) {
  phi <- family_of(alternative)$phi
  is_mixture <- alternative$family == "com-poisson" && is.null(fixed_value(alternative, "phi"))
  family <- if (is_mixture) "bernoulli" else plain_family(alternative)
  if (is_cox(alternative) || !keeps_baseline(null, alternative, limit_effects[family])) {
    not_nested(c("with no cure, this ", alternative$family, " model is not the ordinary one"))
  }
  incidence <- part_span(alternative, "incidence")$free
  if (!spans(incidence, matrix(1, nrow(incidence)))) {
    not_nested("the larger one needs a free incidence intercept, to reach no cure")
  }
  if (null$dist == "gompertz" && any(null$coefficients[parameter_names(null) == "shape"] < 0)) {
    not_nested("the ordinary Gompertz has a negative `shape`, and so a plateau of its own")
  }
  list(phi = if (is_mixture) phi$case_values[phi$cases == family], edge = "cure")
}

# The values of the alternative's baseline parameters that the null holds.
nested_dist <- function(null, alternative) {
  if (is_custom(null$dist) || is_custom(alternative$dist)) {
    return(nested_custom(null, alternative, "dist"))
  }
  held <- fixed_baseline(null)
  dist <- dist_of(alternative)
  if (null$dist != alternative$dist) {
    starts_late <- dist$form == "piecewise" && alternative$knots[1] > 0
    if (!null$dist %in% names(dist$cases) || starts_late) {
      not_nested(c("the ", null$dist, " baseline is not a case of this ", alternative$dist))
    }
    held <- dist$cases[[null$dist]]
  } else if (!identical(null$knots, alternative$knots)) {
    has_same_ends <- all(range(null$knots) == range(alternative$knots))
    if (!all(null$knots %in% alternative$knots) || !has_same_ends) {
      not_nested("the smaller one's knots must be among the larger one's, with the same ends")
    }
    held <- NULL
  }
  check_holds(held, fixed_baseline(alternative), "dist")
}
