# What every kind of estimate supplies. Each kind has its methods in one `estimate-*.R`, and the
# verbs are written once, over these generics.

#' The kinds of estimate
#'
#' [predict()][predict.cure_estimate], [cure_average()], [cure_draws()], [cure_forecast()],
#' `simulate()`, `plot()`, `tidy()`, `augment()`, `concordance()` and `logLik(newdata = )` take each
#' of these objects. They all inherit from the class `"cure_estimate"`.
#'
#' | Object | Its estimate | Its limits and draws |
#' |---|---|---|
#' | [cure_fit()] | the maximum | [Wald or profile][curefit-intervals]; normal draws |
#' | [cure_bayes()] | the posterior median | the posterior |
#' | [cure_boot()] | that of its fit | the replicates |
#' | [cure_path()] | at `"min"`, or without cross-validation at `"bic"` | none: limits are `NA` |
#' | [cure_model()] | its coefficients | none |
#' | [cure_compare()] | the average of its models | within and between the models |
#' | [cure_states()], or [several causes][curefit-causes] | from its fits | from its fits |
#' | [cure_scenario()] | its source's, changed | its source's, with any uncertain values |
#'
#' A [cure_model()] holds no data, and nor does a fit made with `cure_control(keep = "none")`. So
#' give them `newdata`. A fit whose coefficients are all `fixed` has `NA` limits. Where a function
#' of stats has no meaning for an object, it gives an error of class `curefit_error`.
#'
#' @section Model averaging:
#' A *ranking* is the result of [cure_compare()]. It, or any subset of its rows, has the curve
#' `sum(weight * S)`, where `S` is the survival of each model and the weights are scaled to add up
#' to 1. A subset of posteriors gets stacking weights of its own. The average's survival, cure
#' fraction and restricted mean are therefore weighted means. Its hazard and quantiles are those of
#' that curve. With `given`, each weight is also multiplied by the model's chance of surviving so
#' long.
#'
#' Its limits are model-averaged tail areas (Fletcher and Turek, 2012), found from each model's own
#' limits. Its standard error adds the variance between the models to the variance within them.
#' Each of its draws comes from one model, picked by weight, and so does each simulated subject.
#'
#' @section A named list:
#' [cure_average()] and [cure_draws()] also take a named list of estimates, such as one fit for each
#' arm of a trial. The result has a column `.model`. `contrast` then compares each estimate with the
#' first, within each level of `by`.
#'
#' * Fits to different subjects are independent, whatever the seed.
#' * Two fits to the same subjects are correlated. `cure_average()` finds that correlation from each
#'   subject's influence on both. Subjects count as the same if they have the same row names, and
#'   the same outcomes or data. They also do if the two fits have the same outcomes in another
#'   order.
#' * That correlation is not available with a Cox baseline or a prior, for an estimate that is not a
#'   fit, or in `cure_draws()`. The fits are then treated as independent, with a warning of class
#'   `curefit_warning_pairing`.
#' * Limits that are not Wald limits are combined by the method of Zou and Donner (2008).
#' * Scenarios of one estimate share its draws, and their contrast has percentile limits from those.
#'
#' @section Imputed data:
#' Those two functions also take the result of `with()` on mice's imputed data. Estimates are
#' pooled by Rubin's rules, on the scale on which Wald limits are symmetric, with Barnard and
#' Rubin's degrees of freedom. Draws come from each imputation in equal numbers.
#'
#' @references
#' Fletcher, D. and Turek, D. (2012). Model-averaged profile likelihood intervals. *Journal of
#' Agricultural, Biological, and Environmental Statistics*, 17, 38-51.
#'
#' Zou, G. Y. and Donner, A. (2008). Construction of confidence limits about effect measures: a
#' general approach. *Statistics in Medicine*, 27, 1693-1702.
#'
#' Barnard, J. and Rubin, D. B. (1999). Small-sample degrees of freedom with multiple imputation.
#' *Biometrika*, 86, 948-955.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' ranking <- cure_compare(fit, dist = c("lognormal", "loglogistic", "gengamma"))
#' predict(ranking, data.frame(group = "Poor"), "rmst", times = 15)
#'
#' arms <- lapply(split(breast, breast$group), function(arm) {
#'   cure_fit(Surv(recyrs, censrec) ~ 1, arm)
#' })
#' cure_average(arms, type = "survival", times = 5, contrast = "difference")
#' @name curefit-estimates
NULL

# An estimate, from anything that a verb takes as one.
as_estimate <- function(x, argument = "fit") UseMethod("as_estimate")

# The fit or the model that holds an estimate's formula and data. Of several, it is the first.
estimate_fit <- function(x) UseMethod("estimate_fit")

# That fit, with the estimate's own coefficients.
estimate_point <- function(x) UseMethod("estimate_point")

# The `estimates` of which it is made, and their `weights`.
estimate_members <- function(x) UseMethod("estimate_members")

# The table of a `target` (see predict-target.R), with `.estimate`, `.se`, `.lower`, `.upper` and
# `.is_profile`. `interval` is `"auto"`, `"wald"`, `"profile"` or `"none"`.
estimate_values <- function(x, target, level, interval) UseMethod("estimate_values")

# `nsim` draws: a row of `coefficients` for each, the target's `table` for one draw, and a column of
# that table's `values` for each. If it is one model, it also has their `estimates` for Rust.
estimate_draws <- function(x, target, nsim, seed) UseMethod("estimate_draws")

# The `estimate` and joint `covariance` of the values of several targets, one after another. A
# ratio is on the log scale. NULL if it has no uncertainty.
estimate_moments <- function(x, targets) UseMethod("estimate_moments")

# The number of draws that it holds, or Inf if it can make any number.
held_draws <- function(x) UseMethod("held_draws")

# For each of `nsim` simulated data sets, its coefficients as Rust takes them. NULL means the point.
predictive_draws <- function(x, nsim, seed) UseMethod("predictive_draws")

# A matrix like coefficient_table(), which may have further columns.
estimate_coefs <- function(x, level, interval) UseMethod("estimate_coefs")

# Of several events, the estimate of one `cause` or transition. With no `cause` it is `x`.
own_curve <- function(x, cause) if (is.null(cause)) x else UseMethod("own_curve")

# What a plot must say about the estimate.
estimate_caption <- function(x) UseMethod("estimate_caption")

# Objects of earlier releases have only their own class.
estimate_classes <- c(
  "cure_estimate", "cure_fit", "cure_model", "cure_bayes", "cure_boot", "cure_path", "cure_compare"
)

# nolint start: object_name_linter. These are methods.

#' @export
as_estimate.default <- function(x, argument = "fit") {
  if (!inherits(x, estimate_classes)) {
    abort(
      c(code(argument), " must be the result of `cure_fit()`, or another estimate."),
      "See `?'curefit-estimates'`."
    )
  }
  x
}

#' @export
own_curve.default <- function(x, cause) {
  abort("`cause` is for several events, and this is the curve of one.", "Leave it out.")
}

#' @export
estimate_point.default <- function(x) estimate_fit(x)

#' @export
estimate_members.default <- function(x) list(estimates = list(x), weights = 1)

#' @export
estimate_draws.default <- function(x, target, nsim, seed) abort("This estimate has no draws.")

#' @export
held_draws.default <- function(x) Inf

#' @export
estimate_caption.default <- function(x) NULL

#' @export
predictive_draws.default <- function(x, nsim, seed) NULL

# nolint end

# Every fit that an estimate is made of.
member_fits <- function(x) {
  members <- estimate_members(x)$estimates
  if (identical(members, list(x))) {
    list(estimate_fit(x))
  } else {
    do.call(c, lapply(members, member_fits))
  }
}

# The variables that any of these fits uses.
variables_of <- function(fits) unique(unlist(lapply(fits, `[[`, "variables")))

# The one estimate that it is made of, for `what` can't take several.
sole_member <- function(x, what) {
  members <- estimate_members(x)$estimates
  if (length(members) > 1) {
    abort(
      c(what, " needs one model, and this has ", length(members), "."),
      "Give one of its models. For a ranking that is a row, as in `x[1, ]`."
    )
  }
  members[[1]]
}

# An error says which member it is about.
in_member <- function(name, expression) {
  tryCatch(expression, curefit_error = function(e) {
    abort(c("In ", quoted(name), ": ", conditionMessage(e)))
  })
}

# So does a warning.
in_cause <- function(name, expression) {
  withCallingHandlers(in_member(name, expression), curefit_warning = function(w) {
    warning(replace(w, "message", paste0("In ", quoted(name), ": ", conditionMessage(w))))
    invokeRestart("muffleWarning")
  })
}

# The single models that an estimate is made of, as `estimates` and `weights`.
leaf_members <- function(x) {
  members <- estimate_members(x)
  if (identical(members$estimates, list(x))) {
    return(members)
  }
  each <- lapply(unname(members$estimates), leaf_members)
  list(
    estimates = do.call(c, lapply(each, `[[`, "estimates")),
    weights = unlist(Map(function(one, weight) one$weights * weight, each, members$weights))
  )
}

# The estimate with `change` made to each fit that it holds.
with_each_fit <- function(x, change) UseMethod("with_each_fit")

#' @export
with_each_fit.default <- function(x, change) { # nolint: object_name_linter.
  if (inherits(x, c("cure_fit", "cure_model"))) {
    change(x)
  } else {
    replace(x, "fit", list(change(x$fit)))
  }
}
