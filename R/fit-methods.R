#' Extract the parts of a cure model
#'
#' These work as they do for a [glm()].
#'
#' Coefficients are on their natural scale, in the order `incidence_*`, `activation_*`, `latency_*`,
#' the baseline's, those of `anc`, and `phi`. Fixed ones don't count in the degrees of freedom.
#' `nobs()` is the sum of the weights. The log-likelihood of a Cox baseline includes its jumps,
#' which don't count in the degrees of freedom: compare it only with others of its kind.
#'
#' @param object,x,formula,fit A [cure_fit()].
#' @param part `"incidence"`, `"activation"` or `"latency"`, or `NULL` for all of the model.
#' @param scale,k As in [extractAIC()].
#' @param ... Not used.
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
coef.cure_fit <- function(object, part = NULL, ...) {
  if (is.null(part)) {
    return(object$coefficients)
  }
  object$coefficients[object$parameters$part == match_part(object, part)]
}

#' @rdname cure_fit-methods
#' @export
logLik.cure_fit <- function(object, ...) {
  structure(object$loglik, df = object$df, nobs = object$nobs, class = "logLik")
}

#' @rdname cure_fit-methods
#' @export
nobs.cure_fit <- function(object, ...) object$nobs

#' @rdname cure_fit-methods
#' @export
extractAIC.cure_fit <- function(fit, scale = 0, k = 2, ...) c(fit$df, k * fit$df - 2 * fit$loglik)

#' @rdname cure_fit-methods
#' @export
formula.cure_fit <- function(x, ...) {
  # Other packages evaluate the call's `data` and `subset` where the formula was made.
  kept <- c(as.list(x$extras$subset$scope), as.list(environment(x$formula), all.names = TRUE))
  name <- x$call$data
  if (is.name(name) && !as.character(name) %in% names(kept)) kept[[as.character(name)]] <- x$data
  `environment<-`(x$formula, list2env(kept, parent = globalenv()))
}

#' @rdname cure_fit-methods
#' @export
terms.cure_fit <- function(x, part = NULL, ...) {
  if (is.null(part)) {
    return(x$terms)
  }
  `environment<-`(x$parts[[match_part(x, part)]], environment(x$terms))
}

#' @rdname cure_fit-methods
#' @export
model.frame.cure_fit <- function(formula, ...) formula$model

#' @rdname cure_fit-methods
#' @export
weights.cure_fit <- function(object, ...) naresid(object$na.action, model.weights(object$model))

#' @rdname cure_fit-methods
#' @export
model.matrix.cure_fit <- function(object, part = NULL, ...) {
  parts <- fit_design(object)$parts
  if (!is.null(part)) parts <- parts[names(object$parts) == match_part(object, part)]
  x <- design_matrix(parts, nrow(object$model))
  rownames(x) <- rownames(object$model)
  x
}
