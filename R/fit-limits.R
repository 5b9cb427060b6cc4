#' Wald and profile intervals
#'
#' `predict()`, [cure_average()] and [cure_study()] take an `interval`, and `confint()` takes the
#' same as `method`. `print()`, `summary()`, `tidy()` and the plots use `"auto"`.
#'
#' * `"wald"` limits are the estimate plus and minus a multiple of its standard error, on a scale
#'   such as the logit that keeps them in range. They are quick. But they are too narrow when
#'   follow-up is short or `phi` is on a boundary, and are missing for a quantity that the data
#'   don't identify.
#' * `"profile"` limits enclose every value of the quantity that a likelihood-ratio test doesn't
#'   reject (Venzon and Moolgavkar, 1988). All other parameters are free in that test, including
#'   `phi` and a Cox baseline. These limits exist for an unidentified fit too, and may reach the end
#'   of the quantity's range.
#' * `"auto"` gives Wald limits where a check of the likelihood shows that they are close to the
#'   profile limits. Elsewhere it approximates the profile limits. For a probability, the error is
#'   usually below 0.01. A row's limits do not depend on the other rows of the call.
#' * `"none"`, in `predict()` and `cure_average()`, gives the estimates alone, which is quickest.
#'
#' @section Time:
#' Rows share the work of the approximation, so many rows cost little more than Wald's limits do.
#' But `"auto"` finds exact limits, at several milliseconds or more for each distinct row and time,
#' where the approximation is not reliable:
#' * for a fit to at most 500 subjects that has few events and is poorly identified;
#' * for a row whose latency covariates lie far from the data, in a fit to at most 500 subjects;
#' * for a piecewise hazard under AFT, whose likelihood has corners;
#' * for a Cox curve at a time where it rests on very few events.
#'
#' In an interactive R, any call that takes more than two seconds shows its progress. To turn that
#' off, set `options(curefit.progress = FALSE)`.
#'
#' @section Tests:
#' A p-value comes from the same test as the limits beside it, so it is below 0.05 exactly when the
#' 95% limits leave out 0. Beside Wald limits, `z value` is the estimate over its standard error.
#' Beside profile limits, it is the signed root of the likelihood-ratio statistic. Any priors and
#' Firth's penalty count in that likelihood. A table without limits has the same p-values.
#'
#' @section Special cases:
#' With `cluster`, the likelihood-ratio statistic is first divided by the factor by which clusters
#' multiply the quantity's variance.
#'
#' Standard errors and `vcov()` never come from the profile. Every kind of interval assumes that the
#' model is true, so none allows for a baseline with the wrong tail. A failed fit has no limits.
#' With a Cox baseline, the limits of a quantile are the times at which the Wald band of the
#' survival curve crosses that level. For the quantile of a group they are Wald limits, from the
#' smoothed density.
#'
#' @references Venzon, D. J. and Moolgavkar, S. H. (1988). A method for computing
#'   profile-likelihood-based confidence intervals. *Applied Statistics*, 37, 87-94.
#'
#' @name curefit-intervals
NULL

interval_kinds <- c("auto", "wald", "profile")

match_interval <- function(interval, object, argument = "interval") {
  interval <- match_default(interval, interval_kinds, argument)
  if (interval == "profile") check_has_rows(object$model)
  interval
}

# The same for a prediction, which may also have no limits.
match_prediction_interval <- function(interval) {
  if (identical(interval, interval_kinds)) {
    return("auto")
  }
  match_default(interval, c(interval_kinds, "none"), "interval")
}

# For an estimate that has limits of one kind only.
refuse_interval <- function(interval, cause, allowed = c("auto", "none")) {
  if (!interval %in% allowed) abort(cause, "Leave `interval` out.")
}

# Which of some quantities, with these standard errors on their own scales, may need a profile.
needs_profile <- function(object, spread, interval) {
  has_profile <- inherits(object, "cure_fit") && object$df > 0 && object$status != "failed"
  if (interval == "wald" || !has_profile) {
    return(integer())
  }
  trusted <- if (interval == "auto") native_estimate(object)$trusted_error
  which(is.na(spread) | spread >= (trusted %||% 0))
}

# `values`, whose `lower` and `upper` are Wald's, with those at `chosen` as `interval` wants them,
# and with `is_profile`. `wanted` tells Rust what each of the chosen is; `same_as` may say that
# several of them are one and the same of the wanted.
with_limits <- function(fit, values, chosen, wanted, z, interval, same_as = seq_along(chosen)) {
  values$spread <- NULL
  values$is_profile <- logical(length(values$lower))
  if (length(chosen) == 0) {
    return(values)
  }
  if (!has_rows(fit$model)) {
    warn(
      "These are Wald limits, which may be poor here: the fit holds no data to check them with.",
      "With `interval = \"wald\"` (in `confint()`, `method`) there is no warning.",
      "curefit_warning_interval"
    )
    return(values)
  }
  firsts <- chosen[!duplicated(same_as)]
  wald <- lapply(values[c("lower", "upper")], function(limit) as.double(limit[firsts]))
  found <- call_rust(rust_limits, c(
    native_problem(fit), list(wanted = c(wanted, wald, list(interval = interval, z = z)))
  ))
  check_profile_below(fit, found$highest)
  for (name in intersect(names(found$bounds), names(values))) {
    values[[name]][chosen] <- found$bounds[[name]][same_as]
  }
  values
}

check_profile_below <- function(fit, loglik) {
  if (max(loglik) > fit$maximum + 0.02) {
    warn(
      c("The profile found a log-likelihood of ", format(max(loglik)), ", above the fit's."),
      "Refit with `cure_control(starts = 50)`.", "curefit_warning_maximum"
    )
  }
}

# For a verb that asks for limits several times.
warning_once <- function(expression) {
  seen <- character()
  muffle_repeat <- function(condition) {
    if (class(condition)[1] %in% seen) {
      invokeRestart(if (inherits(condition, "message")) "muffleMessage" else "muffleWarning")
    }
    seen <<- c(seen, class(condition)[1])
  }
  withCallingHandlers(
    expression,
    curefit_message_held = muffle_repeat, curefit_message_prior = muffle_repeat,
    curefit_warning_interval = muffle_repeat, curefit_warning_maximum = muffle_repeat,
    curefit_warning_background = muffle_repeat, curefit_warning_extrapolation = muffle_repeat,
    curefit_warning_draws = muffle_repeat, curefit_warning_pairing = muffle_repeat,
    curefit_warning_unidentified = muffle_repeat, curefit_message_unit = muffle_repeat,
    curefit_warning_episodes = muffle_repeat, curefit_warning_clusters = muffle_repeat,
    curefit_message_given = muffle_repeat, curefit_warning_paths = muffle_repeat,
    curefit_message_cause = muffle_repeat, curefit_message_average = muffle_repeat
  )
}

# Says which of some labelled limits are the profile's.
profile_note <- function(is_profile, labels, what = "limits") {
  if (length(is_profile) > 0 && all(is_profile)) {
    paste0("These are profile-likelihood ", what, ".")
  } else if (any(is_profile)) {
    paste0("Profile-likelihood ", what, " for: ", paste(labels[is_profile], collapse = "; "), ".")
  }
}
