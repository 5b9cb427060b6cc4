#' Extract the parts of a cure model
#'
#' These work as they do for a [glm()].
#'
#' Coefficients are on their natural scale, in the order `incidence_*`, `activation_*`, `latency_*`,
#' the baseline's, those of `anc`, `phi`, and the random intercepts'. Fixed ones don't count in the
#' degrees of freedom. `nobs()` is the sum of the subjects' weights. With `id`, the model frame and
#' matrix have a row for each subject, with its first episode's covariates.
#' See also [logLik.cure_fit()].
#'
#' @param object,x,formula,fit A [cure_fit()].
#' @param part `"incidence"`, `"activation"` or `"latency"`, or `NULL` for all of the model.
#' @param data Other rows than the fit's own, with no missing values.
#' @param scale For `coef()`, `"natural"` or `"unbounded"`, which is the scale of [cure_draws()]. On
#'   that scale, `shape`, `scale`, `rate`, `sdlog` and `sigma` are logarithms, except for a Gompertz
#'   `shape`. The COM-Poisson's `phi` becomes 2^-phi, and `cor` becomes its arcsine. Names stay as
#'   they are. For `extractAIC()` it must be 0.
#' @param complete If `FALSE`, the `NA` of each aliased coefficient is left out.
#' @param k As in [extractAIC()].
#' @param ... Must be empty, but for arguments of other packages that would change nothing.
#' @return What the generic returns. `model.matrix()` has a column for each coefficient of the
#'   parts, under that coefficient's name.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' coef(fit)
#' coef(fit, part = "incidence")
#' AIC(fit)
#' head(model.matrix(fit, part = "latency"))
#' @name cure_fit-methods
NULL

match_part <- function(object, part) {
  match_choice(
    part, intersect(c("incidence", "activation", "latency"), names(object$parts)), "part"
  )
}

#' @rdname cure_fit-methods
#' @export
coef.cure_fit <- function(object, part = NULL, ..., scale = "natural", complete = TRUE) {
  check_no_dots(...)
  values <- object$coefficients
  if (is_unbounded(scale)) values[] <- working_values(values, object$parameters$scale)
  if (!is.null(part)) values <- values[object$parameters$part == match_part(object, part)]
  is_kept <- !isFALSE(complete) | !names(values) %in% aliased_names(object)
  with_aliased_na(values, object)[is_kept]
}

#' @rdname cure_fit-methods
#' @export
nobs.cure_fit <- function(object, ...) {
  check_dots(..., .harmless = "use.fallback")
  object$nobs
}

#' @rdname cure_fit-methods
#' @export
extractAIC.cure_fit <- function(fit, scale = 0, k = 2, ...) {
  check_dots(..., .harmless = "test")
  check_penalty(scale, k)
  c(fit$df, k * fit$df - 2 * fit$loglik)
}

check_penalty <- function(scale, k) {
  if (!is_number(scale) || scale != 0) abort("`scale` has no meaning here.", "Leave it at 0.")
  if (!is_number(k) || k < 0) abort("`k` must be one number, 0 or more.")
}

#' @rdname cure_fit-methods
#' @export
formula.cure_fit <- function(x, ...) {
  if (is_fixing_slopes(parent.frame())) {
    return(placeholder_formula(x, parent.frame()$beta))
  }
  check_dots(..., .harmless = "env")
  scope <- call_scope(x)
  if (is_frame_of(parent.frame(), "stats", "expand.model.frame")) {
    # It is not generic, would take `|` for an or, and knows nothing of zero weights. Programs that
    # call vcovCL(cluster = ~ centre) rely on it, so its scope gets a model.frame() that is right.
    scope$model.frame <- function(formula, ...) expanded_frame(x, formula[[3]][[3]])
    # In R 4.2 it first evaluates the call's data, whose variables may be gone.
    if (is.call(x$call$data)) scope[[deparse1(x$call$data[[1]])]] <- function(...) x$data
  }
  new_formula(x$formula[[2]], x$formula[[3]], scope)
}

# Other packages evaluate the call's `data` and `subset` where the formula was made.
call_scope <- function(fit) {
  kept <- c(as.list(fit$extras$subset$scope), as.list(environment(fit$formula), all.names = TRUE))
  name <- fit$call$data
  if (is.name(name) && !as.character(name) %in% names(kept)) kept[[as.character(name)]] <- fit$data
  list2env(kept, parent = globalenv())
}

# The model frame, with further terms and their variables in the same rows.
expanded_frame <- function(fit, side) {
  variables <- Reduce(function(a, b) call("+", a, b), lapply(all.vars(side), as.name), side)
  terms <- terms.formula(new_formula(NULL, variables, environment(fit$terms)))
  added <- model.frame.default(terms, fit$data, na.action = NULL)
  if (nrow(added) != fit$size) {
    abort(c(code(deparse1(side)), " must have one value for each of the ", fit$size, " rows."))
  }
  frame <- fit$model
  frame[names(added)] <- take_rows(added, fit$rows %||% seq_len(fit$size))
  `attr<-`(frame, "terms", NULL)
}

#' @rdname cure_fit-methods
#' @export
terms.cure_fit <- function(x, part = NULL, ...) {
  check_dots(..., .harmless = c("data", "specials"))
  if (starts_stepping(parent.frame())) {
    return(stepping_terms(x, parent.frame()))
  }
  if (is.null(part)) {
    return(x$terms)
  }
  `environment<-`(x$parts[[match_part(x, part)]], environment(x$terms))
}

#' @rdname cure_fit-methods
#' @export
model.frame.cure_fit <- function(formula, ...) {
  check_dots(..., .harmless = "drop.unused.levels")
  check_has_rows(formula$model)
  formula$model
}

#' @rdname cure_fit-methods
#' @export
weights.cure_fit <- function(object, ...) {
  if (...length() > 0 && !identical(unname(list(...)), list("prior"))) {
    abort("A cure model has only the weights that it was given.", "Call `weights(fit)` alone.")
  }
  check_has_rows(object$model)
  naresid(object$na.action, model.weights(object$model))
}

#' @rdname cure_fit-methods
#' @export
model.matrix.cure_fit <- function(object, part = NULL, data = NULL, ...) {
  check_no_dots(...)
  is_fitted_frame <- is.null(data) || identical(data, object$model)
  design <- if (is_fitted_frame) fit_design(object) else complete_design(object, data)$design
  parts <- design$parts
  if (!is.null(part)) parts <- parts[names(object$parts) == match_part(object, part)]
  x <- design_matrix(parts, design$rows)
  rownames(x) <- rownames(data %||% object$model)
  x
}
