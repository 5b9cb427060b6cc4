# The layouts in which life tables are published, brought to one: a row for each cell of the table,
# and columns with plain names.

# For each plain name, the spellings of its column, in order of preference. Letter case and
# punctuation don't count.
life_table_spellings <- list(
  age = c("age", "ageyears", "agegroup", "agegrp", "ages", "agex", "exactage", "dim2", "x"),
  sex = c("sex", "gender"),
  year = c("year", "period", "timeperiod", "refdate", "years", "calendaryear", "time"),
  hazard = c("hazard", "haz"),
  qx = c("qx", "nqx", "deathprob", "deathprobability", "probabilityofdying"),
  px = c("px", "npx", "prob"),
  mx = c("mx", "nmx", "deathrate", "mortalityrate", "rate"),
  smr = "smr"
)

life_table_measures <- c("hazard", "qx", "px", "mx")

# The columns that are wanted, under their plain names; the `further` ones; and the `rows` of the
# file that they came from. Blank lines are left out.
life_table_columns <- function(data) {
  data <- as.list(data)
  table <- list(columns = data, rows = seq_along(data[[1]] %||% NULL))
  table <- with_measure_column(with_sex_column(with_chosen_indicator(table)))
  keys <- column_keys(names(table$columns))
  found <- vapply(life_table_spellings, function(names) match(names, keys)[names %in% keys][1], 1L)
  if (is.na(found[["age"]]) && "time" %in% keys) {
    found[c("time", "year")] <- c(match("time", keys), NA)
  }
  found <- found[!is.na(found)]
  if (!any(c("age", "time") %in% names(found)) || !any(life_table_measures %in% names(found))) {
    refuse_unknown_layout(data)
  }
  if (!"sex" %in% names(found)) found["sex"] <- Position(is_sex_column, table$columns)
  found <- found[!is.na(found)]
  refuse_side_by_side(names(found)[keys[found] %in% keys[duplicated(keys)]])
  columns <- setNames(table$columns[found], names(found))
  is_blank <- function(x) is.na(x) | squish(as.character(x)) == ""
  kept <- which(!Reduce(`&`, lapply(columns, is_blank)))
  if (length(kept) == 0) abort("`ratetable` has no rows.")
  further <- setNames(table$columns[-found], squish(names(table$columns))[-found])
  list(
    columns = lapply(columns, `[`, kept), further = lapply(further, `[`, kept),
    rows = table$rows[kept], has_band_chances = "nqx" %in% keys
  )
}

# read.csv() may leave a byte-order mark on the first name, puts an X before a name that starts
# with a sign, turns signs into dots, and numbers a name that is repeated.
column_keys <- function(names) {
  names <- sub("^(X[.]U[.]FEFF|X[._]+(?=[A-Za-z]))", "", squish(names), perl = TRUE)
  tolower(gsub("[^A-Za-z0-9]", "", sub("[.]+[0-9]+$", "", names)))
}

refuse_unknown_layout <- function(data) {
  names <- squish(names(data))
  refuse_unsplit(setNames(data, tolower(names)), c("age", life_table_measures), "ratetable")
  abort(
    c("`ratetable` needs the columns `age`, and `qx`, `mx` or `hazard`. It has ", code(names), "."),
    "It may also have `sex` and `year`. If the file has a title above its header, use `skip`."
  )
}

refuse_side_by_side <- function(repeated) {
  if (length(repeated) > 0) {
    abort(
      c("`ratetable` has more than one column for ", code(repeated[length(repeated)]),
        ", and their names don't say which is for whom."),
      c("Name them by sex, as in `qx_male` and `qx_female`. Or stack tables that stand side by ",
        "side, with a column `sex` or `year` to tell them apart.")
    )
  }
}

is_text <- function(x) is.character(x) || is.factor(x)

is_sex_column <- function(x) is_text(x) && all(c("male", "female") %in% plain_sex(unique(x)))

# Some offices give every function of the life table in one column, with another that says which
# each row is. This keeps the rows of one `measure`. A rate is preferred, since the last age has
# one.
with_chosen_indicator <- function(table) {
  patterns <- c(mx = "^(n?mx\\b|deathrate$)|[(]mx[)]$", qx = "^(n?qx\\b|probdeath$)|[^.][(]qx[)]$")
  for (measure in names(patterns)) {
    for (j in which(vapply(table$columns, is_text, NA))) {
      labels <- unique(table$columns[[j]])
      chosen <- labels[grepl(patterns[[measure]], tolower(squish(as.character(labels))))]
      if (length(chosen) == 1) {
        kept <- which(table$columns[[j]] == chosen)
        columns <- lapply(table$columns[-j], `[`, kept)
        return(list(columns = columns, rows = table$rows[kept], measure = measure))
      }
    }
  }
  table
}

# A table with columns for each sex, such as `male` or `qx_female`, has those stacked.
with_sex_column <- function(table) {
  spaced <- gsub("([a-z])([A-Z])", "\\1 \\2", squish(names(table$columns)))
  words <- strsplit(tolower(spaced), "[^a-z]+")
  sexes <- lapply(words, function(word) {
    # A single letter is a sex only after a word: m(x) is the death rate.
    sex <- replace(plain_sex(word), nchar(word) == 1 & seq_along(word) == 1, NA)
    replace(sex, !sex %in% c("male", "female"), NA)
  })
  sex <- vapply(sexes, function(one) one[!is.na(one)][1], "")
  if (!all(c("male", "female") %in% sex)) {
    return(table)
  }
  rest <- unlist(Map(function(word, one) paste(word[is.na(one)], collapse = ""), words, sexes))
  rest[rest == ""] <- "value"
  by_sex <- split(setNames(table$columns, rest), sex)
  shared <- intersect(names(by_sex$male), names(by_sex$female))
  refuse_side_by_side(intersect(shared, names(by_sex$male)[duplicated(names(by_sex$male))]))
  stacked <- Map(function(a, b) c(as.vector(a), as.vector(b)), by_sex$male[shared],
                 by_sex$female[shared])
  common <- lapply(table$columns[is.na(sex)], rep, 2)
  labels <- list(sex = rep(c("male", "female"), each = length(table$rows)))
  is_measure <- function(names) {
    column_keys(names) %in% unlist(life_table_spellings[life_table_measures])
  }
  has_measure <- any(is_measure(shared))
  # A rate for both sexes together must not hide those of each.
  if (has_measure) common <- common[!is_measure(names(common))]
  if (is.null(table$measure) && "value" %in% shared && !has_measure) {
    is_by_time <- "time" %in% names(common) && !"age" %in% names(common)
    is_survival <- is.numeric(stacked$value) && isTRUE(median(stacked$value, na.rm = TRUE) > 0.5)
    table$measure <- if (is_by_time) "hazard" else if (is_survival) "px" else "qx"
    inform(
      c("The life table's columns for each sex are read as ", code(table$measure), "."),
      "To say what they are, name them as in `qx_male` or `hazard_male`."
    )
  }
  replace(table, c("columns", "rows"), list(c(labels, stacked, common), rep(table$rows, 2)))
}

# The column of values takes the name of their measure.
with_measure_column <- function(table) {
  keys <- column_keys(names(table$columns))
  position <- match(c("obsvalue", "factvaluenumeric", "numeric", "value", "values"), keys)
  if (!is.null(table$measure) && !all(is.na(position))) {
    names(table$columns)[position[!is.na(position)][1]] <- table$measure
  }
  table
}

plain_sex <- function(values) {
  text <- tolower(squish(as.character(values)))
  text[text %in% c("m", "males", "man", "men")] <- "male"
  text[text %in% c("f", "females", "w", "woman", "women")] <- "female"
  replace(text, text %in% "", NA)
}
