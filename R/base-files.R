# Signs that a table was read from its file in the wrong way.

# Stops if a `wanted` variable is not a column, but is one of the words in a column's name.
refuse_unsplit <- function(data, wanted, argument = "data") {
  wanted <- setdiff(wanted, names(data))
  for (name in names(data)) {
    # read.csv() turns the separators of a header into dots.
    dotted <- function(text) paste0(".", gsub("[;,|\t\" ]", ".", squish(text)), ".")
    is_inside <- vapply(wanted, function(x) grepl(dotted(x), dotted(name), fixed = TRUE), NA)
    is_joined <- length(data) == 1 || grepl("[;\t]", squish(name))
    if (any(is_inside) && is_joined && has_separators(name, data[[name]])) {
      abort(
        c(code(argument), " seems to have been read with the wrong separator: ",
          code(wanted[is_inside][1]), " is only a part of the column ", code(squish(name)), "."),
        "Give the file's own `sep`, or use `read.csv2()` for `;` and `read.delim()` for tabs."
      )
    }
  }
}

# Decimal commas split the rows but not the header, which leaves numbers under a long name.
has_separators <- function(name, column) {
  is_text <- is.character(column) || is.factor(column)
  grepl("[;,|\t]|[.].+[.]", squish(name)) ||
    (is_text && any(grepl("[;,|\t ]", utils::head(column), useBytes = TRUE)))
}
