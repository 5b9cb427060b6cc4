#' An estimate under other assumptions
#'
#' Changes an estimate's curves, as an appraisal's scenarios do. The result is
#' [an estimate][curefit-estimates] too, so it can be predicted from, averaged, drawn, plotted,
#' simulated, and made a transition of [cure_states()].
#'
#' The changes are made in the order of the arguments. A scenario can be changed again. With a life
#' table, `hr`, `wane` and `cure_at` act on the excess hazard.
#'
#' | Argument | The hazard `h` becomes |
#' |---|---|
#' | `hr = 0.7` | `0.7 h`, for the whole population and not only the uncured |
#' | `wane = c(3, 5)` | `h^w h0^(1 - w)`, where `w` falls evenly from 1 to 0 between them |
#' | `cure_at = 5` | 0 after that time |
#' | `floor = TRUE` | the greater of `h` and the life table's hazard |
#'
#' `h0` is the same row's hazard with the values in `toward`. If the treated have the higher hazard
#' at late times, waning therefore improves their survival. It includes any `hr`. Without `toward`,
#' it is `hr` itself that wanes, and `h0` is the hazard of `x`.
#'
#' @section Comparing scenarios:
#' Give [cure_average()] or [cure_draws()] a named list of scenarios for one table, and `plot()`
#' that table for one plot. A `contrast` between scenarios of one estimate allows for the error that
#' they share.
#'
#' @section Uncertain values:
#' `hr` and `smr` may be a distribution, written as for a [prior][curefit-priors], such as
#' `~ lognormal(-0.36, 0.1)`. The estimate then uses its median, and limits and draws include its
#' uncertainty. The drawn values are further columns of the draws' `coefficients`. They are evenly
#' spaced quantiles of the distribution, in a random order; for an SMR, at most 50 different values
#' are used. Two scenarios with the same distribution get the same draws.
#'
#' @param x An [estimate][curefit-estimates]. For several events, the changes are made to every
#'   transition, but `floor` only to those into death.
#' @param ... Must be empty.
#' @param hr A hazard ratio, from outside the data.
#' @param wane Two times: when a treatment's effect starts to wane, and when it has gone. With one
#'   time, the effect ends suddenly.
#' @param toward The covariates' values for no treatment, toward which the effect wanes, such as
#'   `list(rx = "Obs")`.
#' @param cure_at The time after which the modelled event no longer occurs. Background deaths
#'   continue.
#' @param floor For a fit with no background: whether the `"all_cause_"` types take the greater of
#'   the fitted hazard and that of the call's `ratetable`, and not their sum. Other types have no
#'   life table, and so no floor. A fit with a background is never below it, and stays as it is.
#' @param smr A ratio that multiplies the background mortality in predictions. The fit stays as it
#'   is, and `"life_lost"` is still against the general population.
#' @return A list of class `cure_scenario`. For several events it is a `cure_states`.
#' @references
#' Jackson, C. H. (2023). survextrap: a package for flexible and transparent survival extrapolation.
#' *BMC Medical Research Methodology*, 23, 282.
#' @examples
#' trial <- droplevels(subset(survival::colon, etype == 1 & rx != "Lev"))
#' fit <- cure_fit(Surv(time / 365.25, status) ~ 1 | rx, trial)
#' waning <- cure_scenario(fit, wane = c(1, 3), toward = list(rx = "Obs"))
#' waning
#' cure_average(waning, "rx", "rmst", times = 10, contrast = "difference")
#'
#' scenarios <- list(fitted = fit, waning = waning, new = cure_scenario(fit, hr = 0.7))
#' plot(cure_average(scenarios, "rx", "survival", times = 0:10))
#' @export
cure_scenario <- function(x, ..., hr = NULL, wane = NULL, toward = NULL, cure_at = NULL,
                          floor = FALSE, smr = NULL) {
  check_no_dots(...)
  assumed <- read_assumptions(hr, wane, toward, cure_at, floor, smr)
  x <- as_estimate(x, "x")
  if (!is.null(toward)) {
    fits <- if (inherits(x, "cure_states")) {
      lapply(x$estimates, member_fits)
    } else {
      list(member_fits(x))
    }
    check_names(names(toward), variables_of(unlist(fits, FALSE)), "toward", "variable")
  }
  under_assumptions(x, assumed)
}

under_assumptions <- function(x, assumed) {
  if (inherits(x, "cure_list")) {
    return(replace(x, "estimates", list(lapply(x$estimates, under_assumptions, assumed))))
  }
  if (inherits(x, "cure_states")) {
    return(states_under_assumptions(x, assumed))
  }
  if (is_system(estimate_fit(x))) {
    abort(
      "A scenario can't be made of an average of several fits with several events.",
      "Make it of one of those fits, or give `cure_states()` an average for each transition."
    )
  }
  changed <- with_each_fit(scenario_content(x), function(fit) with_assumptions(fit, assumed))
  structure(
    list(estimate = changed, format = fit_format), class = c("cure_scenario", "cure_estimate")
  )
}

states_under_assumptions <- function(x, assumed) {
  graph <- x$graph
  if (graph$structure == "joint") {
    abort(
      "Under a `join`, the hazard of one cause can't be changed by itself.",
      "Fit independent causes: leave `join` out."
    )
  }
  is_timed <- !is.null(c(assumed$wane, assumed$cure_at))
  if (is_timed && graph$structure == "reset" && !is_competing(graph)) {
    abort(
      "With a clock that is reset, the times in `wane` or `cure_at` would differ in meaning.",
      "Give `cure_states()` a scenario for each transition that should change."
    )
  }
  is_death <- if (assumed$floor && !is_partition(graph)) graph$to == death_state(graph) else TRUE
  estimates <- Map(x$estimates, is_death, f = function(one, is_death) {
    under_assumptions(one, replace(assumed, "floor", assumed$floor && is_death))
  })
  if (!is_partition(graph)) {
    names(estimates) <- paste(graph$states[graph$from], "->", graph$states[graph$to])
  }
  check_state_backgrounds(graph, estimates)
  x[["estimates"]] <- estimates
  kept <- intersect(c("graph", "estimates", "shared", "is_paired", "format"), names(x))
  structure(unclass(x)[kept], class = c("cure_states", "cure_estimate"))
}

#' @export
print.cure_scenario <- function(x, ...) {
  fits <- member_fits(x)
  kind <- class(x$estimate)[1]
  source <- c(
    cure_bayes = "a posterior", cure_boot = "a bootstrap", cure_path = "a lasso path",
    cure_compare = "the average of a ranking", cure_imputed = "fits to imputed data",
    cure_model = "a model", cure_fit = "a fit"
  )
  cat("A scenario for ", source[[kind]], "\n", sep = "")
  if (length(fits) == 1) writeLines(describe_model(fits[[1]]))
  cat("\nIt assumes, in this order:\n")
  writeLines(strwrap(paste("-", c(assumption_lines(fits[[1]]), "nothing new"[is_idle(fits[[1]])])),
    exdent = 2
  ))
  invisible(x)
}

is_idle <- function(fit) length(assumption_lines(fit)) == 0

refuse_scenario_data <- function(...) {
  abort(
    "A scenario is an assumption, so it has no likelihood or residuals, and can't be refitted.",
    "Use the estimate that it was made from."
  )
}

# nolint start: object_name_linter. These are methods.

#' @export
summary.cure_scenario <- function(object, ...) object

#' @export
logLik.cure_scenario <- function(object, ...) refuse_scenario_data()

#' @export
residuals.cure_scenario <- function(object, ...) refuse_scenario_data()

#' @export
update.cure_scenario <- function(object, ...) refuse_scenario_data()

#' @export
coef.cure_scenario <- function(object, ...) coef(scenario_source(object), ...)

#' @export
vcov.cure_scenario <- function(object, ...) vcov(scenario_source(object), ...)

#' @export
confint.cure_scenario <- function(object, ...) confint(scenario_source(object), ...)

#' @export
estimate_coefs.cure_scenario <- function(x, ...) estimate_coefs(scenario_source(x), ...)

#' @export
estimate_fit.cure_scenario <- function(x) {
  check_format(x)
  estimate_fit(x$estimate)
}

#' @export
estimate_point.cure_scenario <- function(x) estimate_point(x$estimate)

#' @export
estimate_members.cure_scenario <- function(x) estimate_members(x$estimate)

#' @export
estimate_values.cure_scenario <- function(x, ...) estimate_values(x$estimate, ...)

#' @export
estimate_draws.cure_scenario <- function(x, ...) estimate_draws(x$estimate, ...)

#' @export
estimate_moments.cure_scenario <- function(x, targets) estimate_moments(x$estimate, targets)

#' @export
held_draws.cure_scenario <- function(x) held_draws(x$estimate)

#' @export
predictive_draws.cure_scenario <- function(x, ...) predictive_draws(x$estimate, ...)

#' @export
with_each_fit.cure_scenario <- function(x, change) {
  replace(x, "estimate", list(with_each_fit(x$estimate, change)))
}

#' @export
estimate_caption.cure_scenario <- function(x) {
  lines <- assumption_lines(estimate_fit(x))
  c(if (length(lines) > 0) paste0("Scenario: ", paste(lines, collapse = "; "), "."),
    estimate_caption(x$estimate))
}

# nolint end
