#' Background hazards from a rate table
#'
#' Looks up each subject's hazard in the general population at the end of their follow-up, for the
#' `bhazard` argument of [cure_fit()].
#'
#' The table is read as [survival::survexp()] reads it. In the US tables the calendar year moves on
#' at each birthday, and past the end of any table its last rates carry on.
#'
#' Ages are in days, and dates are of class `Date`. Ages that are all below 150 are taken to be
#' years given by mistake; for infants, give them as a `difftime`.
#'
#' @param time The time of exit, evaluated in `data`.
#' @param data A data frame.
#' @param ratetable A [survival::ratetable], such as [survival::survexp.us].
#' @param rmap A list, evaluated in `data`, of each subject's place in the table at time 0, as in
#'   `list(age = age * 365.25, sex = sex, year = diagnosed)`. A dimension that is left out is taken
#'   from the column of the same name.
#' @param scale The number of days in one unit of `time`. A `difftime` brings its own.
#' @param ... Must be empty.
#' @return A hazard for each row, per unit of `time`; `NA` where a value is missing.
#' @seealso [predict.cure_fit()] for all-cause survival.
#' @examples
#' patients <- transform(breast, age = 60, diagnosed = as.Date("1986-07-01"))
#' patients$expected <- cure_bhazard(recyrs, patients, survival::survexp.us,
#'   rmap = list(age = age * 365.25, sex = "female", year = diagnosed)
#' )
#' fit <- cure_fit(Surv(recyrs, censrec) ~ 1, patients, bhazard = expected)
#' predict(fit, patients[1, ],
#'   type = "all_cause_rmst", times = c(10, 40), ratetable = survival::survexp.us,
#'   rmap = list(age = age * 365.25, sex = "female", year = diagnosed)
#' )
#' @export
cure_bhazard <- function(time, data = NULL, ratetable, rmap = NULL, scale = 365.25, ...) {
  check_no_dots(...)
  if (missing(time) || missing(ratetable)) {
    abort("`time` and `ratetable` are both needed.", "For example: `survival::survexp.us`.")
  }
  data <- as_plain_data(data)
  table <- read_ratetable(ratetable)
  time <- evaluate_extra(substitute(time), "time", data, list(parent.frame()))$value
  scale <- if (inherits(time, "difftime")) own_scale(time, if (!missing(scale)) scale) else scale
  size <- nrow(data) %||% length(time)
  days <- check_scale(scale) * check_span(time, "time", size)
  places <- table_places(table, substitute(rmap), data, parent.frame(), size)
  if (has_age_in_days(table) && any(places$age + days > oldest_age, na.rm = TRUE)) {
    abort(
      c("Subjects would be over 150 years old at exit, in ",
        in_rows(which(places$age + days > oldest_age)), "."),
      "`scale` is the number of days in a unit of `time`: 1 for days, and 30.44 for months."
    )
  }
  scale * table_rates(table, places, days)
}

oldest_age <- 150 * 365.25

check_scale <- function(scale) {
  if (!is_number(scale) || !is.finite(scale) || scale <= 0) {
    abort("`scale` must be one positive number: the days in a unit of time, such as 365.25.")
  }
  scale
}

own_scale <- function(time, given) {
  scale <- as.double(as.difftime(1, units = units(time)), units = "days")
  if (!is.null(given) && !isTRUE(all.equal(given, scale))) {
    abort(c("`time` is in ", units(time), ", which `scale` contradicts."), "Leave `scale` out.")
  }
  scale
}

# A length of time for each row, as plain numbers.
check_span <- function(values, name, size) {
  check_text(values, name)
  is_span <- is.numeric(values) || inherits(values, "difftime") || all(is.na(values))
  if (!is_span || !length(values) %in% c(1, size)) {
    abort(c(code(name), " must be one number for each of the ", size, " rows."))
  }
  values <- rep_len(as.double(values), size)
  check_finite(values, name, seq_len(size))
  if (any(values < 0, na.rm = TRUE)) {
    abort(c(code(name), " is negative in ", in_rows(which(values < 0)), "."), "Correct those rows.")
  }
  values
}

# The `rates`, and for each dimension its `kind`, `labels` and `cuts`, with dates as days from 1970.
read_ratetable <- function(ratetable) {
  if (!isTRUE(try_or_null(survival::is.ratetable(ratetable)))) {
    abort("`ratetable` must be a rate table, such as `survival::survexp.us`.")
  }
  if (is.null(attr(ratetable, "type"))) {
    abort("`ratetable` is of an old kind, with no `type`.", "Add it: see `?survival::ratetable`.")
  }
  names <- names(dimnames(ratetable)) %||% attr(ratetable, "dimid")
  kind <- setNames(c("level", "span", "date", "us_year")[attr(ratetable, "type")], names)
  cuts <- setNames(attr(ratetable, "cutpoints"), names)
  is_date <- kind %in% c("date", "us_year")
  cuts[is_date] <- Map(date_days, cuts[is_date], paste("ratetable's", names[is_date]))
  list(
    rates = array(as.double(ratetable), dim(ratetable)), kind = kind, cuts = cuts,
    labels = setNames(dimnames(ratetable), names)
  )
}

has_age_in_days <- function(table) max(table$cuts[["age"]], 0) > 1000

date_days <- function(values, name) {
  # The old class "date" counts from 1960.
  if (inherits(values, "date")) values <- as.Date("1960-01-01") + as.double(unclass(values))
  if (inherits(values, "POSIXt")) values <- as.Date(as.POSIXlt(values))
  if (!inherits(values, "Date") && !all(is.na(values))) {
    abort(
      c(code(name), " must be a date, but it is of class ", class(values)[1], "."),
      "Use `as.Date()`; for a calendar year, `as.Date(paste0(year, \"-07-01\"))`."
    )
  }
  as.double(values)
}

# For each dimension, where each of `size` subjects is at time 0. `rmap` is an expression.
table_places <- function(table, rmap, data, env, size) {
  given <- evaluate_rmap(rmap, names(table$kind), data, env)
  place <- function(name) {
    values <- given[[name]] %||% data[[name]]
    if (is.null(values) || !length(values) %in% c(1, size)) {
      abort(
        c("The rate table needs ", code(name), " for each of the ", size, " rows."),
        "Give it in `rmap`, as in `list(age = age * 365.25, sex = sex, year = diagnosed)`."
      )
    }
    rep_len(switch(table$kind[[name]],
      level = level_place(values, table$labels[[name]], name),
      span = span_place(values, table, name, size),
      date_place(values, table$cuts[[name]], name)
    ), size)
  }
  places <- lapply(setNames(nm = names(table$kind)), place)
  for (name in names(which(table$kind == "us_year"))) {
    # The year moves on at each birthday, as if everyone were born on the first of January.
    born <- places[[name]] - places$age
    places[[name]] <- floor(born) - as.POSIXlt(.Date(floor(born)))$yday + places$age
  }
  places
}

evaluate_rmap <- function(rmap, dimensions, data, env) {
  given <- evaluate_extra(rmap, "rmap", data, list(env))$value
  if (is.call(given)) given <- evaluate_extra(given, "rmap", data, list(env))$value
  if (length(given) > 0 && (!is.list(given) || is.null(names(given)))) {
    abort(c("`rmap` must be a list with names among ", code(dimensions), "."))
  }
  for (name in c(setdiff(names(given), dimensions), names(given)[duplicated(names(given))])) {
    abort(
      c("`rmap` can't have ", code(name), ": it names each dimension of the rate table once."),
      c(did_you_mean(name, setdiff(dimensions, name)), "They are ", code(dimensions), ".")
    )
  }
  for (name in names(Filter(is.null, given))) abort(c("`rmap` gives NULL for ", code(name), "."))
  given
}

# A level may be abbreviated, or given by its position.
level_place <- function(values, labels, name) {
  index <- if (is.numeric(values)) {
    match(as.double(values), seq_along(labels))
  } else {
    charmatch(tolower(as.character(values)), tolower(labels))
  }
  unknown <- unique(values[!is.na(values) & index %in% c(NA, 0)])
  if (length(unknown) > 0) {
    abort(
      c(code(name), " has the value ", quoted(unknown), ", which is not in the rate table."),
      c("Use ", quoted(labels), ".")
    )
  }
  replace(index, is.na(values), NA)
}

span_place <- function(values, table, name, size) {
  has_unit <- inherits(values, "difftime")
  days <- check_span(if (has_unit) as.double(values, units = "days") else values, name, size)
  top <- max(days, 0, na.rm = TRUE)
  if (name == "age" && has_age_in_days(table)) {
    if (!has_unit && top > 0 && top < 150) {
      abort(
        c("`age` is at most ", signif(top, 3), ", which looks like years, but the rate table ",
          "wants days."),
        "Write `rmap = list(age = age * 365.25)`. If these are days, give them as a `difftime`."
      )
    }
    if (top > oldest_age) {
      abort(
        c("`age` is over 150 years in ", in_rows(which(days > oldest_age)), "."),
        "It must be in days."
      )
    }
  }
  days
}

date_place <- function(values, cuts, name) {
  days <- date_days(values, name)
  check_finite(days, name, seq_along(days))
  early <- which(days < cuts[1])
  if (length(early) > 0) {
    warn(
      c(code(name), " is before the rate table starts, on ", format(.Date(cuts[1])), ", in ",
        in_rows(early), ", so its first rates are used."),
      "Check that the dates were read in the right format."
    )
  }
  days
}

# The daily hazard, `days` after time 0: for each subject, or for one subject at several times.
table_rates <- function(table, places, days) {
  cell <- function(place, cuts, kind) {
    if (kind == "level") rep_len(place, length(days)) else pmax(findInterval(place + days, cuts), 1)
  }
  table$rates[do.call(cbind, unname(Map(cell, places, table$cuts, table$kind)))]
}

# One subject's hazard up to `horizon`, as the `rates` from each of `starts` on, in units of time.
background_pieces <- function(table, place, horizon, scale) {
  moves <- table$kind != "level"
  changes <- unlist(Map(`-`, table$cuts[moves], place[moves]), use.names = FALSE)
  starts <- sort.int(unique(c(0, changes[changes > 0])), method = "quick")
  # Looking inside each piece keeps rounding at its ends from picking a neighbour.
  inside <- (starts + c(starts[-1], starts[length(starts)] + 2)) / 2
  kept <- starts / scale <= horizon
  list(starts = starts[kept] / scale, rates = scale * table_rates(table, place, inside[kept]))
}
