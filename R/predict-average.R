#' Standardised predictions and their contrasts
#'
#' Sets `by` to each of its levels for everyone in a cohort, leaves the other covariates as they
#' are, and predicts for the cohort as a whole. Contrasts compare each level with the first.
#'
#' For a probability or a restricted mean, the cohort's value is the weighted mean of its members'
#' values. A hazard, a transition probability or the chance of cure given survival is a mean over
#' the members who have had no event so far. So a ratio of hazards is a marginal hazard ratio. The
#' cumulative hazard and the quantiles are those of the mean survival curve.
#'
#' With `given`, all the members are taken to have survived so long, under each level. Subjects with
#' episodes follow their own paths, as in [predict.cure_fit()], and `by` sets its variable in every
#' episode. After a subject's exit, its covariates keep their last values, unless they depend only
#' on time. If that makes the mean curve differ from the observed one, there is a warning of class
#' `curefit_warning_paths`.
#'
#' Standard errors and limits treat the other covariates as fixed. Wald limits are symmetric on the
#' logit scale for a bounded average, on the log scale for another or for a ratio, and on its own
#' scale for a difference.
#'
#' @section Subgroups:
#' `by` *sets* a variable for everyone: it asks what would happen if all had that value. `within`
#' *groups* the subjects by what they are, and may name any column of the data. Use `by` for a
#' treatment, and `within` for sex, age group, period or vintage. `by = ~ rx | sex` is short for
#' `by = ~ rx, within = ~ sex`. A warning of class `curefit_warning_background` says if `by` sets a
#' variable, such as an age group, that is related to the variables of the life table.
#'
#' `standard` reweights the subjects of each subgroup, so that the levels of a variable have the
#' shares that it gives. That is direct standardisation, as for age. With several variables, each
#' combination gets the product of their shares.
#'
#' @section Tests:
#' A contrast's `.p.value` tests a difference of 0, or a ratio of 1. It is below `1 - level` exactly
#' when that value is outside the limits. Beside Wald limits it is the Wald test's, and beside
#' profile limits the likelihood-ratio test's. For a bootstrap or a posterior it is twice the share
#' of the draws that lie beyond no difference. For a ranking or a list it is computed from the
#' limits.
#'
#' With `within`, the attribute `"equality"` has a Wald test for each time, that the contrasts are
#' the same in all the subgroups. Ratios are tested on the log scale. The test takes the model as
#' true, so the model should have an interaction of the two variables, such as `rx * sex`. The
#' printout says if it has none. If the subgroups are not in the model at all, there is no test.
#'
#' @section Plot:
#' `plot()` of the result draws curves if it has several times, and otherwise a forest plot.
#'
#' @param fit A [cure_fit()] or [another estimate][curefit-estimates], a named list of them, or fits
#'   to imputed data.
#' @param by Variables of the model, as names or a one-sided formula; or a named list of their
#'   values, as in `list(age = c(50, 70))`, which also sets the reference. With several variables,
#'   each combination is a level. `NULL` or `~ 1` takes the cohort as it is.
#' @param type Any of [predict.cure_fit()] but `"lp"` and `"terms"`.
#' @inheritParams predict.cure_estimate
#' @param newdata The cohort, with no missing values; by default the fit's own subjects. It has the
#'   fit's `weights` if it has their variables.
#' @param contrast `"none"`, `"difference"` or `"ratio"`. For a named list, it compares the
#'   estimates.
#' @param weights A weight for each subject, such as a loan's balance, in place of the fit's. It is
#'   evaluated in `newdata`. A subject with episodes takes the value in its first.
#' @param within Variables that define subgroups, as names or a one-sided formula. A subject with
#'   episodes takes the values in its first.
#' @param standard A named list with the shares of each level of a variable, as in
#'   `list(agegroup = c(0.07, 0.12, 0.23, 0.29, 0.29))`. They follow the order of the levels, unless
#'   they have names, and are scaled to add up to 1.
#' @param tau For causes that a copula joins, values at which to hold Kendall's tau. The model is
#'   fitted again at each, and the table has a column `.tau`; see [curefit-causes].
#' @param x The result of `cure_average()` or [cure_forecast()].
#' @param level The confidence level.
#' @param ... Must be empty, except for `print()`.
#' @return A data frame of class `cure_average`. It has the variables in `within` and `by`, `.time`
#'   if the type has one, `.estimate`, `.se`, `.lower` and `.upper`. Times vary fastest. A contrast
#'   also has a `.contrast` label and a `.p.value`.
#'   With background mortality, `.type` says whether it is relative or all-cause.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "geometric")
#' cure_average(fit, "group")
#' cure_average(fit, "group", type = "rmst", times = 5, contrast = "difference")
#'
#' trial <- subset(survival::colon, etype == 1 & rx != "Lev")
#' fit <- cure_fit(Surv(time / 365.25, status) ~ rx * factor(sex), trial, dist = "loglogistic")
#' effects <- cure_average(fit, ~ rx | sex, contrast = "difference")
#' effects
#' plot(effects)
#' @export
cure_average <- function(fit, by = NULL, type = "cure", times = NULL, contrast = "none",
                         level = 0.95, ..., interval = c("auto", "wald", "profile", "none"),
                         newdata = NULL, p = NULL, discount = 0, ratetable = NULL, rmap = NULL,
                         scale = 365.25, smr = 1, given = NULL, id = NULL, weights = NULL,
                         until = NULL, within = NULL, standard = NULL, cause = NULL,
                         utility = NULL, tau = NULL) {
  check_no_dots(...)
  local_progress("Averaging")
  interval <- match_prediction_interval(interval)
  level_quantile(level)
  ask <- verb_request(environment(), parent.frame())
  grouping <- given_grouping(environment())
  average_of <- function(x) {
    x <- asked_curve(x, cause, type)
    asked <- average_targets(x, ask, newdata, grouping, contrast)
    average_table(x, asked, match_choice(type, known_types, "type"), level, interval)
  }
  warning_once(if (is.null(tau)) average_of(as_estimate(fit)) else across_tau(fit, tau, average_of))
}

# The table under each of these values of a copula's `tau`.
across_tau <- function(fit, tau, average_of) {
  tables <- lapply(fits_at_tau(fit, tau), average_of)
  held <- list(.tau = rep(as.double(tau), vapply(tables, nrow, 1L)))
  stacked <- do.call(rbind, c(lapply(tables, as_plain_data), make.row.names = FALSE))
  as_average(new_table(c(held, stacked), nrow(stacked)), attr(tables[[1]], "about"))
}

average_table <- function(x, asked, type, level, interval) {
  tables <- lapply(asked$targets, function(target) {
    table <- shown_table(estimate_values(x, c(target, is_tested = TRUE), level, interval))
    if (has_contrast(target)) with_p_values(table, target$contrast, level) else table
  })
  table <- stacked_by_subgroup(tables, asked$subgroups)
  is_compared <- has_contrast(asked) && length(asked$targets) > 1
  test <- if (is_compared && interval != "none" && length(asked$related) > 0) {
    equality_test(x, asked$targets, tables[[1]])
  }
  as_average(table, list(
    type = type, contrast = asked$contrast, level = level,
    within = names(asked$subgroups), caution = if (is_compared) subgroup_caution(x, asked)
  ), test)
}

# `about` says what the table holds, for its printout and its plot.
as_average <- function(table, about, equality = NULL) {
  structure(table, class = c("cure_average", "data.frame"), about = about, equality = equality)
}

# Some of the rows no longer have the test that they are all equal.
#' @export
`[.cure_average` <- function(x, ...) {
  part <- NextMethod()
  if (!is.data.frame(part)) {
    return(part)
  }
  as_average(part, attr(x, "about"), if (nrow(part) == nrow(x)) attr(x, "equality"))
}

#' @rdname cure_average
#' @export
print.cure_average <- function(x, ...) {
  NextMethod()
  test <- attr(x, "equality")
  if (NROW(test) > 1) {
    cat("\nTests that the contrasts are equal in all the subgroups:\n")
    print(test, digits = 3, row.names = FALSE)
  }
  notes <- equality_notes(x)
  if (length(notes) > 0) writeLines(c("", strwrap(notes)))
  invisible(x)
}

equality_notes <- function(table) {
  test <- attr(table, "equality")
  c(
    if (NROW(test) == 1 && !is.na(test$p.value)) {
      paste0(
        "Test that the contrasts are equal in all the subgroups: chi-squared ",
        decimals(test$statistic, 2), " on ", test$df, " df, p = ", format.pval(test$p.value, 2), "."
      )
    },
    attr(table, "about")$caution
  )
}
