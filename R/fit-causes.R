# A factor status: from one call to the setup of each cause.

#' Competing risks: a cure model with several causes
#'
#' With a factor as its status, [cure_fit()] fits a model to each cause. As in the survival package,
#' the first level means censored, and each other level is a cause:
#' `cure_fit(Surv(time, event) ~ x | z, data, family = list(relapse = "mixture", death = "none"))`.
#'
#' The formula and each model argument are one value for all the causes, or a list that is named by
#' cause. Coefficients have names such as `relapse:incidence_z`, also in `fixed`, `start` and
#' `prior`. A `ratetable` or `bhazard` must be a list that names the one cause whose events include
#' the background deaths. A cause with `family = "none"` takes only the first part of a shared
#' formula. A row with a missing value is left out for every cause.
#'
#' The result takes the types of [cure_states()]. Without `cause`, `"cure"` means never having any
#' of the events, so it is 0 if one cause has `family = "none"`. The chance of really having had
#' each event is `type = "risk"`. With `cause = "relapse"`, a prediction is for that cause alone.
#' For independent causes and copulas, it says what would happen if no other cause could act. Its
#' `"risk"` is then the *net* risk, which is higher than the cumulative incidence. For the mixture,
#' the survival of one cause is one minus the cumulative incidence, and its "uncured" are those who
#' will have this event.
#'
#' @section How the causes are joined:
#' | `join` | The model |
#' |---|---|
#' | `"independent"` | Each cause has its own hazard. Every option of [cure_fit()] works. |
#' | `"mixture"` | Each subject is cured, or will have one cause (Larson and Dinse, 1985). |
#' | `"clayton"`, `"gumbel"` | Two causes, joined by a copula with `tau` from 0 to 0.95. |
#' | `"frank"`, `"gaussian"` | The same, with `tau` from -0.95 to 0.95. |
#'
#' In the mixture, a cause's incidence part is the log odds of that cause against cure, and its
#' baseline is the time of those who will have it. The family is `"mixture"`, with the logit link.
#'
#' The mixture and the copulas take weights, delayed entry, clusters and priors, and [cure_bayes()].
#' They refuse a Cox baseline, strata, random intercepts, episodes, a background, grouped times, EM
#' and penalties.
#'
#' @section Informative censoring:
#' Make dropout a second cause, and join the two by a copula. Kendall's `tau` says how strongly the
#' two times go together. The data say little about it, because only the first time is seen. So fix
#' it, as in `fixed = c(tau = 0.3)`, and give [cure_average()] a range of `tau` to see how the
#' answer moves. An estimate of `tau` brings a warning of class `curefit_warning_tau`.
#'
#' @section Other functions:
#' `summary()`, `anova()`, `update()`, [cure_compare()], [cure_boot()], [cure_study()],
#' `simulate()`, [cure_forecast()] and `riskRegression::Score()` take the result as one fit.
#' Independent causes also have their own fits in `x$estimates`, for residuals and other checks.
#' [cure_bayes()] and [cure_path()] take a factor status too.
#' @references
#' Larson, M. G. and Dinse, G. E. (1985). A mixture model for the regression analysis of competing
#' risks data. *Applied Statistics*, 34, 201-211.
#' @examples
#' patients <- with(survival::mgus2, data.frame(
#'   sex, years = ifelse(pstat == 1, ptime, futime) / 12,
#'   event = factor(ifelse(pstat == 1, 1, 2 * death), 0:2, c("censored", "myeloma", "death"))
#' ))
#' fit <- cure_fit(Surv(years, event) ~ sex, patients, family = "none")
#' fit
#' predict(fit, data.frame(sex = "F"), "risk", times = 20)
#' @name curefit-causes
NULL

first_formula <- function(formula) {
  if (is_by_cause(formula)) Find(function(one) length(one) == 3, formula) else formula
}

# As prepare_fit(). With several causes it has the `setups` of those, and what they were made from.
prepare_causes <- function(formula, data, extras, arguments, is_wide = FALSE, is_at_top = FALSE) {
  join <- match_choice(
    arguments$join %||% "independent", c("independent", names(catalogue()$join)), "join"
  )
  arguments$join <- NULL
  prepare <- function(formula, extras, arguments) {
    formula <- with_clear_brackets(formula, !match_family(arguments$family)$is_ordinary)
    setup <- prepare_fit(formula, data, extras, arguments, is_wide)
    replace(setup, "made_at_top", is_at_top)
  }
  status <- factor_status(first_formula(formula), data)
  check_joined_count(join, status$causes, formula)
  if (length(status$causes) > 1 && !is.null(arguments[["external"]])) {
    abort("`external` doesn't say which cause each event had.", "Fit the causes one at a time.")
  }
  setups <- if (is.null(status)) {
    list(prepare(formula, extras, arguments))
  } else {
    cause_setups(status, by_cause(formula, "formula", status$causes), extras, arguments, prepare)
  }
  warn_of_episodes(setups[[1]])
  if (length(setups) == 1) {
    return(setups[[1]])
  }
  list(
    setups = setups, join = join, response = status$response, arguments = arguments,
    extras = lapply(extras, `[`, c("expression", "scope")), censored = status$censored
  )
}

check_joined_count <- function(join, causes, formula) {
  if (is.null(causes) && is_by_cause(formula)) {
    abort("A list of formulas needs a response whose status is a factor, with a level for each.")
  }
  is_copula <- isTRUE(catalogue()$join[[join]]$is_copula)
  if (join != "independent" && (length(causes) < 2 || (is_copula && length(causes) > 2))) {
    abort(
      c("`join = ", quoted(join), "` needs two causes", if (!is_copula) " or more", ", but there ",
        if (length(causes) < 2) "is one" else c("are ", length(causes)), "."),
      "Give the status as a factor: its first level is censoring, and each other level is a cause."
    )
  }
}

cause_setups <- function(status, formulas, extras, arguments, prepare) {
  causes <- status$causes
  each <- cause_arguments(arguments, causes)
  relative <- relative_cause(arguments, extras, causes)
  is_shared <- function(name) !is_by_cause(arguments[[name]])
  has_knots <- function(own) match_dist(own$dist)$has_knots
  one <- function(cause, formula, own, extras) {
    own$control <- own$control %||% cure_control()
    if (match_family(own$family)$is_ordinary && is_shared("link")) own["link"] <- list(NULL)
    if (!has_knots(own) && any(vapply(each, has_knots, NA))) {
      own["knots"] <- list(NULL)
    }
    formula <- cause_formula(formula, status, cause)
    prepare(family_formula(formula, own$family), cause_extras(extras, cause, relative), own)
  }
  all_with <- function(extras) {
    Map(causes, formulas, each, f = function(cause, ...) in_cause(cause, one(cause, ..., extras)))
  }
  setups <- all_with(extras)
  rows <- lapply(setups, function(setup) setup[["episodes"]]$rows %||% setup$rows)
  if (length(unique(rows)) == 1) {
    return(setups)
  }
  common <- sort(Reduce(intersect, without_nulls(rows)))
  extras$subset <- evaluate_extra(common, "subset", NULL, list(baseenv()))
  dropped <- unique(unlist(lapply(setups, `[[`, "na.action")))
  lapply(all_with(extras), replace, "left_out", length(dropped))
}

cause_formula <- function(formula, status, cause) {
  if (!inherits(formula, "formula")) parse_formula(formula)
  last <- length(unclass(formula))
  if (last == 3 && !identical(formula[[2]], status$response)) {
    abort("Every cause's formula must have the same response, or leave it out.")
  }
  new_formula(status$of_cause(cause), formula[[last]], environment(formula))
}

# The one cause whose events include the background deaths, or NULL.
relative_cause <- function(arguments, extras, causes) {
  given <- without_nulls(list(ratetable = arguments[["ratetable"]], bhazard = extras$bhazard$value))
  for (name in names(given)) {
    if (length(causes) > 1 && (!is_by_cause(given[[name]]) || length(given[[name]]) != 1)) {
      abort(
        c("With several causes, ", code(name), " must name the one whose events include the ",
          "background deaths. Otherwise those would count more than once."),
        c(
          "For example: `", name, " = list(", encodeString(causes[length(causes)], quote = "`"),
          " = ...)`."
        )
      )
    }
  }
  split <- Map(by_cause, given, names(given), list(causes), TRUE)
  if (length(split) > 0) causes[lengths(split[[1]]) > 0]
}

cause_extras <- function(extras, cause, relative) {
  if (length(relative) > 0 && !cause %in% relative) {
    extras[c("bhazard", "rmap", "smr")] <- list(NULL)
  } else if (is_by_cause(extras$bhazard$value)) {
    extras$bhazard$value <- extras$bhazard$value[[1]]
    extras$bhazard$expression <- call("[[", extras$bhazard$expression, 1)
  }
  extras
}
