#' Cure models in emmeans
#'
#' `emmeans()`, `ref_grid()` and their relatives work on a [cure_fit()], and take two more
#' arguments: `mode`, and for the modes that need it, one time as `times`.
#'
#' | `mode` | Scale of the means and contrasts | With `type = "response"` |
#' |---|---|---|
#' | `"cure"`, the default | logit of the cure fraction | the cure fraction |
#' | `"survival"` | logit of the survival at `times` | the survival |
#' | `"rmst"` | the mean survival up to `times` | the same |
#' | `"incidence"` | that part's linear predictor | P(M > 0), or eta under the log link |
#' | `"activation"` | that part's linear predictor | the chance that a cause stays active |
#' | `"latency"` | that part's linear predictor | the hazard, time or odds ratio to the baseline |
#'
#' With `family = "none"` the default is `"latency"`.
#'
#' Only the last three modes take `vcov.`. A quantity that the data don't identify is shown as not
#' estimable. emmeans averages over a grid of covariates; [cure_average()] averages over the
#' subjects, and so does emmeans' `counterfactuals`, for a fit with no `weights`.
#'
#' `offset` is the value to take for the model's `offset()`. In the first three modes it must be one
#' number, given in the call that gets the fit, and only one of the parts may have an offset.
#'
#' @examplesIf requireNamespace("emmeans", quietly = TRUE)
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' emmeans::emmeans(fit, ~group, type = "response")
#' pairs(emmeans::emmeans(fit, ~group, mode = "latency"), type = "response")
#' @name curefit-emmeans
NULL

# nolint start: object_name_linter. These are methods of emmeans' generics.

#' @exportS3Method emmeans::recover_data
recover_data.cure_fit <- function(object, data = NULL, mode = NULL, ...) {
  # emmeans shows a returned string as the error, and replaces the message of a raised one.
  mode <- tryCatch(match_mode(object, mode), curefit_error = identity)
  if (inherits(mode, "error")) {
    return(conditionMessage(mode))
  }
  terms <- grid_terms(object, mode_parts(object, mode))
  # With the fit's own call, emmeans would take Surv() for a transformation of the response.
  recovered <- emmeans::recover_data(
    call("cure_fit"), terms, NULL,
    data = data %||% fit_variables(object),
    params = c("pi", setdiff(all.vars(terms), object$variables))
  )
  # Even weights of 1 help: counterfactuals fail on data that have one column.
  if (is.null(data) && nrow(object$model) == nrow(recovered)) {
    recovered[["(weights)"]] <- row_weights(object)
  }
  recovered
}

#' @exportS3Method emmeans::emm_basis
emm_basis.cure_fit <- function(object, trms, xlev, grid, mode = NULL, times = NULL,
                               vcov. = NULL, ...) {
  check_has_estimate(object)
  mode <- match_mode(object, mode)
  is_linear <- mode %in% names(object$parts)
  if (length(times) != mode %in% c("survival", "rmst")) {
    abort("`times` must be one time for the modes \"survival\" and \"rmst\", and none for others.")
  }
  if (!is_linear && !is.null(vcov.)) {
    abort(c("`vcov.` can't be used with `mode = ", quoted(mode), "`."), "See `?'curefit-emmeans'`.")
  }
  if ("cluster" %in% ...names()) {
    abort("emmeans can't take `cluster`.", "Give `vcov. = vcov(fit, cluster = )`.")
  }
  is_counterfactual <- !is.null(emmeans_argument("counterfactuals"))
  rows <- new_design(object, grid, mode_parts(object, mode))
  if (length(rows$complete) < nrow(grid)) {
    abort("Some of the model's terms are `NA` on the reference grid.", "Choose values with `at`.")
  }
  offset <- emmeans_argument("offset")
  if (is_counterfactual) check_counterfactual(object, offset)
  basis <- if (is_linear) {
    covariance <- if (is.function(vcov.)) vcov.(object) else vcov. %||% object$vcov
    linear_basis(object, rows$design, mode, covariance, is_counterfactual)
  } else {
    at <- prediction_axis(mode, times, NULL)$at
    is_used <- names(object$parts) %in% mode_parts(object, mode)
    design <- if (is.null(offset)) rows$design else with_offset(rows$design, offset, is_used)
    predicted_basis(object, design, mode, at, offset, is_counterfactual)
  }
  c(estimable_basis(basis), list(dffun = function(k, dfargs) Inf, dfargs = list()))
}

# nolint end

# emmeans doesn't pass `offset`, `counterfactuals` or `regrid` to its methods. Without them the
# means would be silently wrong, so they are read from its call.
emmeans_argument <- function(name) {
  frames <- c(frames_of("emmeans", "emmeans"), frames_of("emmeans", "ref_grid"))
  frame <- Find(function(frame) name %in% names(frame) && was_given(name, frame), frames)
  frame[[name]]
}

check_counterfactual <- function(fit, offset) {
  if (!is.null(offset)) {
    abort("`offset` can't be used with `counterfactuals`.", "Change its variable in `data`.")
  }
  if (length(unique(row_weights(fit))) > 1) {
    abort("emmeans' `counterfactuals` would not weight the rows.", "Use `cure_average()`.")
  }
}

# emmeans evaluates the terms on a few rows, so they carry the fit's knots and polynomials.
grid_terms <- function(fit, parts) {
  terms <- terms.formula(new_formula(NULL, joint_side(fit$parts[parts]), environment(fit$terms)))
  attr(terms, "predvars") <- attr(fit$terms, "predvars")[c(1, 1 + part_columns(terms, fit$terms))]
  terms
}

match_mode <- function(fit, mode) {
  linear <- intersect(c("incidence", "activation", "latency"), fit$parameters$part)
  mode <- mode %||% if (is_ordinary(fit)) "latency" else "cure"
  match_choice(mode, c(if (!is_ordinary(fit)) "cure", "survival", "rmst", linear), "mode")
}

mode_parts <- function(fit, mode) {
  switch(mode,
    cure = intersect(c("incidence", "activation"), names(fit$parts)),
    survival = ,
    rmst = names(fit$parts),
    mode
  )
}

with_offset <- function(design, offset, is_used) {
  has_offset <- is_used & !vapply(design$parts, function(part) is.null(part$offset), NA)
  is_regridded <- !is.null(emmeans_argument("regrid"))
  if (!is_number(offset) || (offset != 0 && (sum(has_offset) != 1 || is_regridded))) {
    abort(
      "Here `offset` must be 0, or one number for the model's one offset, with no `regrid`.",
      "Set the offset's variables with `at` instead."
    )
  }
  for (k in which(has_offset)) design$parts[[k]]$offset <- rep(as.double(offset), design$rows)
  design
}
