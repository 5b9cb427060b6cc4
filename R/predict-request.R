# What a call asks to predict, whoever it is for.

# The argument that each quantity varies along.
prediction_axes <- c(
  cure = "", survival = "times", hazard = "times", cumhaz = "times", density = "times",
  rmst = "times", quantile = "p", cure_given_survival = "times", causes = "",
  uncured_survival = "times", uncured_hazard = "times", uncured_quantile = "p", uncured_mean = "",
  transition = "times", time_to_cure = "p", life_lost = "times", crude_death = "times",
  risk = "times", all_cause_quantile = "p", lp = "", terms = ""
)

prediction_types <- union(names(prediction_axes), names(background_types))

known_types <- c(prediction_types, "state", "time_in_state")

discounted_types <- c("rmst", "all_cause_rmst", "life_lost", "time_in_state")

type_quantity <- function(type) {
  if (type %in% names(background_types)) background_types[[type]] else sub("^terms$", "lp", type)
}

# What the verb whose `frame` this is was given of the population, of discounting, and of each
# subject's times and weight. Those that are evaluated in the data stay expressions.
given_options <- function(frame, caller) {
  given <- lapply(setNames(nm = c("ratetable", "scale", "discount", "utility")), function(name) {
    if (name %in% names(frame) && was_given(name, frame)) frame[[name]]
  })
  for (name in intersect(c("rmap", "given", "id", "until", "weights", "smr"), names(frame))) {
    expression <- if (was_given(name, frame)) do.call(substitute, list(as.name(name), frame))
    if (!is.null(expression)) {
      given[[name]] <- list(expression = expression, scope = argument_home(name, frame, caller))
    }
  }
  given
}

# The `type`, its `quantity` and `axis`, any `population`, and the hazard that is its `discount`.
prediction_request <- function(object, type, times = NULL, p = NULL, given = list()) {
  type <- match_choice(type, known_types, "type")
  if (is_system(object)) {
    return(state_request(object, type, times, p, given))
  }
  refuse_state_options(type, given)
  check_scenario_type(object, type)
  if (isTRUE(object[["is_all_cause"]]) && !has_floor(object)) {
    return(all_cause_request(object, type, times, p, given))
  }
  scale <- agreed_scale(remembered_population(object)$scale, given[["scale"]])
  data <- given$data %||% object[["data"]]
  asked <- Filter(function(name) is_asked(given[[name]], data), c("given", "until"))
  check_takes_risk_times(type, asked)
  axis <- requested_axis(object, type, in_time_unit(times, scale), p, "until" %in% asked)
  request <- list(
    type = type, quantity = type_quantity(type), axis = axis, yearly = given$discount,
    label = result_label(object, type), population = request_population(object, type, given, scale),
    given = given[["given"]], until = given[["until"]], id = given[["id"]], scale = scale,
    weighting = given[["weights"]]
  )
  c(request, list(discount = discount_hazard(object, request)))
}

requested_axis <- function(object, type, times, p, has_until) {
  if (prediction_axes[[type_quantity(type)]] == "times" && is.null(times) && has_until) {
    c(prediction_axis(type, Inf, p)["at"], is_at_until = TRUE)
  } else if (type %in% linear_types && is_time_varying(object)) {
    c(prediction_axis(type, NULL, p), list(times = effect_times(times, type)))
  } else {
    prediction_axis(type, times, p)
  }
}

# The yearly discount as a hazard in the unit of time. That unit is checked first if it matters.
discount_hazard <- function(object, request) {
  rate <- discount_rate(request$type, request$yearly)
  scale <- request$scale
  aging <- if (!is_by_time(request$population$table)) request$population
  if (rate > 0 || !is.null(aging)) check_unit(object, scale, request$axis$at, aging)
  if (rate > 0 && is.null(scale) && is.null(aging)) {
    inform(
      "`discount` is a yearly rate, so time is taken to be in years.",
      c("To confirm that, give `scale = 365.25`. ", scale_remedy), "curefit_message_unit"
    )
  }
  rate * (scale %||% 365.25) / 365.25
}

check_takes_risk_times <- function(type, asked) {
  refused <- if (type %in% linear_types) asked else if (type == "causes") intersect(asked, "until")
  for (name in refused) abort(c(code(name), " has no meaning for `type = ", quoted(type), "`."))
}

# A model with no background, ranked beside some that have one, already counts every death.
all_cause_request <- function(object, type, times, p, given) {
  if (!startsWith(type, "all_cause_")) {
    abort(
      c("Only some of these models have a background, so `type = ", quoted(type), "` means ",
        "relative survival in some and all-cause survival in others."),
      "Use an `\"all_cause_\"` type, or pick the rows of the ranking that have a background."
    )
  }
  object$is_all_cause <- NULL
  given[c("ratetable", "rmap", "smr")] <- NULL
  replace(prediction_request(object, sub("all_cause_", "", type), times, p, given), "label", type)
}

check_scenario_type <- function(object, type) {
  if (length(scenario_changes(object)) > 0 && type %in% c(linear_types, "causes", "uncured_mean")) {
    abort(
      c("A scenario changes the whole curve, so it has no `type = ", quoted(type), "`."),
      c(
        "Use ", if (type == "uncured_mean") "`\"rmst\"`, or ", "the estimate that it was made from."
      )
    )
  }
  is_idle <- has_floor(object) || (length(object[["scenario"]]$smr) > 0 && !is_relative(object))
  if (is_idle && !type %in% c("cure", names(background_types))) {
    warn_of_background(
      c("`type = ", quoted(type), "` has no life table, so the scenario's ",
        if (has_floor(object)) "`floor`" else "`smr`", " is left out."),
      "Use an `\"all_cause_\"` type, with a `ratetable`."
    )
  }
}

refuse_state_options <- function(type, given) {
  if (!type %in% prediction_types || !is.null(given[["utility"]])) {
    abort(
      "States and `utility` are for several events, and this is the curve of one.",
      "Fit a factor status or use `cure_states()`, and leave `cause` out."
    )
  }
}

# As prediction_request(), for several states. It has what Rust needs of those as `states`.
state_request <- function(system, type, times, p, given) {
  asked <- state_measure(system$graph, sub("^all_cause_", "", type), given[["utility"]])
  own_type <- if (type == "cure") "cure" else if (asked$measure == "time") "rmst" else "survival"
  source <- background_source(system)
  has_background <- type != "cure" &&
    (needs_background(source) || !is.null(given$ratetable) || startsWith(type, "all_cause_"))
  given$utility <- NULL
  request <- prediction_request(
    source, paste0(if (has_background) "all_cause_", own_type), times, p, given
  )
  data <- given$data %||% system[["data"]]
  is_given <- vapply(c("given", "until", "id"), function(name) is_asked(given[[name]], data), NA)
  check_state_request(system, request, asked, is_given)
  for (member in system$members) warn_past_follow_up(member$fit, request)
  at <- if (type == "cure") Inf else request$axis$at
  each <- rep(seq_len(ncol(asked$mix)), each = length(at))
  request$axis$at <- rep(at, ncol(asked$mix))
  request$axis$labels$.state <- asked$labels[each]
  request$states <- c(
    list(mix = asked$mix[, each, drop = FALSE]), if (has_background) background_exposure(system)
  )
  replace(request, c("type", "quantity", "label"), list(type, asked$measure, NULL))
}

# A function from a fit to the request of the verb whose `frame` this is.
verb_request <- function(frame, caller) {
  options <- given_options(frame, caller)
  options$data <- if (is.list(frame$newdata)) frame$newdata
  function(fit) prediction_request(fit, frame$type, frame$times, frame$p, options)
}

# The values `at` which to predict, and the name of their column if they have one.
prediction_axis <- function(type, times, p) {
  needed <- prediction_axes[[type_quantity(type)]]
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
  at <- check_axis(given[[needed]], needed, type)
  list(at = at, column = if (needed == "p") ".p" else ".time")
}

effect_times <- function(times, type) {
  if (!is_numbers(times) || !all(times > 0 & is.finite(times))) {
    abort(
      c("With `tvc()`, `type = ", quoted(type), "` changes with time."),
      "Give `times`, as finite numbers above 0."
    )
  }
  as.double(times)
}

check_axis <- function(at, argument, type) {
  top <- if (argument == "p") 1 else Inf
  if (!is_numbers(at) || any(at < 0 | at > top)) {
    abort(c(
      "`type = ", quoted(type), "` needs ", code(argument), ": plain numbers from 0 to ", top,
      if (argument == "times") ", in the unit of the response", ", with no `NA`."
    ))
  }
  if (type_quantity(type) == "transition" && is.unsorted(at, strictly = TRUE)) {
    abort("For a transition, `times` are the ends of the cycles, and must increase.")
  }
  as.double(at)
}

# What a result is, where it could be mistaken for another.
result_label <- function(object, type) {
  if (type %in% names(background_types)) {
    type
  } else if (is_relative(object) && type == "risk") {
    "net_risk"
  } else if (is_relative(object) && !type %in% linear_types) {
    paste0(if (type %in% c("hazard", "cumhaz", "uncured_hazard")) "excess_" else "relative_", type)
  }
}

# Adds the columns that say what a table holds.
labelled <- function(table, request) {
  if (!is.null(request$label)) table$.type <- rep(request$label, nrow(table))
  if (request$discount > 0) table$.discount <- rep(request$yearly, nrow(table))
  table
}

discount_rate <- function(type, discount) {
  if (!is.null(discount) && !(is_number(discount) && discount >= 0 && discount < 1)) {
    abort("`discount` must be one yearly rate from 0 to below 1, such as 0.035 for 3.5%.")
  }
  if (isTRUE(discount > 0) && !type %in% discounted_types) {
    abort(
      c("`discount` has no meaning for `type = ", quoted(type), "`."),
      c("It is for ", quoted(discounted_types), ".")
    )
  }
  log1p(discount %||% 0)
}

# A cure model says what follows the last event, but Cox's own model doesn't.
warn_past_follow_up <- function(object, request, people = list()) {
  is_timed <- identical(request$axis$column, ".time") || !is.null(people$until)
  is_open <- is_timed && any(object[["steps"]]$is_open) && is_ordinary(object)
  reach <- function() {
    times <- if (identical(request$axis$column, ".time")) max(request$axis$at) else Inf
    max(pmin(times + (people$given %||% 0), people$until %||% Inf), 0, na.rm = TRUE)
  }
  if (is_open && reach() > follow_up(object)) {
    warn(
      "A Cox model with no cure says nothing past its follow-up, so its last value is carried on.",
      "To extrapolate, fit a parametric or spline baseline.", "curefit_warning_extrapolation"
    )
  }
}
