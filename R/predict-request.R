# What a call asks to predict, whoever it is for.

# The argument that each quantity varies along.
prediction_axes <- c(
  cure = "", survival = "times", hazard = "times", cumhaz = "times", density = "times",
  rmst = "times", quantile = "p", cure_given_survival = "times", causes = "",
  uncured_survival = "times", uncured_hazard = "times", uncured_quantile = "p", uncured_mean = "",
  transition = "times", time_to_cure = "p", life_lost = "times", crude_death = "times",
  risk = "times", all_cause_quantile = "p", lp = "", terms = ""
)

# The types that need the general population, and the quantity that each is in its presence.
background_types <- c(
  all_cause_survival = "survival", all_cause_hazard = "hazard", all_cause_rmst = "rmst",
  all_cause_transition = "transition", life_lost = "life_lost", crude_death = "crude_death",
  all_cause_quantile = "all_cause_quantile"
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

# Whether an argument that is evaluated in the data was given, and not as a variable that is NULL.
is_asked <- function(written, data) {
  !is.null(written) && !names_null(written$expression, data, written$scope)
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
  is_timed <- prediction_axes[[type_quantity(type)]] == "times"
  axis <- if (is_timed && is.null(times) && "until" %in% asked) {
    c(prediction_axis(type, Inf, p)["at"], is_at_until = TRUE)
  } else {
    prediction_axis(type, in_time_unit(times, scale), p)
  }
  request <- list(
    type = type, quantity = type_quantity(type), axis = axis, yearly = given$discount,
    label = result_label(object, type), population = request_population(object, type, given, scale),
    given = given[["given"]], until = given[["until"]], id = given[["id"]], scale = scale,
    weighting = given[["weights"]]
  )
  c(request, list(discount = discount_hazard(object, request)))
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

request_population <- function(object, type, given, scale) {
  if (!type %in% names(background_types)) {
    given[["smr"]] <- if (is_asked(given[["smr"]], NULL)) given[["smr"]]
    for (name in intersect(names(Filter(Negate(is.null), given)), c("ratetable", "rmap", "smr"))) {
      abort(
        c(code(name), " has no meaning for `type = ", quoted(type), "`."),
        c("For background mortality, use one of ", quoted(names(background_types)), ".")
      )
    }
    return(NULL)
  }
  fitted <- remembered_population(object)
  population <- list(
    table = read_ratetable(given$ratetable) %||% fitted$table, rmap = given$rmap %||% fitted$rmap,
    scale = scale %||% 365.25
  )
  population <- c(population, request_smr(object, given, fitted))
  if (is.null(population$table)) {
    abort(c("`type = ", quoted(type), "` needs a `ratetable`, such as `survival::survexp.us`."))
  }
  if (is_fitted(object) && !needs_background(object)) {
    warn_of_background(
      "This fit has no `bhazard`, so any background deaths among its events are counted twice.",
      c("Unless deaths from other causes were censored, fit again with the `ratetable`, or use ",
        "`cure_scenario(floor = TRUE)`.")
    )
  }
  is_checked <- is_relative(object) && check_later_population(object, population)
  population$smr <- population$smr * scenario_smr(object)
  c(population, list(is_checked = is_checked, is_scaled = length(object[["scenario"]]$smr) > 0))
}

# The `smr` and `smr_column` of the call, or else of the fit.
request_smr <- function(object, given, fitted) {
  written <- given[["smr"]]
  columns <- c(names(given$data), names(object[["data"]]))
  if (!is.null(written) && !is_smr_column(written, columns)) {
    written <- evaluate_extra(written$expression, "smr", NULL, list(written$scope))
  }
  if (is.null(written)) {
    return(fitted[c("smr", "smr_column")])
  }
  if (is_smr_column(written, columns)) {
    return(list(smr = 1, smr_column = written[c("expression", "scope")]))
  }
  list(smr = check_smr(written$value), smr_column = NULL)
}

# A unit that nobody gave is taken to be years, so whatever speaks against that must be heard.
check_unit <- function(object, scale, times, population) {
  days <- scale %||% 365.25
  if (is_fitted(object) && days * follow_up(object) > oldest_age) {
    abort("The fit's follow-up would be over 150 years.", scale_remedy)
  }
  if (isTRUE(population$is_checked) || !is.null(scale)) {
    return(invisible())
  }
  if (any(is.finite(times) & days * times > oldest_age)) {
    warn_of_background("`times` are taken to be in years, and so go over 150 years.", scale_remedy)
  } else if (is_fitted(object) && !seems_yearly(object)) {
    warn_of_background(
      c("Time is taken to be in years, but ", code(deparse1(object$formula[[2]])), " runs to ",
        signif(follow_up(object), 3), "."),
      c("Give `scale`. ", scale_remedy)
    )
  } else if (is_relative(object) && !is.null(population)) {
    warn_of_background(
      "The fit's own rows can't be found in this life table, so time is taken to be in years.",
      c("To confirm that, give `scale`. ", scale_remedy)
    )
  }
}

seems_yearly <- function(fit) {
  written <- fit$formula[[2]]
  is_converted <- any(c("/", "*") %in% all.names(written))
  is_named_else <- any(grepl("day|week|month", all.vars(written), ignore.case = TRUE))
  follow_up(fit) <= 35 && (is_converted || !is_named_else)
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

# The design with what Rust needs of the request besides covariates. Its rows stand for the people
# at `places` who have each `pattern`.
with_request <- function(design, request, places = NULL, pattern = seq_len(design$rows),
                         weights = 1) {
  if (is.null(design) || is.null(request)) {
    return(design)
  }
  if (!is.null(request$states)) {
    design[c(names(request$states), "discount")] <- c(request$states, request["discount"])
    request$discount <- 0
  }
  if (request$quantity == "transition") design$cycles <- request$axis$at
  design$is_at_until <- request$axis$is_at_until
  design$backgrounds <- if (!is.null(places)) {
    horizon <- if (identical(request$axis$column, ".p")) Inf else max(request$axis$at)
    pooled_backgrounds(
      request$population, places, horizon, pattern, weights, request$discount,
      has_general = request$quantity == "life_lost" && has_smr(request$population)
    )
  } else if (request$discount > 0) {
    list(list(people = list(list(share = 1, starts = 0, rates = request$discount))))
  }
  if (is.null(places)) {
    return(design)
  }
  design$background_discount <- request$discount
  with_ended_backgrounds(design, request$discount)
}

# A row that is followed beyond its `until` meets no background deaths there.
with_ended_backgrounds <- function(design, discount) {
  if (!is.null(design$marks$until) && is.null(design$is_at_until)) {
    ends <- design$marks$until - (design$marks$given %||% 0)
    design$backgrounds <- Map(ended_background, design$backgrounds, ends, discount)
  }
  design
}

# Where the rows of `newdata`, or else the fit's own, are in the request's life table, if any.
request_places <- function(object, request, newdata, setting = list()) {
  population <- request$population
  if (is.null(population)) {
    return(NULL)
  }
  is_fit <- is_fitted(object)
  if (is.null(newdata) && is_fit) {
    check_has_rows(object$model)
    places <- fitted_places(object, population, setting)
    check_ages(population, places, exit_times(response_table(object$model)))
    return(places)
  }
  newdata <- as_plain_data(newdata %||% data.frame(row.names = 1L), "newdata")
  newdata[names(setting)] <- lapply(setting, rep, nrow(newdata))
  places <- new_places(object, population, newdata)
  if (is_fit && !population$is_checked) check_ages(population, places, follow_up(object))
  places
}
