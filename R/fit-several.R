# From the setups of several causes to one estimate.

with_call <- function(setup, call, verb = "cure_fit") {
  if (is.null(setup[["setups"]])) {
    return(replace(setup, "call", list(tidy_call(call, setup$formula, verb))))
  }
  setup$setups <- lapply(setup$setups, function(one) {
    shown <- call[!names(call) %in% c(fit_arguments[-1], "ratetable", "join")]
    shown[c("family", "dist")] <- one[c("family", "dist")]
    with_call(one, shown, verb)
  })
  formulas <- lapply(cause_formulas(setup), function(one) as.call(as.list(one)))
  is_shared <- length(unique(formulas)) == 1 || is_call_to(call$formula, "~")
  written <- if (is_call_to(call$formula, "~")) call$formula else formulas[[1]]
  replace(
    setup, "call", list(tidy_call(call, if (is_shared) written else c(quote(list), formulas), verb))
  )
}

cause_formulas <- function(setup) {
  lapply(
    setup$setups,
    function(one) new_formula(setup$response, one$formula[[3]], environment(one$terms))
  )
}

checked_fit <- function(setup) as_kept(signal_status(run_fit(setup)))

# The estimate that `estimator` makes of a setup, which may have several causes.
estimate_each <- function(setup, estimator, ...) {
  setups <- setup[["setups"]]
  if (is.null(setups)) {
    return(estimator(setup, ...))
  }
  if (setup$join == "independent") {
    refuse_lone_tau(setup$arguments)
    estimates <- Map(function(one, name) in_cause(name, estimator(one, ...)), setups, names(setups))
  } else {
    estimates <- list(joint = estimator(joint_setup(setups, setup$join, setup$arguments), ...))
    warn_of_tau(estimate_fit(estimates$joint))
  }
  new_causes(estimates, setup)
}

refuse_lone_tau <- function(arguments) {
  if (length(c(tau_value(arguments, "fixed"), tau_value(arguments, "start"))) > 0) {
    abort("Independent causes have no `tau`.", "Give a copula, as in `join = \"clayton\"`.")
  }
}

new_causes <- function(estimates, setup) {
  is_joined <- setup$join != "independent"
  fits <- lapply(estimates, estimate_fit)
  first <- fits[[1]]
  x <- list(
    graph = causes_graph(names(setup$setups), if (is_joined) "joint" else "forward"),
    estimates = estimates, join = setup$join, call = setup$call, censored = setup$censored,
    # The likelihood factorises, so only clusters or sampling weights make the errors dependent.
    shared = if (!is_joined && is_robust(first)) shared_roots(estimates), format = fit_format
  )
  if (holds_data(first)) {
    x$inputs <- c(setup[c("arguments", "extras")], list(formula = cause_formulas(setup)))
  }
  if (inherits(estimates[[1]], "cure_fit")) {
    total <- function(name) sum(unlist(lapply(fits, `[[`, name)))
    x[c("loglik", "maximum", "df")] <- lapply(c("loglik", "maximum", "df"), total)
    x$status <- statuses[max(match(vapply(fits, `[[`, "", "status"), statuses))]
  }
  structure(c(x, first["nobs"]), class = c("cure_causes", "cure_states", "cure_estimate"))
}

cause_names <- function(x) x$graph$states[-1]

is_causes_fit <- function(x) inherits(x, "cure_causes") && inherits(x$estimates[[1]], "cure_fit")

check_causes_fit <- function(x, what) {
  if (!is_causes_fit(x)) {
    abort(
      c(what, " needs the result of `cure_fit()`."),
      if (!inherits(x, "cure_causes")) one_event_remedy
    )
  }
  if (is.null(x$inputs)) refuse_no_data()
  x
}
