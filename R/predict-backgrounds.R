# The general population in a request: its life table, its unit of time, and each row's background.

# The types that need the general population, and the quantity that each is in its presence.
background_types <- c(
  all_cause_survival = "survival", all_cause_hazard = "hazard", all_cause_rmst = "rmst",
  all_cause_transition = "transition", life_lost = "life_lost", crude_death = "crude_death",
  all_cause_quantile = "all_cause_quantile"
)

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
