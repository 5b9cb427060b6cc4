#' Background hazards from a life table
#'
#' Looks up each subject's hazard in the general population at the end of their follow-up, for the
#' `bhazard` argument of [cure_fit()]. Giving the table to `cure_fit()` itself does the same, and
#' the fit then remembers it.
#'
#' Beyond the last age or year of a table, its last rates are used. A subject who would be over 150
#' years old is an error, since that means a wrong unit.
#'
#' @section A rate table:
#' A [survival::ratetable] is read as [survival::survexp()] reads it. In the US tables the calendar
#' year moves on at each birthday. Ages are in **days**, and dates are of class `Date`. Ages that
#' are all below 150 are taken to be years given by mistake; for infants, give a `difftime`.
#'
#' @section A data frame:
#' It has a row for each `age`, and for each `sex` and `year` if it has those columns. Subjects'
#' ages are then in **years**, and their `year` is a date or a number such as 1986.5. Most published
#' tables can be given as they are read. Letter case and punctuation in the names don't matter.
#'
#' * **Ages and years** may be bands, as in `"<1"`, `"1-4"`, `"60-61"`, `"100+"` or `"Y_GE85"`.
#'   Bands must meet. Ages 0, 1, 5, 10 and so on are the starts of bands. Periods that overlap, such
#'   as `"2018-2020"` and `"2019-2021"`, each stand for their middle year. Years such as 2000, 2005
#'   and 2010 each hold until the next.
#' * **The rate** is read from the first of these columns that the table has. `hazard` or `haz` is
#'   the hazard for a year. `qx` or `nqx` is the chance of dying within the band. `px` or `prob` is
#'   the chance of surviving it. `mx` or `rate` is the death rate. Some tables end with a `qx` of 1.
#'   That last age then uses its `mx`, or else the rate of the age before.
#' * **Sex** is a column, in which `"M"`, `"Males"` and `"male"` are the same. Numeric codes must be
#'   the table's own. Or each sex has its own column, such as `qx_male` and `qx_female`. Columns
#'   named only `male` and `female` are read as `qx`, with a message.
#' * **A long table** has one column of values, and another that says which life-table function each
#'   value is. Its rows for `mx` are used, or else those for `qx`. Eurostat, the WHO and Statistics
#'   Canada publish such tables.
#' * **Further columns**, such as region or deprivation, are used too if the table has several rows
#'   for one age. They are matched by `rmap`, or by the data's column of the same name. A column
#'   `smr` multiplies the rates. All other columns are left alone.
#' * **A table of `time` and `hazard`**, with no ages, gives the hazard from each time of follow-up
#'   on. Both are in the unit of the response, and the first time is 0.
#'
#' @param time The time of exit, evaluated in `data`.
#' @param data A data frame.
#' @param ratetable A [survival::ratetable], such as [survival::survexp.us], or a data frame.
#' @param rmap A list, evaluated in `data`, of each subject's age, sex and date at time 0, as in
#'   `list(age = age * 365.25, sex = sex, year = diagnosed)`. A dimension that is left out is taken
#'   from the column of the same name.
#' @param scale The number of days in one unit of `time`. A `difftime` brings its own.
#' @param ... Must be empty.
#' @param smr A standardised mortality ratio, which multiplies the table's hazards: one number, or a
#'   column of `data`.
#' @return A hazard for each row, per unit of `time`; `NA` where a value is missing.
#' @seealso [predict.cure_fit()] for all-cause survival.
#' @references Lambert, P. C., Thompson, J. R., Weston, C. L. and Dickman, P. W. (2007). Estimating
#'   and modeling the cure fraction in population-based cancer survival analysis. *Biostatistics*,
#'   8, 576-594.
#' @examples
#' patients <- data.frame(years = c(2, 7), age = c(60, 72), sex = c("F", "M"))
#' cure_bhazard(years, patients, survival::survexp.us,
#'   rmap = list(age = age * 365.25, year = as.Date("1986-07-01"))
#' )
#' life_table <- data.frame(Age = c("<65", "65-74", "75+"), mx = c(0.01, 0.03, 0.1))
#' cure_bhazard(years, patients, life_table, smr = 1.5)
#' @export
cure_bhazard <- function(time, data = NULL, ratetable, rmap = NULL, scale = 365.25, ..., smr = 1) {
  check_no_dots(...)
  if (missing(time) || missing(ratetable) || is.null(ratetable)) {
    abort("`time` and `ratetable` are both needed.", "For example: `survival::survexp.us`.")
  }
  data <- as_plain_data(data)
  table <- read_ratetable(ratetable)
  time <- evaluate_argument("time", data)$value
  unit <- if (inherits(time, "difftime")) units(time)
  population <- list(
    table = table, smr = 1,
    scale = agreed_scale(unit_days(unit), if (!missing(scale)) scale) %||% 365.25
  )
  size <- nrow(data) %||% length(time)
  time <- check_span(time, "time", size)
  given <- evaluate_argument("rmap", data)$value
  ratios <- evaluate_argument("smr", data)$value %||% 1
  places <- with_smr(table_places(table, given, data, size), ratios, data)
  exit_rates(population, places, time)
}

scale_remedy <- "`scale` is the number of days in a unit of time: 1 for days, and 30.44 for months."

check_smr <- function(smr) {
  if (!is_number(smr) || !is.finite(smr) || smr <= 0) {
    abort("`smr` must be one positive number, or a column of the data that has such numbers.")
  }
  as.double(smr)
}

# Whether the `written` SMR, which has an `expression` and a `value`, is one for each subject.
is_smr_column <- function(written, columns) {
  any(all.vars(written$expression) %in% columns) || length(written$value) > 1 ||
    is.character(written$value)
}

# The places, with each subject's own SMR as `.smr`. `ratios` may be the name of a column.
with_smr <- function(places, ratios, data, rows = NULL) {
  if (is.null(ratios)) {
    return(places)
  }
  if (rlang::is_string(ratios)) ratios <- data[[ratios]]
  size <- length(places[[1]])
  if (!is.numeric(ratios) || !length(ratios) %in% c(1, size)) check_smr(NULL)
  if (length(ratios) == 1 && size > 1) check_smr(ratios)
  ratios <- chosen_values(ratios, rows, size)
  bad <- which(ratios <= 0 | ratios == Inf)
  if (length(bad) > 0) {
    abort(c("`smr` must be positive and finite, but is not in ", in_rows(bad), "."))
  }
  c(places, list(.smr = rep_len(as.double(ratios), size)))
}

has_smr <- function(population) {
  population$smr != 1 || isTRUE(population[["is_scaled"]]) || !is.null(population$smr_column) ||
    !is.null(population$table[["smr"]])
}

smr_label <- function(population) {
  factors <- c(
    if (population$smr != 1) population$smr,
    if (!is.null(population$table[["smr"]])) "the table's own",
    if (!is.null(population$smr_column)) "each subject's own"
  )
  paste(factors %||% 1, collapse = " times ")
}

# The days that the table takes a unit of time to have.
table_unit <- function(population) if (is_by_time(population$table)) 365.25 else population$scale

unit_days <- function(unit) {
  if (!is.null(unit)) as.double(as.difftime(1, units = unit), units = "days")
}

# Times as plain numbers, in a unit of `scale` days.
in_time_unit <- function(times, scale, argument = "times") {
  if (!inherits(times, "difftime")) {
    return(times)
  }
  if (is.null(scale)) {
    cause <- c(code(argument), " is a `difftime`, but the response's own unit is not known.")
    abort(cause, scale_remedy)
  }
  as.double(times, units = "days") / scale
}

# The days in a unit of the response, if it was a difftime.
response_scale <- function(frame) {
  given <- attr(.subset2(frame, 1), "inputAttributes")
  unit_days(given[["time"]][["units"]] %||% given[["time2"]][["units"]])
}

# The days in a unit of a fit's times, or NULL if nothing says.
time_scale <- function(object) {
  arguments <- object[["arguments"]]
  arguments[["scale"]] %||% response_scale(object[["model"]]) %||%
    if (!is.null(arguments[["ratetable"]]) && !is_by_time(arguments[["ratetable"]])) 365.25
}

in_response_unit <- function(times, object, argument) {
  in_time_unit(times, time_scale(object), argument)
}

# The unit of time that is `known` or `given`, or NULL.
agreed_scale <- function(known, given) {
  if (!is.null(given) && !(is_number(given) && is.finite(given) && given > 0)) {
    abort("`scale` must be one positive number: the days in a unit of time, such as 365.25.")
  }
  if (isTRUE(abs(given / known - 1) > 1e-3)) {
    abort(
      c("A unit of these times is ", signif(known, 6), " days, which `scale` contradicts."),
      "Leave `scale` out."
    )
  }
  known %||% given
}

check_ages <- function(population, places, times) {
  ages <- if (has_age_in_days(population$table)) places$age + population$scale * times
  old <- which(ages > oldest_age)
  if (length(old) > 0) {
    abort(c("Subjects would be over 150 years old at exit, in ", in_rows(old), "."), scale_remedy)
  }
}

# The hazard per unit of time at these times. A `population` is a `table`, `scale` and `smr`. That
# of the general population has no SMR.
background_rates <- function(population, places, times, is_general = FALSE) {
  table <- population$table
  unit <- table_unit(population)
  cells <- table_cells(table, places, unit * times)
  rates <- unit * as.vector(table$rates[cells])
  if (is_general) {
    return(rates)
  }
  population$smr * (places$.smr %||% 1) * as.vector(table[["smr"]][cells] %||% 1) * rates
}

exit_rates <- function(population, places, times) {
  check_ages(population, places, times)
  background_rates(population, places, pmax(times, 0))
}

# One subject's hazard up to `horizon`, as the `rates` from each of `starts` on, in units of time.
# If it `has_general`, it also has the `general` population's rates.
background_pieces <- function(population, place, horizon, has_general = FALSE) {
  table <- population$table
  moves <- lengths(table$cuts) > 0
  changes <- unlist(Map(`-`, table$cuts[moves], place[which(moves)]), use.names = FALSE)
  starts <- sort.int(unique(c(0, changes[changes > 0])), method = "quick") / table_unit(population)
  # Looking inside each piece keeps rounding at its ends from picking a neighbour.
  inside <- ((starts + c(starts[-1], starts[length(starts)] + 2)) / 2)[starts <= horizon]
  pieces <- list(
    starts = starts[starts <= horizon], rates = background_rates(population, place, inside)
  )
  if (has_general) pieces$general <- background_rates(population, place, inside, TRUE)
  pieces
}

# Those pieces for each of the people at `places`.
personal_pieces <- function(population, places, size, horizon = Inf) {
  alike <- first_alike(places, size)
  one <- function(row) background_pieces(population, lapply(places, `[`, row), horizon)
  lapply(unique(alike), one)[match(alike, unique(alike))]
}

hazard_between <- function(pieces, from, to) {
  sum(pieces$rates * diff(pmin(pmax(c(pieces$starts, Inf), from), to)))
}

# The hazard at each exit of a response_table(), or its mean across the interval of an event.
response_rates <- function(population, places, response) {
  rates <- exit_rates(population, places, exit_times(response))
  rows <- which(is.finite(response$right) & response$right > response$left & !is.na(rates))
  if (length(rows) > 0) {
    ends <- response[rows, ]
    pieces <- personal_pieces(population, lapply(places, `[`, rows), nrow(ends), max(ends$right))
    rates[rows] <- unlist(Map(hazard_between, pieces, ends$left, ends$right)) /
      (ends$right - ends$left)
  }
  rates
}

# For each `pattern`, the `people` who have it: the `share`, `starts` and `rates` of each.
# `discount` is a further hazard.
pooled_backgrounds <- function(population, places, horizon, pattern, weights = 1, discount = 0,
                               has_general = FALSE) {
  size <- length(pattern)
  alike <- first_alike(places, size)
  pieces <- lapply(unique(alike), function(row) {
    person <- background_pieces(population, lapply(places, `[`, row), horizon, has_general)
    person[-1] <- lapply(person[-1], `+`, discount)
    person
  })
  first <- first_alike(list(alike, pattern), size)
  kept <- unique(first)
  totals <- c(rowsum(rep_len(as.double(weights), size), first))
  shares <- totals / c(rowsum(totals, pattern[kept]))[pattern[kept]]
  people <- Map(c, pieces[match(alike[kept], unique(alike))], share = shares)
  unname(lapply(split(people, pattern[kept]), function(person) list(people = person)))
}

# One of those backgrounds, with no hazard but the `discount` after the time at which the risk ends.
ended_background <- function(background, end, discount) {
  list(people = lapply(background$people, function(person) {
    is_kept <- person$starts < end
    for (name in intersect(c("rates", "general"), names(person))) {
      person[[name]] <- c(person[[name]][is_kept], if (end < Inf) discount)
    }
    replace(person, "starts", list(c(person$starts[is_kept], if (end < Inf) end)))
  }))
}
