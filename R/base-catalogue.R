# The model's choices. Rust holds their definitions; this file reads them and checks combinations.

catalogue <- local({
  known <- NULL
  function() {
    if (is.null(known)) {
      all <- call_rust(rust_catalogue, list(threads = 1))
      all$dist <- Filter(function(dist) dist$form != "kernels", all$dist)
      for (kind in c("family", "dist")) {
        names(all[[kind]]) <- vapply(all[[kind]], `[[`, "", "name")
        spellings <- lapply(all[[kind]], function(one) c(one$name, one$aliases))
        all$spellings[[kind]] <- setNames(
          rep(names(spellings), lengths(spellings)), unlist(spellings)
        )
      }
      all$dist <- lapply(all$dist, with_named_cases)
      names(all$join) <- vapply(all$join, `[[`, "", "name")
      known <<- all
    }
    known
  }
})

# For each special case, the values at which it holds the baseline's parameters.
with_named_cases <- function(dist) {
  held <- lapply(dist$cases, function(case) setNames(case$values, case$parameters))
  replace(dist, "cases", list(setNames(held, vapply(dist$cases, `[[`, "", "name"))))
}

# A family or a baseline is a name. A custom one carries its definition.
custom_definition <- function(choice) attr(choice, "definition", exact = TRUE)

is_custom <- function(choice) inherits(choice, c("cure_dist", "cure_family"))

# `kind` is "family" or "dist".
match_model_choice <- function(choice, kind) {
  if (!is_custom(choice)) {
    return(match_choice(choice, catalogue()$spellings[[kind]], kind))
  }
  if (!inherits(choice, paste0("cure_", kind)) || is.null(custom_definition(choice))) {
    abort(c(code(kind), " must be a name, or the result of `cure_", kind, "()`."))
  }
  choice
}

# Custom choices are the same if their formulas are, whatever their names and starts.
is_same_choice <- function(a, b) {
  meaning <- function(choice) {
    definition <- custom_definition(choice)
    if (is.null(definition)) choice else list(definition$arguments[1])
  }
  identical(meaning(a), meaning(b))
}

# A call that makes a custom choice again. Any other value is returned as it is.
custom_call <- function(value) {
  if (!is_custom(value)) {
    return(value)
  }
  as.call(c(as.name(class(value)[1]), custom_definition(value)$arguments))
}

family_of <- function(object) {
  definition <- custom_definition(object$family)
  if (is.null(definition)) {
    return(catalogue()$family[[object$family]])
  }
  c(definition[c("has_zero", "log_link_only")], list(
    name = object$family, label = custom_label(object$family, "G(s)"), default_link = "log",
    is_ordinary = FALSE
  ))
}

dist_of <- function(object) {
  definition <- custom_definition(object$dist)
  if (is.null(definition)) {
    return(catalogue()$dist[[object$dist]])
  }
  list(
    name = object$dist, default_effect = "aft", form = "parametric", has_knots = FALSE,
    label = custom_label(object$dist, if (definition$is_survival) "S(t)" else "H(t)"),
    closed_effects = unique(vapply(definition$moves, `[[`, "", "effect")),
    twin_effects = definition$twin_effects, has_complete_form = TRUE
  )
}

custom_label <- function(choice, side) {
  if (is.null(custom_definition(choice)$arguments$name)) paste(side, "=", choice) else c(choice)
}

# Whether the baseline is one that only data can give. That is a step function or, where it needs a
# density, a sum of kernels whose weights users don't see.
is_cox <- function(object) dist_of(object)$form == "unspecified"

is_spline <- function(object) dist_of(object)$form %in% c("spline", "curespline")

# Whether it is a spline that has no events after its last knot.
is_cure_spline <- function(object) dist_of(object)$form == "curespline"

is_smoothed <- function(object) isTRUE(object[["is_smoothed"]])

is_stepwise <- function(object) is_cox(object) && !is_smoothed(object)

# Under AFT the kernels lie among the residuals, and so are each fit's own.
has_residual_kernels <- function(object) is_cox(object) && object$effect == "aft"

# Whether it is an ordinary survival model, with no incidence part.
is_ordinary <- function(object) family_of(object)$is_ordinary

is_destructive <- function(object) !is.null(object$parts$activation)

# The parts on which the chance of cure depends.
cure_parts <- function(object) {
  if (is_ordinary(object)) names(object$parts) else c("incidence", "activation")
}

refuse_cox <- function(object, what, remedy) {
  if (is_cox(object)) {
    abort(c(what, " is not available with a Cox baseline, which has no parameters."), remedy)
  }
}

is_regular <- function(status) status %in% c("converged", "boundary")

# The kinds of coefficient that belong to no term of a formula.
lone_parts <- c("baseline", "phi", "random", "tau")

custom_parameters <- function(object) {
  definitions <- lapply(object[c("family", "dist")], custom_definition)
  unlist(lapply(unname(definitions), function(one) lapply(one$parameters, `[[`, "name")))
}
