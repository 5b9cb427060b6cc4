# Checks of single arguments. Each returns the value to use.

# Letter case, and `_` or a space for `-`, don't matter. `choices` may map aliases to names.
match_choice <- function(value, choices, argument) {
  spellings <- names(choices) %||% choices
  if (!is.character(value) || length(value) != 1 || is.na(value)) {
    abort(c(code(argument), " must be one string."), c("Use one of ", quoted(unique(choices), 20)))
  }
  position <- match(value, spellings)
  if (is.na(position)) {
    plain <- function(x) gsub("[ _]", "-", tolower(trimws(x)))
    position <- match(plain(value), plain(spellings))
  }
  if (is.na(position)) {
    abort(
      c(code(argument), " can't be ", quoted(value), "."),
      c(did_you_mean(value, spellings, quoted), "Use one of ", quoted(unique(choices), 20), ".")
    )
  }
  choices[[position]]
}

# For an argument whose default lists its choices.
match_default <- function(value, choices, argument) {
  if (identical(value, choices)) choices[1] else match_choice(value, choices, argument)
}

is_numbers <- function(x) is.numeric(x) && length(x) > 0 && !anyNA(x)

is_number <- function(x) is_numbers(x) && length(x) == 1

is_whole_between <- function(x, least, most) {
  is_number(x) && x == round(x) && x >= least && x <= most
}

is_named <- function(x) !is.null(names(x)) && all(nzchar(names(x)))

has_distinct_names <- function(x) is.list(x) && length(setdiff(names(x), c("", NA))) == length(x)

check_count <- function(value, argument, least = 1, most = limits$count) {
  if (!is_whole_between(value, least, most)) {
    abort(c(
      code(argument), " must be one whole number from ", least, " to ", plain_number(most), "."
    ))
  }
  as.double(value)
}

check_flag <- function(value, argument) {
  if (!isTRUE(value) && !isFALSE(value)) {
    abort(c(code(argument), " must be TRUE or FALSE."))
  }
  value
}

# The normal quantile of a two-sided confidence level.
level_quantile <- function(level, argument = "level") {
  if (!is_number(level) || level <= 0 || level >= 1) {
    abort(c(code(argument), " must be one number between 0 and 1, such as 0.95."))
  }
  qnorm((1 + level) / 2)
}

# Refuses whatever landed in the caller's `...`, which is nearly always a misspelt argument.
check_no_dots <- function(...) {
  if (...length() > 0) refuse_dots(dot_names(...), sys.function(sys.parent()))
}

# The same, for a method to which other packages pass `.harmless` arguments that change nothing.
check_dots <- function(..., .harmless) {
  if (...length() > 0) refuse_dots(setdiff(dot_names(...), .harmless), sys.function(sys.parent()))
}

dot_names <- function(...) ...names() %||% character(...length())

refuse_dots <- function(given, method) {
  for (name in given) {
    if (is.na(name) || !nzchar(name)) {
      abort("There are too many unnamed arguments.", "Name the arguments after the first few.")
    }
    refuse_argument(name, names(formals(method)))
  }
}

refuse_argument <- function(given, known) {
  known <- setdiff(known, "...")
  abort(
    c("There is no argument ", code(given), "."),
    c(did_you_mean(given, known), "The arguments are ", code(known, 20), ".")
  )
}

check_names <- function(given, known, argument, noun = "coefficient") {
  unknown <- setdiff(given, known)
  if (length(unknown) > 0) {
    abort(
      c(code(argument), " names ", code(unknown[1]), ", which is not a ", noun, " of this model."),
      c(did_you_mean(unknown[1], known), "Its ", noun, "s are ", code(known, 20), ".")
    )
  }
  given
}

# Values of coefficients by name, as `fixed`, `start` and `coef` give them.
check_coefficients <- function(values, argument) {
  if (is.list(values) && all(lengths(values) == 1)) {
    values <- vapply(values, function(value) if (is.numeric(value)) value else NA, numeric(1))
  }
  if (length(values) == 0) {
    return(NULL)
  }
  labels <- names(values)
  if (!is_numbers(values) || !is_named(values)) {
    abort(
      c(code(argument), " must be numbers, each with a coefficient's name and none `NA`."),
      "For example: `c(phi = 0.5)`."
    )
  }
  if (anyDuplicated(labels)) {
    abort(c(code(argument), " names ", code(labels[duplicated(labels)][1]), " twice."))
  }
  setNames(as.double(values), enc2utf8(labels))
}

# The names of the coefficients that `parm` picks, by name or by position.
pick_coefficients <- function(object, parm, argument = "parm") {
  known <- names(coef(object))
  if (!is.numeric(parm)) {
    return(check_names(as.character(parm), known, argument))
  }
  if (anyNA(known[parm])) {
    abort(c(code(argument), " must be positions from 1 to ", length(known), ", or names."))
  }
  known[parm]
}

most_groups <- 12

check_prediction_size <- function(count, repeats) {
  if (as.double(count) * repeats > limits$rows) {
    abort(
      c("The prediction would have ", plain_number(as.double(count) * repeats),
        " rows, and the limit is ", plain_number(limits$rows), "."),
      "Use fewer rows or times in each call."
    )
  }
}

check_installed <- function(package, what) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(
      c(what, " needs the package ", package, "."),
      c("Install it with `install.packages(\"", package, "\")`.")
    )
  }
}
