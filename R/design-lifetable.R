# From a life table that is a data frame to an array of rates.

# As read_ratetable(). It may also have an array `smr`; `twins`, which are other columns that name
# the same levels as a further dimension; and the `only` level of each constant column of text.
read_life_table <- function(data) {
  table <- life_table_columns(as_plain_data(data, "ratetable"))
  columns <- table$columns
  rows <- table$rows
  bands <- life_table_bands(table)
  keys <- lapply(bands, `[[`, "start")
  if (!is.null(columns$time)) keys$time <- life_table_times(columns$time, rows)
  if (!is.null(columns$sex)) {
    keys$sex <- plain_sex(columns$sex)
    if (anyNA(keys$sex)) refuse_life_rows("`sex` is missing", rows[is.na(keys$sex)])
  }
  keys <- keys[intersect(c("age", "time", "sex", "year"), names(keys))]
  further <- further_dimensions(table$further, keys)
  kind <- c(age = "years", time = "time", sex = "sex", year = "calendar")[names(keys)]
  kind[names(further$keys)] <- "label"
  keys <- c(keys, further$keys)
  check_grid(keys, bands, rows)
  # A table for one period holds at all dates.
  if (length(unique(keys$year)) == 1) keys$year <- NULL
  levels <- lapply(keys, function(key) sort(unique(key)))
  cells <- do.call(cbind, Map(match, keys, levels))
  as_array <- function(values) replace(array(NA_real_, lengths(levels)), cells, values)
  hazards <- as_array(yearly_hazards(columns, bands$age, rows))
  c(list(
    rates = with_closed_ages(hazards, cells, rows, levels$age) / 365.25, kind = kind[names(keys)],
    cuts = lapply(levels, function(dimension) if (is.numeric(dimension)) 365.25 * dimension),
    labels = levels[c("sex", names(further$keys))], end = max(bands$age$end, 0),
    ignored = if (!is.null(bands$year) && is.null(keys$year)) "year"
  ), without_nulls(list(
    smr = if (!is.null(columns$smr)) as_array(life_table_numbers(columns$smr, "smr", rows, Inf)),
    twins = if (length(further$twins) > 0) further$twins, only = sole_levels(table$further)
  )))
}

sole_levels <- function(columns) {
  levels <- lapply(Filter(is_text, columns), function(x) unique(as.character(x)))
  if (any(lengths(levels) == 1)) levels[lengths(levels) == 1]
}

life_table_bands <- function(table) {
  given <- table$columns[intersect(c("age", "year"), names(table$columns))]
  bands <- Map(read_bands, given, names(given), list(table$rows))
  if (!is.null(bands$age)) {
    is_old <- bands$age$start > 150
    if (any(is_old)) refuse_life_rows("`age` is over 150", table$rows[is_old])
    is_rate <- !any(c("qx", "px") %in% names(table$columns))
    bands$age <- with_abridged_ends(bands$age, is_rate || table$has_band_chances)
  }
  if (!is.null(bands$year)) bands$year <- with_meeting_years(bands$year)
  bands
}

life_table_times <- function(values, rows) {
  times <- life_table_numbers(values, "time", rows, Inf)
  if (min(times) > 0) {
    abort(
      c("`ratetable` has `time` and no `age`, but its first time is ", min(times), "."),
      "Each hazard holds from its `time` of follow-up on, so the first time must be 0."
    )
  }
  times
}

# The other columns that tell apart rows with the same `keys`, such as a region, as text.
further_dimensions <- function(columns, keys) {
  size <- length(keys[[1]])
  most <- max(tabulate(first_alike(keys, size)))
  is_label <- function(x) {
    is.atomic(x) && !anyNA(x) && length(unique(x)) %in% seq_len(most)[-1] &&
      (!is.numeric(x) || all(x == round(x)))
  }
  columns <- lapply(Filter(is_label, columns), function(x) squish(as.character(x)))
  tells_apart <- function(names) !anyDuplicated(first_alike(c(keys, columns[names]), size))
  kept <- names(columns)
  if (!tells_apart(kept)) {
    return(list(keys = columns))
  }
  for (name in rev(kept)) if (tells_apart(setdiff(kept, name))) kept <- setdiff(kept, name)
  twins <- lapply(columns[kept], function(key) {
    is_twin <- function(other) identical(match(other, other), match(key, key))
    others <- Filter(is_twin, columns[setdiff(names(columns), kept)])
    lapply(others, `[`, match(sort(unique(key)), key))
  })
  list(keys = columns[kept], twins = Filter(length, twins))
}

# Each age must come once for each level of the other keys, and the bands must meet.
check_grid <- function(keys, bands, rows) {
  first <- first_alike(keys, length(rows))
  repeated <- first %in% first[duplicated(first)]
  if (any(repeated)) {
    refuse_life_rows(
      c("the same ", code(names(keys)), " comes more than once"),
      rows[repeated][order(first[repeated])],
      "Keep one row for each, or add a column such as `region` that tells them apart."
    )
  }
  for (name in names(bands)) check_bands_meet(bands[[name]], name, rows)
  if (prod(lengths(lapply(keys, unique))) > length(rows)) refuse_gap(keys, rows)
}

refuse_gap <- function(keys, rows) {
  levels <- lapply(keys, function(key) sort(unique(key)))
  strides <- cumprod(c(1, lengths(levels)))[seq_along(levels)]
  cells <- drop((do.call(cbind, Map(match, keys, levels)) - 1) %*% strides) + 1
  absent <- utils::head(setdiff(seq_len(min(length(rows) + 3, prod(lengths(levels)))), cells), 3)
  gaps <- Map(`[`, levels, asplit(arrayInd(absent, lengths(levels)), 2))
  abort(
    c("`ratetable` has a gap: there is no row for ", paste(pattern_labels(gaps), collapse = "; "),
      ". See ", in_rows(sort(rows[cells %in% c(absent - 1, absent + 1)])), "."),
    "Give the same ages for each sex, year and further level."
  )
}

life_table_numbers <- function(values, name, rows, most) {
  if (!is.numeric(values)) {
    text <- squish(as.character(values))
    values <- suppressWarnings(as.numeric(text))
    if (anyNA(values)) {
      refuse_life_rows(
        c(code(name), " is text, such as ", quoted(text[is.na(values)][1]), ","),
        rows[is.na(values)], "Read it as numbers: see `dec` and `na.strings` in `read.csv()`."
      )
    }
  }
  if (anyNA(values)) refuse_life_rows(c(code(name), " is missing"), rows[is.na(values)])
  is_outside <- values < 0 | values > most | values == Inf
  if (any(is_outside)) {
    refuse_life_rows(
      c(code(name), " is outside [0, ", most, "]"), rows[is_outside],
      "It is for one person: divide a percentage by 100, or a rate per 1,000 by 1,000."
    )
  }
  as.double(values)
}

# NA where nobody survives the age, and the table has no rate for it.
yearly_hazards <- function(columns, age, rows) {
  read <- function(name, most, wanted_rows = TRUE) {
    life_table_numbers(columns[[name]][wanted_rows], name, rows[wanted_rows], most)
  }
  measure <- intersect(life_table_measures, names(columns))[1]
  if (measure %in% c("hazard", "mx")) {
    return(read(measure, if (is.null(age)) Inf else 10))
  }
  if (is.null(age)) {
    abort("A `ratetable` by `time` needs a column `hazard`, for one unit of the response's time.")
  }
  chances <- read(measure, 1)
  # A column named `prob` may be the chance of either.
  if (measure == "px" && median(chances) > 0.5) chances <- 1 - chances
  hazards <- -log1p(-chances) / ifelse(is.finite(age$end), age$end - age$start, 1)
  hazards[chances == 1] <- NA
  # The column `M(x)` of an actuarial table is no death rate.
  rates <- suppressWarnings(as.numeric(as.character(columns$mx)))
  if (length(rates) > 0 && !isTRUE(median(rates / hazards, na.rm = TRUE) > 2)) {
    is_last <- chances == 1 & age$start == max(age$start)
    hazards[is_last] <- read("mx", 10, is_last)
  }
  hazards
}

# A `qx` of 1 at the last ages only closes the table, so the hazard before them is carried on.
with_closed_ages <- function(hazards, cells, rows, ages) {
  if (!anyNA(hazards)) {
    return(hazards)
  }
  by_age <- matrix(hazards, length(ages))
  is_early <- is.na(by_age) & (row(by_age) == 1 | !is.na(rbind(by_age[-1, , drop = FALSE], NA)))
  if (any(is_early)) {
    refuse_life_rows(
      "`qx` is 1, though the table goes on,", rows[array(is_early, dim(hazards))[cells]]
    )
  }
  closed <- which(rowSums(is.na(by_age)) > 0)
  if (ages[closed[1]] < 100) {
    warn(
      c("`ratetable` closes at age ", ages[closed[1]], " with a `qx` of 1, so the hazard before ",
        "that is carried on, and the old live too long."),
      "Give the table's `mx` too, or a table that goes on to 100."
    )
  }
  for (k in closed) by_age[k, ] <- ifelse(is.na(by_age[k, ]), by_age[k - 1, ], by_age[k, ])
  array(by_age, dim(hazards))
}
