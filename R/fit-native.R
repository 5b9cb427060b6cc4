# A fit or a model as Rust takes it.

check_format <- function(object) {
  if (!isTRUE(object$format <= fit_format)) {
    abort("This object was saved by a later version of curefit.", "Update curefit to use it.")
  }
}

# For a verb that needs a maximum of the likelihood.
check_fit <- function(object, argument = "fit") {
  if (!inherits(object, "cure_fit")) {
    abort(c(code(argument), " must be ", wanted_fit(object), "."), fit_remedy(object))
  }
  check_format(object)
  object
}

one_event_remedy <- paste(
  "This has several events. Where each has a fit of its own, that is in `x$estimates`;",
  "`predict()` and `plot()` take `cause`."
)

wanted_fit <- function(object) {
  paste0("the result of `cure_fit()`", if (inherits(object, "cure_states")) " for one event")
}

fit_remedy <- function(object) {
  switch(class(object)[1],
    cure_path = "A path has `predict()` and `summary()`; `cure_model()` takes a model from it.",
    cure_bayes = "A posterior has `predict()`, `cure_average()`, `cure_draws()` and `loo::loo()`.",
    cure_causes = , cure_states = one_event_remedy,
    cure_scenario = "Give the fit that the scenario was made from.",
    cure_boot = "Give the bootstrap's `fit`.",
    cure_compare = "Give one of the ranking's `attr(x, \"fits\")`.",
    cure_model = "A model has no data. Fit one to `simulate()`'s result, or to your own data."
  )
}

# What Rust needs to fit a model again: its choices, knots, fixed values and control.
native_spec <- function(object) {
  spec <- c(object[c("family", "dist", "effect", "link", "method")], list(
    knots = object$knots %||% numeric(),
    fixed = object$fixed,
    start = object$start
  ), object$control)
  for (kind in c("family", "dist")) {
    spec[[paste0("custom_", kind)]] <- custom_definition(object[[kind]])
    spec[[kind]] <- as.vector(object[[kind]])
  }
  spec$priors <- object[["priors"]]
  spec$penalty <- object[["penalty"]]
  spec$smooths <- object[["smooths"]]
  spec$is_posterior <- object[["is_posterior"]]
  spec$is_grouped <- object[["is_grouped"]]
  if (is_joint(object)) {
    causes <- Map(object$causes, names(object$causes), f = function(cause, name) {
      c(list(name = enc2utf8(name)), native_spec(cause))
    })
    spec$joining <- list(rule = object$join, causes = unname(causes), shown = object$shown)
  }
  # A refit treats ties as the fit did, whatever its own data would choose.
  if (!is.null(object$steps)) spec$ties <- ties_of(object)
  if (is_smoothed(object)) {
    spec[c("dist", "knots")] <- list("kernel", object[["kernels"]] %||% cure_knots())
  }
  spec
}

# The names, parts and ranges of a setup's coefficients.
setup_layout <- function(setup) {
  input <- list(
    spec = native_spec(setup), design = setup$design, response = fitted_response(setup)
  )
  call_rust(rust_layout, input, rownames(setup$model))
}

# The coefficients with their uncertainty. A fit has them as centred working `values`, which hold
# only while its coefficients are the ones that they were made with. Anything else, a fit of
# format 1 included, has natural ones for covariates of 0; but a Cox baseline is for their centres.
native_estimate <- function(object) {
  working <- object$working
  if (!is.null(working) && identical(working$natural, object$coefficients)) {
    return(c(working, list(steps = object$steps)))
  }
  kernels <- working$values[seq_along(working$values) > length(object$coefficients)]
  estimate <- list(coefficients = c(object$coefficients, kernels), steps = object$steps)
  if (is_cox(object)) {
    latency <- which(object$parameters$part == "latency")
    centres <- object$steps$centres %||% working$centres[latency]
    position <- match("latency", names(object$parts))
    estimate$centres <- replace(numeric(length(estimate$coefficients)), latency, centres)
    estimate$offsets <- c(
      numeric(position - 1), object$steps$offset_centre %||% working$offsets[position]
    )
  }
  # Nothing is known of the error in coefficients that were changed by hand.
  unknown <- diag(length(estimate$coefficients))
  c(estimate, if (is.null(working)) object$uncertainty else list(
    covariance = unknown, escapes = unknown
  ))
}

# The fit with other natural coefficients, to predict from.
with_coefficients <- function(fit, values) {
  fit$coefficients[] <- values
  fit
}

# The same, given also the `working` form of those coefficients, and any `steps`.
with_estimate <- function(fit, coefficients, working, steps = NULL) {
  fit <- with_coefficients(fit, coefficients)
  if (!is.null(working)) working$natural <- fit$coefficients
  fit[c("working", "steps", "uncertainty")] <- list(working, steps, NULL)
  fit
}

fit_threads <- function(object) object$control$threads %||% default_threads()

# What Rust needs to predict or simulate from a fit or a model, for the rows of `design`.
native_cohort <- function(object, design, holder = design) {
  check_format(object)
  list(
    spec = native_spec(object), estimate = native_estimate(object),
    design = native_design(object, design, holder), threads = fit_threads(object)
  )
}

# Rows to predict for, with any scenario. Their backgrounds are those of their `holder`.
native_design <- function(object, design, holder = design) {
  if (length(scenario_changes(object)) > 0 && is.null(design$is_unchanged)) {
    has_table <- has_floor(object) && !is.null(holder$background_discount)
    design$scenario <- without_nulls(list(
      changes = native_changes(object, design), backgrounds = if (has_table) holder$backgrounds,
      discount = holder$background_discount %||% 0, origins = holder$marks$given
    ))
  }
  design
}

native_changes <- function(fit, design) {
  changes <- scenario_changes(fit)
  wanings <- which(vapply(changes, `[[`, "", "kind") == "wane")
  changes[wanings] <- Map(changes[wanings], seq_along(wanings), f = function(waning, k) {
    toward <- linked_design(design, "towards", k)
    toward$marks$group <- design$marks$group
    c(waning, list(design = toward, changes = native_changes(waned_fit(fit, waning), toward)))
  })
  changes
}

# A quantity of each consecutive group of `length(weights)` rows of `design`, with `at` varying
# fastest: a list of `estimate`, `covariance`, and the `floor` and `top` of each one's range.
# Unless it `is_whole`, the covariance has only its diagonal.
native_average <- function(object, design, weights, type = "cure", at = 0, is_whole = TRUE) {
  call_rust(rust_average, c(native_cohort(object, design), list(
    type = type, at = as.double(at), weights = as.double(weights), is_whole = is_whole
  )))
}

# A joint likelihood has the events of all the causes.
fitted_response <- function(fit) native_response(fit[["events"]] %||% fit$model)

# What Rust needs to evaluate a fit's likelihood on its own data.
native_problem <- function(fit) {
  design <- with_sandwich_units(fit_design(fit), fit)
  problem <- c(native_cohort(fit, design), list(response = fitted_response(fit)))
  problem$spec$least_nodes <- fit[["quadrature"]]$nodes
  problem
}

# The spec for a refit whose only use is its maximum, which Newton's method finds best.
maximising_spec <- function(spec) {
  if (spec$method != "newton") spec[c("method", "maxit", "tol")] <- list("newton", NULL, NULL)
  spec$start <- NULL
  spec
}

# A standard error may be within the range of a double where its square is not.
standard_errors <- function(fit) {
  setNames(fit$parameters$se %||% sqrt(diag(fit$vcov)), names(fit$coefficients))
}

# The inverse information, which is the fit's own covariance unless that is the sandwich.
model_covariance <- function(fit) fit[["unclustered"]] %||% fit$vcov

# The name of the parameter that each coefficient is, in whatever stratum.
parameter_names <- function(fit) {
  labels <- names(fit$coefficients)
  ifelse(fit$parameters$part == "baseline", sub("\\[.*", "", labels), labels)
}

# The fit whose rows an estimate has.
fit_with_rows <- function(x, verb) {
  fit <- estimate_fit(x)
  if (!is_fitted(fit)) abort(c(code(verb), " needs data, and a `cure_model()` has none."))
  fit
}
