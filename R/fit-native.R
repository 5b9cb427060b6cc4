# A fit or a model as Rust takes it.

check_format <- function(object) {
  if (!isTRUE(object$format <= fit_format)) {
    abort("This object was saved by a later version of curefit.", "Update curefit to use it.")
  }
}

check_fit <- function(object, argument = "fit") {
  if (!inherits(object, "cure_fit")) {
    abort(c(code(argument), " must be the result of `cure_fit()`."))
  }
  check_format(object)
  object
}

# What Rust needs to fit a model again: its choices, knots, fixed values and control.
native_spec <- function(object) {
  c(object[c("family", "dist", "effect", "link", "method")], list(
    knots = object$knots %||% numeric(),
    fixed = object$fixed,
    start = object$start
  ), object$control)
}

# What Rust needs to predict or simulate from a fit or a model, for the rows of `design`.
native_subjects <- function(object, design) {
  check_format(object)
  list(
    spec = native_spec(object),
    estimate = c(list(coefficients = object$coefficients, cox = object$steps), object$uncertainty),
    design = design,
    threads = object$control$threads %||% default_threads()
  )
}

# What Rust needs to evaluate a fit's likelihood on its own data.
native_problem <- function(fit) {
  check_format(fit)
  list(
    spec = native_spec(fit),
    design = fit_design(fit),
    response = native_response(fit$model),
    threads = fit$control$threads %||% default_threads()
  )
}

# The spec for a refit whose only use is its maximum, which Newton's method finds best.
maximising_spec <- function(spec) {
  if (spec$method != "newton") spec[c("method", "maxit", "tol")] <- list("newton", NULL, NULL)
  spec$start <- NULL
  spec
}
