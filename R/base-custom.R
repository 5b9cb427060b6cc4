#' Write your own baseline or family
#'
#' `cure_dist()` defines a baseline by its cumulative hazard or its survival function.
#' `cure_family()` defines a distribution for the number of causes by its probability generating
#' function. Give the result as `dist` or `family` wherever you would give a name. The model then
#' has exact derivatives, EM, profile limits, a posterior, simulation and studies, as a built-in one
#' has.
#'
#' @section The formula:
#' It is translated, and never run as R code. So it can't use your variables or functions, and a
#' saved fit needs nothing else. It may use:
#' * `t`; or for a family `s` and `eta`; the parameters that `start` names; numbers; and `pi`;
#' * `+`, `-`, `*`, `/` and `^`;
#' * `exp`, `expm1`, `log`, `log1p`, `log2`, `log10`, `sqrt`, `abs`, `sin`, `cos`, `tan`, `atan`,
#'   `sinh`, `cosh` and `tanh`;
#' * `gamma` and `lgamma`, of positive numbers;
#' * `pnorm`, `plogis` and `pgamma`, with their usual arguments;
#' * `ifelse` with a comparison, and `pmin` and `pmax` of two values.
#'
#' It may have 20 parameters, and 500 numbers, variables and operations, nested up to 50 deep.
#'
#' Write it as a paper prints it. Forms such as `log(exp(x))`, `1 - exp(-x)` and `1 - pnorm(z)` are
#' rewritten so that they stay accurate in the tails. A ratio such as `log(1 - a * s) / s` or
#' `(exp(a * t) - 1) / a` takes its limit where the denominator is 0.
#'
#' The definition is checked when you make it. A survival curve must start at 1, and must not rise
#' or jump. A generating function must rise to 1 at `s = 1`. If the curve rises at a fit's
#' estimates, a warning of class `curefit_warning_curve` says so.
#'
#' @section Parameters:
#' A baseline's `start` need only give a curve of a plausible shape, since the search moves that
#' curve to the times in the data. Give `lower = 0` for parameters that must be positive. If the
#' model also exists at a bound, the estimate may lie there, with the status `"boundary"`.
#'
#' @section What differs from a built-in model:
#' A baseline's default `effect` is `"aft"`. A family's default `link` is `"log"`, for `eta`. The
#' other links are for the probability of having a cause, 1 - G(0), and they need a G(0) that falls
#' as `eta` grows.
#'
#' `method = "sem"` and `cure_control(missing = "causes")` need the probability of each number of
#' causes, so they refuse a custom family. `anova()` doesn't know which built-in models are special
#' cases of a custom one. To test a special case, fit the custom model with `fixed`.
#'
#' @param cumhaz,survival A one-sided formula in `t` and the parameters. Give one of the two.
#' @param pgf A one-sided formula in `s`, `eta` and any further parameters. `eta` is positive, and
#'   the incidence part of the model's formula sets it.
#' @param start The parameters' names, with a value for each, as in `c(shape = 1, scale = 1)`.
#' @param lower,upper The parameters' bounds: one number for all, one for each, or numbers with the
#'   names of the parameters that have a bound.
#' @param name The name in headings and tables. By default it is the formula.
#' @return The name, with the class `cure_dist` or `cure_family` and the definition as an attribute.
#'   To give several to [cure_compare()], put them in a list.
#' @seealso `vignette("custom")`, which goes from a formula to the tables of a paper.
#' @examples
#' rayleigh <- cure_dist(cumhaz = ~ (t / scale)^2, start = c(scale = 1), lower = 0)
#' bell <- cure_family(pgf = ~ exp(exp(eta * s) - exp(eta)), name = "Bell")
#' fit <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, family = bell, dist = rayleigh)
#' cure_compare(fit, family = list(bell, "poisson"), dist = list(rayleigh, "weibull"))
#' @export
cure_dist <- function(cumhaz = NULL, survival = NULL, start = NULL, lower = -Inf, upper = Inf,
                      name = NULL) {
  given <- without_nulls(list(cumhaz = cumhaz, survival = survival))
  if (length(given) != 1 || length(start) == 0) {
    abort(
      "`cure_dist()` needs either `cumhaz` or `survival`, and at least one parameter in `start`.",
      "For example: `cure_dist(cumhaz = ~ (t / scale)^2, start = c(scale = 1), lower = 0)`."
    )
  }
  inputs <- list(t = list(op = "argument"))
  definition <- new_definition(given, inputs, start, lower, upper, is_survival = is.null(cumhaz))
  definition <- c(definition, call_rust(rust_custom_moves, list(definition = definition)))
  at_zero <- lapply(list(custom_starts(definition), nearby_values(definition)), function(values) {
    custom_values(definition, values, 0)
  })
  definition$allows_event_at_zero <- all(is.finite(unlist(at_zero))) && at_zero[[2]][[2]][1] > 0
  # A parameter that doesn't change with the unit of time is a shape.
  scaled <- Filter(function(move) move$effect == "aft", definition$moves)
  shapes <- setdiff(seq_along(start), vapply(scaled, `[[`, 1, "parameter"))
  new_custom("dist", with_search_bounds(definition, if (length(scaled) > 0) shapes), name)
}

#' @rdname cure_dist
#' @export
cure_family <- function(pgf, start = NULL, lower = -Inf, upper = Inf, name = NULL) {
  inputs <- list(s = list(op = "argument"), eta = list(op = "eta"))
  definition <- new_definition(list(pgf = if (!missing(pgf)) pgf), inputs, start, lower, upper)
  values <- custom_starts(definition)
  etas <- Filter(function(eta) is.null(pgf_fault_at(eta, definition, values)), sort(check_etas))
  log_cure <- vapply(etas, function(eta) custom_values(definition, values, 0, eta)[[1]][1], 1)
  definition$has_zero <- all(log_cure > -1e50)
  definition$log_link_only <- !definition$has_zero || any(diff(log_cure) >= 0)
  new_custom("family", with_search_bounds(definition, seq_along(values)), name)
}

# `given` is the formula, under the name of its argument.
new_definition <- function(given, inputs, start, lower, upper, is_survival = NULL) {
  argument <- names(given)
  formula <- given[[1]]
  if (!is_call_to(formula, "~") || length(unclass(formula)) != 2) {
    example <- if (is.null(is_survival)) "exp(-eta * (1 - s))" else "exp(-rate * t)"
    if (isFALSE(is_survival)) example <- "rate * t"
    abort(c(code(argument), " must be a one-sided formula, such as `~ ", example, "`."))
  }
  start <- check_parameter_names(check_coefficients(start, "start"), names(inputs))
  ranges <- list(lower = parameter_bounds(lower, start, "lower", -Inf))
  ranges$upper <- parameter_bounds(upper, start, "upper", Inf)
  parameters <- lapply(seq_along(start), function(k) list(op = "parameter", value = as.double(k)))
  inputs <- c(inputs, setNames(parameters, names(start)))
  definition <- list(steps = translated_steps(formula[[2]], inputs, argument))
  expression <- utils::removeSource(call("~", formula[[2]]))
  check_all_used(names(inputs), expression, argument)
  definition$is_survival <- is_survival
  definition$arguments <- without_nulls(c(setNames(list(expression), argument), list(
    start = start, lower = if (any(ranges$lower > -Inf)) ranges$lower,
    upper = if (any(ranges$upper < Inf)) ranges$upper
  )))
  definition$parameters <- unname(
    Map(open_parameter, names(start), start, ranges$lower, ranges$upper)
  )
  definition <- with_attainable_bounds(definition, ranges)
  check_definition(definition, argument)
  definition
}

check_parameter_names <- function(start, variables) {
  labels <- as.character(names(start))
  taken <- c(variables, "pi", "T", "F", "cor", "loglik")
  is_bad <- labels %in% taken | !grepl("^[[:alpha:]][[:alnum:]_.]*$", labels) |
    grepl("^(incidence|latency|activation|anc|sd)_", labels)
  if (any(is_bad)) {
    abort(
      c("A parameter can't have the name ", code(labels[is_bad][1]), "."),
      c("Use letters and digits, and none of ", code(taken), ".")
    )
  }
  if (length(start) > formula_limits[["parameters"]] || !all(is.finite(start))) {
    abort(c("`start` must have finite values, and at most ", formula_limits[["parameters"]], "."))
  }
  start
}

parameter_bounds <- function(bounds, start, argument, none) {
  if (is_named(bounds)) {
    bounds <- check_coefficients(bounds, argument)
    check_names(names(bounds), as.character(names(start)), argument, "parameter")
    return(unname(replace(start * 0 + none, names(bounds), bounds)))
  }
  if (!is_numbers(bounds) || !length(bounds) %in% c(1, length(start))) {
    abort(c(code(argument), " must be one number, one for each parameter, or numbers with names."))
  }
  rep_len(as.double(bounds), length(start))
}

check_all_used <- function(variables, expression, argument) {
  unused <- setdiff(variables, all.vars(expression))
  if (length(unused) > 0) {
    abort(
      c("The formula in ", code(argument), " doesn't use ", code(unused[1]), "."),
      if (unused[1] == "eta") "For G(s) = s, in which nobody is cured, use `family = \"none\"`."
    )
  }
}

# A parameter that never reaches its bounds: on the log scale, or else kept just inside them.
open_parameter <- function(name, start, lower, upper) {
  if (lower >= upper || start < lower || start > upper) {
    abort(c(
      "The parameter ", code(name), " has the `start` ", start, ", which must lie between its ",
      "`lower` bound ", lower, " and its `upper` bound ", upper, "."
    ))
  }
  is_logged <- lower == 0 && upper == Inf
  margin <- function(bound) {
    if (is_logged || is.infinite(bound)) 0 else 1e-9 * min(upper - lower, max(abs(bound), 1))
  }
  list(
    name = name, start = start, lower = lower + margin(lower), upper = upper - margin(upper),
    is_logged = is_logged, search_bound = Inf
  )
}

with_attainable_bounds <- function(definition, ranges) {
  # A branch for one exact value has no derivative there.
  has_equality <- any(c("==", "!=") %in% all.names(definition$arguments[[1]]))
  for (side in names(ranges)) {
    for (k in which(is.finite(ranges[[side]]))) {
      trial <- definition
      trial$parameters[[k]][c(side, "is_logged")] <- list(ranges[[side]][k], FALSE)
      if (!has_equality && is_attainable(trial, k, ranges[[side]][k])) {
        definition <- trial
      } else if (definition$parameters[[k]]$start == ranges[[side]][k]) {
        abort(
          c("The model can't be computed with ", code(definition$parameters[[k]]$name), " at its ",
            "bound ", ranges[[side]][k], "."),
          "Give it a `start` inside its range."
        )
      }
    }
  }
  definition
}

# So far out, a parameter that has no unit is heading for infinity, and a search stops.
with_search_bounds <- function(definition, unitless) {
  definition$parameters[unitless] <- lapply(definition$parameters[unitless], function(one) {
    ends <- abs(c(1, one$start, one$lower, one$upper))
    one$search_bound <- if (one$is_logged) {
      12 + abs(log(one$start))
    } else {
      1e4 * max(ends[is.finite(ends)])
    }
    one
  })
  definition
}

new_custom <- function(kind, definition, name) {
  definition$arguments$name <- name
  name <- name %||% deparse1(definition$arguments[[1]][[2]])
  if (!is.character(name) || length(name) != 1 || is.na(name) || !nzchar(squish(name))) {
    abort("`name` must be one string.")
  }
  if (name %in% c(names(catalogue()$spellings[[kind]]), "kernel")) {
    abort(
      c("The `name` ", quoted(name), " belongs to a built-in model."),
      c("Use another, such as ", quoted(paste("my", name)), ".")
    )
  }
  structure(squish(name), definition = definition, class = c(paste0("cure_", kind), "character"))
}

#' @export
print.cure_dist <- function(x, ...) {
  arguments <- custom_definition(x)$arguments
  side <- c(cumhaz = "H(t)", survival = "S(t)", pgf = "G(s)")[[names(arguments)[1]]]
  cat(
    if (side == "G(s)") "Custom family" else "Custom baseline",
    if (!is.null(arguments$name)) c(": ", x), "\n", side, " = ", deparse1(arguments[[1]][[2]]),
    "\n",
    sep = ""
  )
  if (length(arguments$start) > 0) {
    print(data.frame(
      start = arguments$start, lower = arguments$lower %||% -Inf, upper = arguments$upper %||% Inf
    ), ...)
  }
  invisible(x)
}

#' @export
print.cure_family <- print.cure_dist
