# A fit's general population: what it remembers, and whether a later call agrees with it.

# The `table`, `rmap`, `scale` and `smr` that an object knows. Any but the last may be NULL. An SMR
# for each subject is the expression `smr_column`, and `smr` is then 1.
remembered_population <- function(object) {
  arguments <- object[["arguments"]]
  list(
    table = arguments[["ratetable"]], rmap = object[["extras"]][["rmap"]],
    smr = arguments[["smr"]] %||% 1, smr_column = object[["extras"]][["smr"]],
    scale = time_scale(object)
  )
}

check_population_arguments <- function(arguments, extras) {
  rmap <- extras$rmap$value
  arguments["ratetable"] <- list(read_ratetable(arguments[["ratetable"]]))
  agreed_scale(NULL, arguments[["scale"]])
  is_scaled <- check_smr(arguments[["smr"]] %||% 1) != 1 || !is.null(extras[["smr"]])
  if (is.null(arguments[["ratetable"]]) && (is_scaled || !is.null(rmap))) {
    abort(
      c(if (is_scaled) "`smr`" else "`rmap`", " needs a `ratetable`."),
      "Give the life table in place of `bhazard`, or leave it out."
    )
  }
  arguments
}

# For build_frame(): the background hazards of the chosen `rows`, from the table if there is one.
frame_background <- function(arguments, rmap, ratios, data) {
  force(ratios)
  function(frame, rows) {
    agreed_scale(response_scale(frame), arguments[["scale"]])
    population <- remembered_population(list(arguments = arguments, model = frame))
    given <- .subset2(frame, "(bhazard)")
    if (is.null(population$table)) {
      if (!is.null(given)) check_takes_bhazard(frame)
      return(given)
    }
    places <- table_places(population$table, rmap, data, nrow(frame), rows)
    places <- with_smr(places, ratios, data, rows)
    response <- response_table(frame)
    places <- subject_places(population, places, frame[["(id)"]], response$entry)
    if (!is.null(given)) check_agreement(given, population, places, exit_times(response))
    response_rates(population, places, response)
  }
}

# A place in the life table is for time 0. Episodes may each have the age at their own start, and
# then the first one's serves for all.
subject_places <- function(population, places, id, start) {
  rows <- which(is_placed(places) & !is.na(id) & !is.na(start))
  sorted <- rows[order(start[rows])]
  first <- sorted[match(id[rows], id[sorted])]
  for (name in moving_dimensions(population$table)) {
    if (all(abs(places[[name]][rows] - places[[name]][first]) < 1e-3)) next
    refuse_subjects(
      id[first[start[first] > 0]],
      c("The life table's ", code(name), " changes between episodes, but follow-up starts after ",
        "time 0"),
      "In `rmap`, subtract each episode's start from it, so that it is the value at time 0."
    )
    places[[name]][rows] <- places[[name]][first]
  }
  places
}

# With grouped times a death has the life table's mean hazard across its interval.
with_interval_rates <- function(setup) {
  background <- fitted_background(setup)
  if (!is.null(background)) {
    response <- likelihood_response(setup)
    setup$model[["(bhazard)"]] <- response_rates(background$population, background$places, response)
  }
  setup
}

check_takes_bhazard <- function(frame) {
  remedy <- "A hazard at one time doesn't give the survival across an interval. Give `ratetable`."
  refuse_features(frame, "interval", "`bhazard`", remedy)
}

# Where the rows of `data` are in the population's table.
data_places <- function(population, data, size = nrow(data), rows = NULL) {
  rmap <- population$rmap
  given <- evaluate_extra(rmap$expression, "rmap", data, list(rmap$scope))$value
  with_own_smr(table_places(population$table, given, data, size, rows), population, data, rows)
}

with_own_smr <- function(places, population, data, rows = NULL) {
  written <- population$smr_column
  ratios <- evaluate_extra(written$expression, "smr", data, list(written$scope))$value
  with_smr(places, ratios, data, rows)
}

# The same for the fit's own rows, with any variables set to `setting`.
fitted_places <- function(fit, population, setting = list()) {
  data <- fit$data %||% new_table(list(), fit$size)
  data[names(setting)] <- lapply(setting, rep, fit$size)
  lapply(data_places(population, data, fit$size, fit$rows), `[`, fit$rows %||% seq_len(fit$size))
}

new_places <- function(object, population, newdata) {
  rmap <- population$rmap
  ratios <- population$smr_column
  if (!is.null(ratios) && identical(ratios, object[["extras"]][["smr"]])) {
    check_new_columns(object, ratios$expression, ratios$scope, newdata, "the fit's `smr`")
  }
  if (!is.null(rmap) && identical(rmap, object[["extras"]][["rmap"]])) {
    check_new_columns(object, rmap$expression, rmap$scope, newdata, "the fit's `rmap`", TRUE)
    given <- new_values(object, rmap$expression, "rmap", newdata, rmap$scope)
    places <- table_places(population$table, given, newdata, nrow(newdata))
    return(with_own_smr(places, population, newdata))
  }
  data_places(population, newdata)
}

common_scales <- c(days = 1, weeks = 7, months = 365.25 / 12, quarters = 365.25 / 4, years = 365.25)

# How many times a table's hazards a fit's own are, or NULL if they agree. A wrong unit is an error.
background_misfit <- function(bhazard, population, places, times) {
  rows <- which(bhazard > 0 & times >= 0 & is_placed(places))
  rows <- rows[thinned(length(rows), 2000)]
  ratio <- function(scale) {
    unscaled <- replace(population, c("scale", "smr"), list(scale, 1))
    median(bhazard[rows] / background_rates(unscaled, lapply(places, `[`, rows), times[rows]))
  }
  misfit <- function(scale) abs(log(ratio(scale) / population$smr))
  misfits <- vapply(common_scales, misfit, 1)
  best <- which.min(misfits)
  if (isTRUE(misfits[best] < 0.02 && misfit(population$scale) > 0.2)) {
    abort(
      c("The fit's `bhazard` matches this life table if time is in ", names(best),
        ", but `scale` is ", signif(population$scale, 6), "."),
      c("Give `scale = ", signif(common_scales[[best]], 6), "`.")
    )
  }
  check_ages(population, places, times)
  if (isTRUE(misfit(population$scale) > 0.05)) signif(ratio(population$scale), 3)
}

misfit_cause <- function(found, population) {
  c("The fit's background hazard is about ", found, " times this life table's, but `smr` is ",
    population$smr, ". Its excess hazard is over that background alone.")
}

check_agreement <- function(bhazard, population, places, times) {
  found <- background_misfit(bhazard, population, places, times)
  if (!is.null(found)) {
    abort(misfit_cause(found, population), c(
      "If the unit in `scale` is right, give `smr = ", found, "`. Or fit with this table, and ",
      "`bhazard = NULL`."
    ))
  }
}

warn_of_background <- function(cause, remedy) warn(cause, remedy, "curefit_warning_background")

# Returns whether the fit's own rows could be found in the table, so that the two were compared.
check_later_population <- function(fit, population) {
  fitted <- remembered_population(fit)
  fields <- c("table", "smr", "smr_column")
  if (identical(fitted[fields], population[fields])) {
    return(TRUE)
  }
  for (rmap in unique(list(fitted$rmap %||% population$rmap, population$rmap))) {
    population["rmap"] <- list(rmap)
    places <- try_or_null(suppressWarnings(fitted_places(fit, population)))
    if (!is.null(places)) {
      response <- response_table(fit$model)
      found <- background_misfit(response$bhazard, population, places, exit_times(response))
      if (!is.null(found)) warn_of_misfit(found, fitted, population)
      return(TRUE)
    }
  }
  FALSE
}

# To predict with another country's table is routine, and an `smr` would only undo that.
warn_of_misfit <- function(found, fitted, population) {
  cause <- misfit_cause(found, population)
  if (is.null(fitted$table)) {
    warn_of_background(cause, c(
      "That is right if you predict for another population. If it is the same one, check the ",
      "table, `scale` and `smr`."
    ))
  } else if (identical(fitted$table, population$table)) {
    warn_of_background(cause, c("For the fit's own background, give `smr = ", found, "`."))
  }
}

warn_of_new_unit <- function(old, new) {
  is_kept <- !is.null(remembered_population(new)$scale) && is.null(response_scale(new$model))
  if (is_kept && !identical(old$formula[[2]], new$formula[[2]])) {
    if (abs(log(follow_up(new) / follow_up(old))) > log(3.5)) {
      warn_of_background(
        "The new response seems to be in another unit, but the fit keeps its `scale`.", scale_remedy
      )
    }
  }
}

have_same_background <- function(fits) {
  are_described_alike(fits, "background",
    by_rows = function(fit) .subset2(fit$model, "(bhazard)") %||% numeric(nrow(fit$model)),
    by_call = function(fit) {
      list(is_relative(fit), remembered_population(fit)[c("table", "smr")], fit$call$bhazard)
    }
  )
}

# Whether fits agree in their rows; or if some hold none, in that one of their data_totals(); or if
# some lack those too, in what is known of them.
are_described_alike <- function(fits, total, by_rows, by_call) {
  has_rows <- all(vapply(fits, holds_data, NA))
  described <- lapply(fits, if (has_rows) by_rows else function(fit) data_totals(fit)[[total]])
  if (any(lengths(described) == 0)) described <- lapply(fits, by_call)
  all(vapply(described[-1], \(one) isTRUE(all.equal(one, described[[1]], tolerance = 1e-10)), NA))
}

has_life_table <- function(object) !is.null(remembered_population(object)$table)

# The `population` of a fit's life table and its subjects' `places`, or NULL if it has no table.
fitted_background <- function(fit) {
  population <- remembered_population(fit)
  if (!is.null(population$table)) {
    # Any warning about these places was given when the frame was made.
    list(population = population, places = suppressWarnings(fitted_places(fit, population)))
  }
}
