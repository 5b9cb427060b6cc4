# Makes each covariate a plain number, logical or factor, and catches numbers that came as text.

prepare_covariates <- function(frame) {
  variables <- term_variables(attr(frame, "terms"))
  for (j in seq_along(variables)[-1]) {
    column <- .subset2(frame, j)
    if (!is.object(column) && (is.numeric(column) || is.logical(column))) next
    # Whoever writes factor(x) means categories.
    if (is.name(variables[[j]])) check_text(column, names(frame)[j])
    plain <- plain_covariate(column, names(frame)[j])
    if (is.factor(plain)) plain <- used_levels(plain, names(frame)[j])
    if (!identical(plain, column)) frame[[j]] <- plain
  }
  frame
}

plain_covariate <- function(column, name) {
  if (is.factor(column) || is.logical(column) || (is.matrix(column) && is.numeric(column))) {
    column
  } else if (is.character(column)) {
    factor(as.character(column))
  } else if (typeof(column) %in% c("double", "integer")) {
    as.double(column)
  } else {
    abort(c(code(name), " can't be a covariate: it is of type ", typeof(column), "."))
  }
}

used_levels <- function(column, name) {
  is_used <- tabulate(column, nlevels(column)) > 0
  # With one level in use the others stay, and their columns are aliased.
  if (!all(is_used) && sum(is_used) > 1) {
    if (!is.null(attr(column, "contrasts"))) {
      warn(c("The contrasts of ", code(name), " were dropped along with its unused levels."))
    }
    column <- droplevels(column)
  }
  if (nlevels(column) < 2) {
    abort(
      c(
        code(name), " is constant: it has only the level ", quoted(levels(column)),
        " in these rows."
      ),
      "Drop it from the formula."
    )
  }
  column
}

missing_marks <- c("", "n/a", "na", "#n/a", "n.a.", "nan", "null", ".", "-", "--", "?", "#value!")

# Signs, currencies, percentages, inequalities, and any marks for decimals or thousands.
number_pattern <- "^[^[:alnum:]]{0,3}[0-9][^[:alpha:]]*([eE][-+]?[0-9]+)?$"

# Stops if text or a factor is really numbers, and warns if its levels look like slips of typing.
check_text <- function(column, name) {
  if (!is.character(column) && !is.factor(column)) {
    return(invisible())
  }
  raw <- if (is.factor(column)) levels(column)[tabulate(column) > 0] else unique(column)
  raw <- as.character(raw[!is.na(raw)])
  is_wordy <- !any(grepl("^[^A-Za-z]|[^A-Za-z0-9]$|^$", raw, useBytes = TRUE))
  if (!is_wordy && is_numbers_as_text(squish(raw), is.factor(column))) {
    odd <- raw[is.na(suppressWarnings(as.numeric(squish(raw))))]
    abort(
      c(code(name), " looks like numbers, but it was read as text",
        if (length(odd) > 0) c(", because of values such as ", quoted(utils::head(odd, 3))), "."),
      c("Read it as numbers: see `dec` and `na.strings` in `read.csv()`, or `as.numeric()`. ",
        "If they are categories, write `factor()` around it in the formula.")
    )
  }
  warn_of_slips(raw, name)
}

plain_level <- function(levels) {
  # Most need no cleaning, which is slow beside a small fit.
  if (!any(grepl("[^!-~]", levels, useBytes = TRUE))) {
    return(tolower(levels))
  }
  gsub("[\\h\\v]+", " ", tolower(squish(levels)), perl = TRUE)
}

warn_of_slips <- function(levels, name) {
  plain <- plain_level(levels)
  slips <- levels[plain == "" | plain %in% plain[duplicated(plain)]]
  if (length(slips) > 0) {
    warn(
      c(code(name), " has levels that are blank, or differ only by spaces or letter case: ",
        quoted(slips), "."),
      c("Each is taken as a category. Use `trimws()`, `tolower()`, and `NA` for what is missing. ",
        "If they are meant, write `factor()` around it in the formula.")
    )
  }
}

is_numbers_as_text <- function(text, is_factor) {
  is_number <- grepl(number_pattern, text)
  is_mark <- tolower(text) %in% missing_marks
  is_plain <- grepl("^[-+]?[0-9]*[.,]?[0-9]+$", text)
  # A factor of whole numbers or of ranges is most likely meant: centres, say, or age bands.
  is_meant <- is_factor && !any(is_mark) && all(grepl("^[0-9]+$|^[[(]|[0-9] ?-|[+]$|^[<>]", text))
  many <- sum(is_number) > 10 && mean(is_number) > 0.6 && !is_meant
  few <- all(is_plain | is_mark) && any(is_plain) &&
    (any(is_mark) || (!is_factor && any(grepl(",", text, fixed = TRUE))))
  many || few
}

check_finite <- function(column, name, labels) {
  values <- as.matrix(unclass(column))
  for (kind in c("infinite", "NaN")) {
    bad <- which(rowSums(if (kind == "NaN") is.nan(values) else is.infinite(values)) > 0)
    if (length(bad) > 0) {
      abort(
        c(code(name), " is ", kind, " in ", in_rows(labels[bad]), "."),
        "Correct those values, or set them to `NA` to drop the rows."
      )
    }
  }
}

is_same_column <- function(a, b) {
  isTRUE(all.equal(c(as.matrix(a)), c(as.matrix(b)), check.attributes = FALSE))
}

# Whether any value is NA. Inf and NaN are faults, not missing values, and are refused.
has_missing <- function(frame) {
  is_holed <- function(j) {
    column <- .subset2(frame, j)
    if (typeof(column) != "double") {
      return(anyNA(if (is.factor(column)) unclass(column) else column))
    }
    # A sum makes no copy, and is finite nearly always.
    if (is.finite(.colSums(column, length(unclass(column)), 1))) {
      return(j > 1 && is.object(column) && anyNA(column))
    }
    check_finite(column, sub("^\\((.*)\\)$", "\\1", names(frame)[j]), rownames(frame))
    TRUE
  }
  any(vapply(seq_along(frame), is_holed, NA))
}

complete_rows <- function(frame) {
  if (length(frame) > 0 && has_missing(frame)) complete.cases(frame) else rep(TRUE, nrow(frame))
}

with_levels <- function(values, levels, name, ordered = FALSE, argument = "newdata") {
  kind <- c(if (ordered) "ordered", "factor")
  if (identical(attributes(values), list(levels = levels, class = kind)) && !anyNA(levels)) {
    return(values)
  }
  exclude <- if (!anyNA(levels)) NA
  result <- factor(as.character(values), levels, ordered = ordered, exclude = exclude)
  unseen <- unique(as.character(values[is.na(result) & !is.na(values)]))
  if (length(unseen) > 0) {
    abort(
      c(code(name), " has the level ", quoted(unseen), " in ", code(argument),
        ", which the fit never saw."),
      c(did_you_mean(unseen[1], levels, quoted), "Its levels are ", quoted(levels), ".")
    )
  }
  result
}
