#' Predict from a cure model
#'
#' See [curefit-intervals] for the limits. Standard errors come from the delta method, and are `NA`
#' for what an unidentified fit leaves open.
#'
#' | `type` | Meaning | Needs |
#' |---|---|---|
#' | `"cure"` | the chance of cure | |
#' | `"survival"`, `"hazard"`, `"cumhaz"`, `"density"` | for the whole population | `times` |
#' | `"rmst"` | the mean survival up to a time | `times` |
#' | `"quantile"` | the time by which a share `p` has had the event; `Inf` past 1 - cure | `p` |
#' | `"cure_given_survival"` | the chance of cure, given no event so far | `times` |
#' | `"causes"` | the expected number of active causes | |
#' | `"uncured_survival"`, `"uncured_hazard"` | for those who are not cured | `times` |
#' | `"uncured_quantile"` | the same | `p` |
#' | `"uncured_mean"` | the same; `Inf` if the tail is too heavy | |
#' | `"all_cause_survival"`, `"all_cause_hazard"` | with background deaths | `times`, `ratetable` |
#' | `"all_cause_rmst"` | the same; at `Inf`, life expectancy | `times`, `ratetable` |
#'
#' For a fit with `bhazard`, all but the last three are of relative survival. A Cox baseline has no
#' hazard or density, and its quantiles have limits read off the band of the survival curve.
#'
#' The all-cause types add the rate table's hazard, taken as known, to the model's. They warn if the
#' fit has no `bhazard`, and only `"all_cause_survival"` takes a Cox baseline.
#'
#' A summary in a term, such as `mean(x)` in `I(x - mean(x))`, keeps its value from the fit's data.
#' A term that depends on all the rows in another way, such as `rank(x)`, is refused for `newdata`.
#'
#' @param object A [cure_fit()] or a [cure_model()].
#' @param newdata A data frame of covariates; by default the fit's own rows.
#' @param type See below.
#' @param times Times, in the unit of the response. 0 and `Inf` are allowed.
#' @param p Probabilities of having had the event.
#' @param level The confidence level.
#' @param ratetable,rmap,scale The background mortality of the all-cause types, as in
#'   [cure_bhazard()]; `rmap` is evaluated in `newdata`.
#' @param ... Must be empty.
#' @param interval `"auto"`, `"wald"` or `"profile"`; see [curefit-intervals].
#' @return A data frame with `.row`, the model's variables, `.time` or `.p` if the type has one,
#'   `.estimate`, `.se`, `.lower` and `.upper`. Rows follow `newdata`, with times varying fastest,
#'   and a row with `NA` stays, as `NA`. The all-cause types are named in a column `.type`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' groups <- data.frame(group = c("Good", "Poor"))
#' predict(fit, groups)
#' predict(fit, groups, type = "cure_given_survival", times = c(0, 3, 6))
#' predict(fit, groups, type = "uncured_quantile", p = 0.5)
#' @export
predict.cure_fit <- function(object, newdata = NULL, type = "cure", times = NULL, p = NULL,
                             level = 0.95, ratetable = NULL, rmap = NULL, scale = 365.25, ...,
                             interval = c("auto", "wald", "profile")) {
  check_no_dots(...)
  interval <- match_interval(interval, object)
  z <- level_quantile(level)
  population <- list(
    ratetable = ratetable, rmap = substitute(rmap), scale = scale, env = parent.frame()
  )
  plan <- prediction_plan(object, newdata, type, times, p, population)
  values <- planned_values(object, plan, z, interval)
  planned_table(plan, values[c("estimate", "se", "lower", "upper")])
}

#' @rdname predict.cure_fit
#' @export
predict.cure_model <- predict.cure_fit

# All of a prediction that doesn't depend on the coefficients: its `type`, `axis` and `rows`.
prediction_plan <- function(object, newdata, type, times, p, population) {
  type <- match_choice(type, c(names(prediction_axes), all_cause_types), "type")
  check_population(object, type, population)
  axis <- prediction_axis(type, times, p)
  rows <- prediction_rows(object, newdata, type, length(axis$at))
  if (type %in% all_cause_types) {
    rows <- with_backgrounds(rows, object, newdata, max(axis$at), population)
  }
  list(type = type, axis = axis, rows = rows)
}

planned_values <- function(object, plan, z, interval = "wald") {
  if (plan$type %in% all_cause_types) {
    return(predict_all_cause(object, plan$rows, plan$type, plan$axis$at, z, interval))
  }
  predict_limits(object, plan$rows$design, plan$type, plan$axis$at, z, interval)
}

planned_table <- function(plan, values) {
  rows <- plan$rows
  if (plan$type %in% all_cause_types) rows$variables$.type <- rep(plan$type, nrow(rows$variables))
  prediction_table(rows, plan$axis, values)
}

# The argument that each type varies along.
prediction_axes <- c(
  cure = "", survival = "times", hazard = "times", cumhaz = "times", density = "times",
  rmst = "times", quantile = "p", cure_given_survival = "times", causes = "",
  uncured_survival = "times", uncured_hazard = "times", uncured_quantile = "p", uncured_mean = ""
)

# The values `at` which to predict, and the name of their column if they have one.
prediction_axis <- function(type, times, p) {
  needed <- prediction_axes[[sub("^all_cause_", "", type)]]
  given <- list(times = times, p = p)
  for (argument in setdiff(names(Filter(Negate(is.null), given)), needed)) {
    abort(
      c(code(argument), " has no meaning for `type = ", quoted(type), "`."),
      c("It is for ", quoted(names(which(prediction_axes == argument))), ".")
    )
  }
  if (needed == "") {
    return(list(at = 0))
  }
  at <- given[[needed]]
  top <- if (needed == "p") 1 else Inf
  if (!is_numbers(at) || any(at < 0 | at > top)) {
    abort(c(
      "`type = ", quoted(type), "` needs ", code(needed), ": plain numbers from 0 to ", top,
      if (needed == "times") ", in the unit of the response", ", with no `NA`."
    ))
  }
  list(at = as.double(at), column = if (needed == "p") ".p" else ".time")
}

# As new_design(), with the fit's own rows as the default.
prediction_rows <- function(object, newdata, type, repeats) {
  check_prediction_size(NROW(newdata %||% object$model), repeats)
  if (is.null(newdata) && inherits(object, "cure_fit")) {
    return(own_rows(object))
  }
  is_timeless <- type %in% c("cure", "causes")
  parts <- if (is_timeless) c("incidence", "activation") else names(object$parts)
  new_design(object, newdata %||% data.frame(row.names = 1L), parts)
}

own_rows <- function(fit) {
  padded <- naresid(fit$na.action, seq_len(nrow(fit$model)))
  variables <- fit_variables(fit)
  if (anyNA(padded)) variables <- variables[padded, , drop = FALSE]
  list(design = fit_design(fit), complete = which(!is.na(padded)), variables = variables)
}

prediction_table <- function(rows, axis, values) {
  count <- nrow(rows$variables)
  row <- rep(seq_len(count), each = length(axis$at))
  table <- c(list(.row = row), take_rows(rows$variables, row))
  if (!is.null(axis$column)) table[[axis$column]] <- rep(axis$at, count)
  if (length(rows$complete) < count) {
    known <- row %in% rows$complete
    values <- lapply(values, function(column) replace(rep(NA_real_, length(row)), known, column))
  }
  table[paste0(".", names(values))] <- values
  new_table(table, length(row))
}
