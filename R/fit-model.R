# A model that is written down, with no data.

written_model <- function(formula, family, dist, effect = NULL, link = NULL, knots = NULL,
                          coef = NULL, anc = NULL) {
  parsed <- parse_formula(with_clear_brackets(formula, !match_family(family)$is_ordinary), anc)
  parsed$parts <- family_parts(parsed, family)
  if (is_time_varying(parsed)) {
    abort(
      "A model with no data can't have `tvc()`, whose knots come from event times.",
      "For a hazard ratio that changes with time, use a Weibull with `anc = list(shape = ~ x)`."
    )
  }
  spec <- resolve_choices(family, dist, effect, link, !is.null(parsed$parts$activation))
  knots <- check_knots(knots, spec)
  if (is_cox(spec) || inherits(knots, "cure_knots")) {
    abort(if (is_cox(spec)) {
      "A Cox baseline exists only with data; `simulate()` works on a fit that has one."
    } else {
      "Without data, `knots` must be given as times, both ends included."
    })
  }
  values <- check_coefficients(coef, "coef")
  # A variable must come from `newdata`. Only functions, and a few numbers such as knots, are kept.
  scope <- capture_scope(part_expressions(parsed$parts), environment(formula))
  scope <- with_strata_function(scope, parsed$parts)
  is_constant <- function(value) is.function(value) || (is.numeric(value) && length(value) <= 20)
  terms <- frame_terms(NULL, parsed$parts, scope)
  for (call in smooth_calls(terms)) {
    refuse_smooth(call, "its basis comes from data", "Write the curve out, as in `I(x^2)`.")
  }
  labels <- c(attr(parsed$parts$latency, "strata"), part_special(parsed$parts, "group"))
  bare <- c(as.character(Filter(is.name, term_variables(terms))), unlist(lapply(labels, all.vars)))
  attr(parsed$parts$latency, "strata_levels") <- named_strata(parsed$parts$latency, names(values))
  varying <- names(Filter(Negate(is_constant), as.list(scope)))
  rm(list = intersect(names(scope), c(bare, varying)), envir = scope)
  model <- structure(class = c("cure_model", "cure_estimate"), c(spec, list(
    response = parsed$response, method = "newton", knots = knots, format = fit_format,
    parts = parsed$parts, terms = terms,
    formula = new_formula(NULL, parsed$rhs, scope), variables = all.vars(terms),
    anc = if (length(anc) > 0) lapply(anc, `environment<-`, scope), coefficients = values
  )))
  with_layout(model)
}

named_strata <- function(latency, labels) {
  if (is.null(attr(latency, "strata"))) {
    return(NULL)
  }
  pattern <- "^[[:alnum:]_.]+\\[(.*)\\]$"
  levels <- unique(sub(pattern, "\\1", grep(pattern, labels, value = TRUE)))
  if (length(levels) == 0) {
    abort("With `strata()`, `coef` must have a baseline for each level, named as in `shape[a]`.")
  }
  levels
}

# Checks the coefficients against the model, and puts them in its order.
with_layout <- function(model) {
  parts <- lapply(names(model$parts), model_part, model = model, values = function(label) 0)
  design <- with_stratum_marks(list(rows = 1, parts = parts), model$parts$latency, list())
  input <- list(spec = native_spec(model), design = design)
  layout <- call_rust(rust_layout, input)
  check_names(names(model$coefficients), layout$name, "coef")
  roles <- names(model$parts)
  has_intercept <- vapply(model$parts, attr, 1, "intercept") == 1 & !lacks_intercept(roles)
  intercepts <- paste0(part_prefix(roles), "_(Intercept)")
  known <- c(setdiff(layout$name, intercepts), intercepts[has_intercept])
  check_names(names(model$coefficients), known, "coef")
  absent <- setdiff(c(intercepts[has_intercept], layout$name), names(model$coefficients))
  if (length(absent) > 0) abort(c("`coef` has no value for ", code(absent), "."))
  values <- model$coefficients[layout$name]
  is_phi <- layout$part == "phi"
  layout$lower[is_phi] <- family_of(model)$phi$least %||% layout$lower[is_phi]
  is_finite <- is.finite(values) | (layout$scale == "halving" & values > 0)
  is_outside <- values < layout$lower | values > layout$upper
  bad <- which(!is_finite | is_outside | (layout$scale == "log" & values == 0))
  if (length(bad) > 0) {
    abort(c(
      "`coef` gives ", code(layout$name[bad[1]]), " the value ", values[bad[1]],
      ", which is outside its range."
    ))
  }
  model$coefficients <- values
  model$parameters <- layout[c("part", "scale", "lower", "upper")]
  fault <- explain_custom_curve(model)
  if (!is.null(fault)) abort(fault$cause, "Check the values in `coef`.")
  model
}

#' @export
coef.cure_model <- function(object, ...) {
  check_dots(..., .harmless = "complete")
  with_aliased_na(object$coefficients, object)
}

#' @export
summary.cure_model <- function(object, ...) object

#' @export
print.cure_model <- function(x, ...) {
  cat(describe_model(x), "\nFormula: ", deparse1(x$formula), "\n", sep = "")
  print_knots(x)
  cat("\n")
  print(coef(x), ...)
  invisible(x)
}
