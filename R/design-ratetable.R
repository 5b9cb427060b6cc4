# Rate tables, and where subjects are in them.

oldest_age <- 150 * 365.25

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

# The daily `rates`, and for each dimension its `kind`, `labels` and `cuts`. Dates are days from
# 1970.
read_ratetable <- function(ratetable) {
  if (is.null(ratetable) || inherits(ratetable, "cure_ratetable")) {
    return(ratetable)
  }
  table <- if (is.data.frame(ratetable)) read_life_table(ratetable) else read_array(ratetable)
  structure(table, class = "cure_ratetable")
}

read_array <- function(ratetable) {
  if (!isTRUE(try_or_null(survival::is.ratetable(ratetable)))) {
    abort(
      "`ratetable` must be a rate table, such as `survival::survexp.us`, or a data frame.",
      "See `?cure_bhazard`."
    )
  }
  if (is.null(attr(ratetable, "type"))) {
    abort("`ratetable` is of an old kind, with no `type`.", "Add it: see `?survival::ratetable`.")
  }
  names <- names(dimnames(ratetable)) %||% attr(ratetable, "dimid")
  kind <- setNames(c("level", "span", "date", "us_year")[attr(ratetable, "type")], names)
  cuts <- setNames(attr(ratetable, "cutpoints"), names)
  is_date <- kind %in% c("date", "us_year")
  cuts[kind == "level"] <- list(NULL)
  cuts[is_date] <- Map(date_days, cuts[is_date], paste("ratetable's", names[is_date]))
  list(
    rates = array(as.double(ratetable), dim(ratetable)), kind = kind, cuts = cuts,
    labels = setNames(dimnames(ratetable), names)
  )
}

# A table by time of follow-up has no ages, and is in the response's own unit.
is_by_time <- function(table) "time" %in% table$kind

moving_dimensions <- function(table) names(table$kind)[lengths(table$cuts) > 0]

has_age_in_days <- function(table) max(table$cuts[["age"]], 0) > 1000 || "years" %in% table$kind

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

# For each dimension, where each of `size` subjects is at time 0. `given` is `rmap`'s value. Any
# but the chosen `rows` are left out, as NA.
table_places <- function(table, given, data, size, rows = NULL) {
  check_rmap(given, c(names(table$kind), table$ignored, unlist(lapply(table$twins, names))))
  lookup <- function(name) {
    alike <- names(data)[tolower(names(data)) == tolower(name)]
    given[[name]] %||% data[[name]] %||% if (length(alike) == 1) data[[alike]]
  }
  place <- function(name) {
    if (table$kind[[name]] == "time") {
      return(numeric(size))
    }
    labels <- c(setNames(list(table$labels[[name]]), name), table$twins[[name]])
    column <- Find(function(column) !is.null(lookup(column)), names(labels), nomatch = name)
    values <- lookup(column)
    if (is.null(values) || !length(values) %in% c(1, size)) {
      abort(
        c("The rate table needs ", code(name), " for each of the ", size, " rows."),
        if (table$kind[[name]] == "label") {
          "Give it in `rmap` or in the data, or keep only one of its levels in the table."
        } else {
          c("Say which of your columns has it, as in `rmap = list(", name, " = <column>)`.",
            if (name == "age" && !"years" %in% table$kind) " Multiply an age in years by 365.25.")
        }
      )
    }
    values <- chosen_values(values, rows, size)
    rep_len(switch(table$kind[[name]],
      level = level_place(values, table$labels[[name]], name),
      span = span_place(values, table, name, size),
      sex = label_place(values, labels[[column]], name, plain_sex),
      label = label_place(
        values, labels[[column]], column, function(x) plain_level(as.character(x))
      ),
      years = years_place(values, table$cuts[[name]], table$end, size),
      calendar = calendar_place(values, table$cuts[[name]], size),
      date_place(values, table$cuts[[name]], name)
    ), size)
  }
  places <- lapply(setNames(nm = names(table$kind)), place)
  for (name in names(table[["only"]])) warn_if_other_level(lookup(name), table$only[[name]], name)
  for (name in names(which(table$kind == "us_year"))) {
    # The year moves on at each birthday, as if everyone were born on the first of January.
    born <- places[[name]] - places$age
    places[[name]] <- floor(born) - as.POSIXlt(.Date(floor(born)))$yday + places$age
  }
  places
}

# Where there is a value for each of `size` rows, any but the chosen `rows` get NA.
chosen_values <- function(values, rows, size) {
  if (length(rows) > 0 && length(values) == size) values[-rows] <- NA
  values
}

# Those of the `columns` that table_places() may read for a dimension.
dimension_columns <- function(table, columns) {
  dimensions <- c(names(table$kind), unlist(lapply(table$twins, names)))
  columns[tolower(columns) %in% tolower(dimensions)]
}

warn_if_other_level <- function(values, level, name) {
  levels <- unique(plain_level(as.character(unique(values[!is.na(values)]))))
  if (length(levels) > 1 && plain_level(level) %in% levels) {
    warn(
      c("The life table is only for ", code(name), " ", quoted(level), ", but it is used for the ",
        "subjects with other values too."),
      "Give a table with all their values, or drop that column from it.",
      "curefit_warning_background"
    )
  }
}

is_placed <- function(places) !Reduce(`|`, lapply(places, is.na))

check_rmap <- function(given, dimensions) {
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
        "In `rmap`, multiply the age by 365.25. If these are days, give them as a `difftime`."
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
  warn_if_early(which(days < cuts[1]), name, paste("on", format(.Date(cuts[1]))))
  days
}

warn_if_early <- function(rows, name, start) {
  if (length(rows) > 0) {
    warn(
      c(code(name), " is before the rate table starts, ", start, ", in ", in_rows(rows),
        ", so its first rates are used."),
      "Check that the dates were read in the right format."
    )
  }
}

# The cell of the table, `days` after time 0: for each subject, or for one subject at several times.
table_cells <- function(table, places, days) {
  cell <- function(place, cuts) {
    if (is.null(cuts)) rep_len(place, length(days)) else pmax(findInterval(place + days, cuts), 1)
  }
  do.call(cbind, unname(Map(cell, places[names(table$kind)], table$cuts)))
}

# Labels match once each is made `plain`. A number is a label too, and not a position.
label_place <- function(values, labels, name, plain) {
  distinct <- unique(values)
  index <- match(plain(distinct), plain(labels))
  unknown <- distinct[!is.na(distinct) & is.na(index)]
  if (length(unknown) > 0) {
    abort(
      c(code(name), " has the value ", quoted(unknown), ", which is not in the life table."),
      c("It has ", quoted(labels), ". Recode ", code(name), " in `rmap`, or in the data.")
    )
  }
  replace(index, is.na(distinct), NA)[match(values, distinct)]
}

years_place <- function(values, cuts, end, size) {
  if (inherits(values, "difftime")) values <- as.double(values, units = "days") / 365.25
  days <- 365.25 * check_span(values, "age", size)
  if (any(days > oldest_age, na.rm = TRUE)) {
    abort(
      c("`age` is over 150 in ", in_rows(which(days > oldest_age)), "."),
      "For a life table that is a data frame, it must be in years."
    )
  }
  if (any(days < cuts[1], na.rm = TRUE)) {
    abort(c("The life table starts at age ", cuts[1] / 365.25, ", and `age` is below that in ",
            in_rows(which(days < cuts[1])), "."), "Use a table that has those ages.")
  }
  if (end < 100 && any(days >= 365.25 * end, na.rm = TRUE)) {
    warn(c("The life table ends before age ", end,
      ", so its last rates are used for older subjects in ",
           in_rows(which(days >= 365.25 * end)), "."), "Use a table that has those ages.")
  }
  days
}

# Calendar years, with their fractions, as if each had 365.25 days.
calendar_place <- function(values, cuts, size) {
  if (!is.numeric(values) || inherits(values, "date")) {
    date <- as.POSIXlt(.Date(date_days(values, "year")))
    year <- 1900 + date$year
    values <- year + date$yday / (365 + (year %% 4 == 0 & (year %% 100 != 0 | year %% 400 == 0)))
  }
  years <- check_span(values, "year", size)
  odd <- which(years < 1600 | years > 2400)
  if (length(odd) > 0) {
    abort(c("`year` is not a calendar year in ", in_rows(odd), "."),
      "Give a date, or a year such as 1986.5.")
  }
  warn_if_early(which(365.25 * years < cuts[1]), "year", paste("in", cuts[1] / 365.25))
  365.25 * years
}
