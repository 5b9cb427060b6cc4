# Which of a model's choices go together, and how they are described.

match_family <- function(family) {
  family_of(list(family = match_model_choice(family, "family")))
}

match_dist <- function(dist) dist_of(list(dist = match_model_choice(dist, "dist")))

# The parts of a parsed formula that this family has.
family_parts <- function(parsed, family) {
  if (!match_family(family)$is_ordinary) {
    return(parsed$parts)
  }
  if (is_call_to(parsed$rhs, "|")) {
    abort(
      "With `family = \"none\"` there is no incidence, so the formula has one part.",
      "Remove the `|` and what follows it."
    )
  }
  parsed$parts[names(parsed$parts) != "incidence"]
}

# The formula as this family takes it, when it comes from a model of another.
family_formula <- function(formula, family) {
  if (match_family(family)$is_ordinary && inherits(formula, "formula")) {
    last <- length(unclass(formula))
    sides <- split_at_bars(formula[[last]])
    variables <- lapply(sides[-1], function(side) try_or_null(term_variables(side_terms(side))))
    clusters <- Filter(function(x) is_call_to(x, "cluster"), unlist(variables))
    formula[[last]] <- protected_side(Reduce(function(a, b) call("+", a, b), clusters, sides[[1]]))
  }
  formula
}

resolve_link <- function(link, family, destructive) {
  if (family$is_ordinary) {
    if (!is.null(link) && !identical(link, "none")) {
      abort("With `family = \"none\"` there is no incidence, and so no `link`.", "Leave it out.")
    }
    return("none")
  }
  link <- link %||% if (destructive) "log" else family$default_link
  link <- match_choice(link, catalogue()$link, "link")
  if (family$log_link_only && link != "log") {
    abort(c("The ", family$name, " family takes only `link = \"log\"`."), "Leave `link` out.")
  }
  link
}

# The `effect` that was given, or the one that these parts need.
effect_for <- function(parts, effect) {
  if (!is_time_varying(list(parts = parts))) {
    return(effect)
  }
  if (match_choice(effect %||% "ph", catalogue()$effect, "effect") != "ph") {
    abort(
      c("`tvc()` is a hazard ratio that changes with time, so it needs `effect = \"ph\"`."),
      "Leave `effect` out."
    )
  }
  "ph"
}

resolve_choices <- function(family, dist, effect, link, destructive) {
  family <- match_family(family)
  dist <- match_dist(dist)
  effect <- match_choice(effect %||% dist$default_effect, catalogue()$effect, "effect")
  link <- resolve_link(link, family, destructive)
  if (family$is_ordinary && dist$form == "curespline") {
    abort(
      "With `family = \"none\"`, a cure spline would give everyone the event by its last knot.",
      "Use `family = \"poisson\"`, or `dist = \"spline\"`."
    )
  }
  if (!family$has_zero && !destructive && !family$is_ordinary) {
    abort(
      c("Under ", family$name, " everyone has a cause, so only a destructive model has a cure."),
      "Add a third formula part for activation: `~ latency | incidence | activation`."
    )
  }
  list(family = family$name, dist = dist$name, effect = effect, link = link)
}

# Checks what `fixed` and `phi_range` ask of the family's phi.
check_phi <- function(spec, parts) {
  phi <- family_of(spec)$phi
  if (!is.null(spec$control$phi_range)) check_range_fits(spec, phi, spec$control$phi_range)
  has_intercept <- attr(parts$incidence, "intercept") == 1
  if (isTRUE(phi$is_intercept) && has_intercept &&
        !any(c("phi", "incidence_(Intercept)") %in% names(spec$fixed))) {
    abort(
      c("Under ", spec$family, ", `phi` is an intercept of log eta, so it can't be estimated ",
        "beside the intercept of the incidence part."),
      "Remove that intercept (`| 0 + z`), or hold one of the two with `fixed`."
    )
  }
}

check_range_fits <- function(spec, phi, range) {
  if (is_custom(spec$family)) {
    abort("`phi_range` is for built-in families.", "Give `lower` and `upper` to `cure_family()`.")
  }
  if (is.null(phi)) {
    abort(c("`phi_range` was given, but the ", spec$family, " family has no `phi`."))
  }
  if (range[1] < phi$least) {
    abort(c("`phi_range` can't start below ", phi$least, " for the ", spec$family, " family."))
  }
}

feature_labels <- c(
  interval = "left or interval censoring", entry = "delayed entry", bhazard = "`bhazard`"
)

# Refuses `what` for data that have any of these features.
refuse_features <- function(frame, features, what, remedy) {
  found <- intersect(features, data_features(frame))
  if (length(found) > 0) {
    abort(c(what, " is not available with ", feature_labels[[found[1]]], "."), remedy)
  }
}

check_design_support <- function(spec, frame, anc) {
  dist <- dist_of(spec)
  what <- c("The ", dist$label, " baseline")
  remedy <- "Use `dist = \"spline\"` for a flexible baseline."
  if (is_cox(spec)) refuse_features(frame, "interval", what, remedy)
  if (length(anc) > 0 && is_cox(spec)) abort(c(what, " has no parameters for `anc`."), remedy)
  if (spec$method != "newton" && !dist$has_complete_form) {
    abort(
      c(what, " can't be fitted with `method = ", quoted(spec$method), "`."),
      "Use `method = \"newton\"`, which reaches the same maximum as the EM algorithm would."
    )
  }
}

needs_smoothing <- function(spec, frame) {
  has_groups <- !is.null(.subset2(frame, "(group)"))
  is_cox(spec) && (spec$effect == "aft" || has_groups || any(.subset2(frame, "(bhazard)") > 0))
}

check_random_support <- function(spec, parts) {
  random <- random_parts(list(parts = parts))
  if (length(random) == 0) {
    return(invisible())
  }
  if (spec$method != "newton") {
    abort(
      c("A random intercept can't be fitted with `method = ", quoted(spec$method), "`."),
      "Use `method = \"newton\"`."
    )
  }
  if ("latency" %in% random && spec$effect == "aft" && dist_of(spec)$form == "piecewise") {
    abort(
      "Under AFT a random intercept moves events across the knots, which quadrature can't follow.",
      "Use `effect = \"ph\"`, or a smooth baseline."
    )
  }
}

describe_model <- function(object) {
  effect <- c(
    ph = "proportional hazards", aft = "accelerated failure time", po = "proportional odds",
    probit = "probit effects"
  )
  kind <- if (is_ordinary(object)) {
    " survival model, with no incidence part"
  } else {
    c(if (is_destructive(object)) " destructive", " cure model, ", object$link, " link")
  }
  baseline <- c(
    "\nBaseline: ", dist_of(object)$label, if (is_smoothed(object)) ", kernel-smoothed", ", ",
    if (is_time_varying(object)) "hazard ratios that change with time" else effect[[object$effect]]
  )
  paste(c(family_of(object)$label, kind, baseline), collapse = "")
}

print_knots <- function(object) {
  if (!is.null(object$knots)) cat("Knots: ", listing(signif(object$knots, 4), 12), "\n", sep = "")
}

model_label <- function(fit) {
  choices <- c(fit$family, fit$dist, fit$effect)
  fixed <- paste(names(given_fixed(fit)), "=", given_fixed(fit), recycle0 = TRUE)
  paste0("~ ", deparse1(fit$formula[[3]]), "; ", paste(c(choices, fixed), collapse = ", "))
}
