# A fit of several causes, made again with some changes.

# Fits again with some arguments changed. Its warnings are those of cure_fit().
refit_causes <- function(x, changes = list(), formula = x$inputs$formula,
                         data = x$estimates[[1]]$data, extras = kept_extras(x$inputs, data)) {
  arguments <- with_defaults(replace(c(x$inputs$arguments, x["join"]), names(changes), changes))
  call <- x$call
  for (name in names(changes)) call[name] <- list(changes[[name]])
  if (!identical(formula, x$inputs$formula)) call$formula <- quote(formula)
  setup <- suppressWarnings(
    prepare_causes(formula, data, extras, arguments), classes = "curefit_warning_status"
  )
  estimate_each(with_call(setup, call), checked_fit)
}

fits_at_tau <- function(x, tau) {
  if (!is_causes_fit(x) || !isTRUE(catalogue()$join[[x$join]]$is_copula)) {
    abort("`tau` is for two causes that a copula joins.", "Fit them with `join = \"clayton\"`.")
  }
  if (!is_numbers(tau)) abort("`tau` must be one or more numbers, with no `NA`.")
  fixed <- given_fixed(x$estimates$joint)
  lapply(tau, function(value) {
    held <- c(fixed[names(fixed) != "tau"], tau = value)
    in_cause(paste("tau =", value), refit_causes(x, list(fixed = held)))
  })
}
