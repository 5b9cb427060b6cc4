# The generics of stats, for every estimate. A fit has methods of its own for those that need its
# maximum; for the others, each gives the right value or says why there is none.

# Objects that were saved before there was a class "cure_estimate" get its methods too.
#' @evalNamespace source("scripts/saved-classes.R", local = new.env())$value
NULL

# nolint start: object_name_linter. These are methods.

#' @export
coef.cure_estimate <- function(object, ...) {
  coef(estimate_point(sole_member(object, "`coef()`")), ...)
}

#' @export
nobs.cure_estimate <- function(object, ...) nobs.cure_fit(fit_with_rows(object, "nobs()"), ...)

#' @export
weights.cure_estimate <- function(object, ...) {
  weights.cure_fit(fit_with_rows(object, "weights()"), ...)
}

#' @export
na.action.cure_estimate <- function(object, ...) fit_with_rows(object, "na.action()")$na.action

#' @export
case.names.cure_estimate <- function(object, ...) {
  rownames(model.frame.cure_fit(fit_with_rows(object, "case.names()")))
}

#' @export
variable.names.cure_estimate <- function(object, ...) names(coef(object))

#' @export
formula.cure_estimate <- function(x, ...) {
  fit <- estimate_fit(sole_member(x, "`formula()`"))
  if (is_fitted(fit)) formula.cure_fit(fit, ...) else fit$formula
}

#' @export
terms.cure_estimate <- function(x, ...) {
  terms.cure_fit(estimate_fit(sole_member(x, "`terms()`")), ...)
}

#' @export
model.frame.cure_estimate <- function(formula, ...) {
  model.frame.cure_fit(fit_with_rows(sole_member(formula, "`model.frame()`"), "model.frame()"), ...)
}

#' @export
model.matrix.cure_estimate <- function(object, part = NULL, data = NULL, ...) {
  fit <- estimate_fit(sole_member(object, "`model.matrix()`"))
  model.matrix.cure_fit(
    if (is.null(data)) fit_with_rows(fit, "model.matrix()") else fit, part, data, ...
  )
}

#' @export
getCall.cure_estimate <- function(x, ...) {
  fit_with_rows(sole_member(x, "`getCall()`"), "getCall()")$call
}

#' @export
deviance.cure_estimate <- function(object, ...) -2 * as.double(logLik(object))

#' @export
df.residual.cure_estimate <- function(object, ...) nobs(object) - attr(logLik(object), "df")

#' @export
vcov.cure_estimate <- function(object, ...) vcov(with_uncertainty(object, "`vcov()`"), ...)

#' @export
confint.cure_estimate <- function(object, parm, level = 0.95, ...) {
  confint(with_uncertainty(object, "`confint()`"), parm, level, ...)
}

# nolint end

# A ranking of one model has that model's uncertainty. A model and a path have none.
with_uncertainty <- function(x, what) {
  member <- sole_member(x, what)
  if (inherits(member, "cure_path")) {
    abort(
      "Terms that a penalty selected and shrank have no valid standard errors or limits.",
      "For those, give the terms a prior in `cure_bayes()`, or refit the chosen ones to other data."
    )
  }
  if (identical(member, x)) {
    abort(
      c(what, " needs the uncertainty of the coefficients, and this has none."), "Give a fit."
    )
  }
  member
}

refuse_without_maximum <- function(x, verb) {
  abort(c("`", verb, "()` needs ", wanted_fit(x), "."), fit_remedy(x))
}

# nolint start: object_name_linter. These are methods.

#' @export
anova.cure_estimate <- function(object, ...) refuse_without_maximum(object, "anova")

#' @export
add1.cure_estimate <- function(object, scope, ...) refuse_without_maximum(object, "add1")

#' @export
drop1.cure_estimate <- function(object, scope, ...) refuse_without_maximum(object, "drop1")

#' @export
extractAIC.cure_estimate <- function(fit, scale, k = 2, ...) {
  refuse_without_maximum(fit, "extractAIC")
}

#' @export
profile.cure_estimate <- function(fitted, ...) refuse_without_maximum(fitted, "profile")

#' @export
update.cure_estimate <- function(object, ...) refuse_without_maximum(object, "update")

refuse_linear_model <- function(verb, remedy) {
  abort(c("`", verb, "()` is for linear models, and has no meaning for a cure model."), remedy)
}

influence_remedy <- "For each subject's influence on a fit's coefficients, use `dfbeta()`."

#' @export
cooks.distance.cure_estimate <- function(model, ...) {
  refuse_linear_model("cooks.distance", influence_remedy)
}

#' @export
hatvalues.cure_estimate <- function(model, ...) refuse_linear_model("hatvalues", influence_remedy)

#' @export
influence.cure_estimate <- function(model, ...) refuse_linear_model("influence", influence_remedy)

#' @export
rstandard.cure_estimate <- function(model, ...) {
  refuse_linear_model("rstandard", "Use `residuals()`.")
}

#' @export
rstudent.cure_estimate <- function(model, ...) refuse_linear_model("rstudent", "Use `residuals()`.")

#' @export
sigma.cure_estimate <- function(object, ...) refuse_linear_model("sigma", "See `coef()`.")

#' @export
family.cure_estimate <- function(object, ...) {
  refuse_linear_model("family", "The distribution of the causes is in a fit's `$family`.")
}

#' @export
alias.cure_estimate <- function(object, ...) {
  refuse_linear_model("alias", "An aliased coefficient is `NA` in `coef()`.")
}

#' @export
dummy.coef.cure_estimate <- function(object, ...) refuse_linear_model("dummy.coef", "See `coef()`.")

#' @export
effects.cure_estimate <- function(object, ...) {
  refuse_linear_model("effects", "Use `cure_average()`.")
}

#' @export
proj.cure_estimate <- function(object, ...) refuse_linear_model("proj", "Use `predict()`.")

#' @export
model.tables.cure_estimate <- function(x, ...) {
  refuse_linear_model("model.tables", "Use `cure_average()`.")
}

#' @export
se.contrast.cure_estimate <- function(object, ...) {
  refuse_linear_model("se.contrast", "Use `cure_average()`.")
}

#' @export
TukeyHSD.cure_estimate <- function(x, ...) refuse_linear_model("TukeyHSD", "Use emmeans.")

# The change in the coefficients that each subject makes, to first order, as for coxph().
#' @export
dfbeta.cure_estimate <- function(model, ...) {
  check_no_dots(...)
  if (!inherits(model, "cure_fit")) refuse_without_maximum(model, "dfbeta")
  refuse_irregular(model, "measure influence with")
  if (is_mixed(model)) {
    abort("With random intercepts only a whole group has an influence.", "Refit without the group.")
  }
  naresid(model$na.action, with_aliased_na(row_derivatives(model)$influence, model, 2))
}

#' @export
dfbetas.cure_estimate <- function(model, ...) t(t(dfbeta(model, ...)) / standard_errors(model))

# nolint end
