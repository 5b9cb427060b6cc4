# The ages and years of a life table, which may be bands.

refuse_life_rows <- function(fault, rows, remedy = "Correct the table.") {
  abort(c("In `ratetable`, ", fault, " in ", in_rows(unique(rows)), "."), remedy)
}

# The `start` and `end` of ages or years such as 7, "1-4", "<1", "100+" or Eurostat's "Y_GE85".
read_bands <- function(values, name, rows) {
  labels <- unique(values)
  text <- tolower(squish(as.character(labels)))
  text <- sub("^y(?=[0-9])", "", sub("^y_ge", ">=", sub("^y_lt|^&lt;", "<", text)), perl = TRUE)
  text <- sub("^(under|less than) *|^< *", "<", gsub("years?|yrs?|[\\h]+$", "", text, perl = TRUE))
  text <- gsub("\\h", "", sub("(and|or|&) *(over|older|above|more)$", "+", text), perl = TRUE)
  text <- sub("^(>=|\u2265)(.*)$", "\\2+", gsub("\u2013|to|/", "-", text))[match(values, labels)]
  pattern <- "^(<?)([0-9]+)([.,]0+)?(-([0-9]+)|[+])?$"
  is_read <- grepl(pattern, text) & !grepl("^<.*[-+]", text)
  if (!all(is_read)) {
    refuse_life_rows(
      c(code(name), " is ", quoted(unique(values[!is_read]), 3)), rows[!is_read],
      "It must be whole years, a range such as \"1-4\", or an open end such as \"100+\"."
    )
  }
  first <- as.double(sub(pattern, "\\2", text))
  last <- as.double(sub(pattern, "\\5", text))
  # As in "2010-14".
  is_short <- which(last < 100 & first > 1000)
  last[is_short] <- (first + (last - first) %% 100)[is_short]
  is_below <- startsWith(text, "<")
  start <- ifelse(is_below, 0, first)
  # In "0-1", "1-2" and so on, a range ends where the next starts.
  is_exclusive <- any(last == next_start(start), na.rm = TRUE) &&
    all(last == next_start(start), na.rm = TRUE)
  end <- pmax(first + 1, last + !is_exclusive, na.rm = TRUE)
  list(start = start, end = ifelse(is_below, first, ifelse(endsWith(text, "+"), Inf, end)))
}

next_start <- function(start) {
  starts <- sort(unique(start))
  starts[match(start, starts) + 1]
}

# An abridged table may give only the age at which each band starts: 0, 1, 5, 10 and so on. With
# 0, 5, 10 alone, a `qx` could also be for one year of age, so `is_clear` must say that it is not.
with_abridged_ends <- function(age, is_clear) {
  starts <- sort(unique(age$start))
  has_infants <- identical(starts[1:3], c(0, 1, 5))
  steps <- diff(if (has_infants) starts[-2] else starts)
  is_abridged <- length(steps) > 1 && all(steps == 5) && (has_infants || is_clear)
  if (is_abridged && all(age$end == age$start + 1 | age$end == Inf)) {
    age$end <- replace(next_start(age$start), age$start == max(starts), Inf)
  }
  age
}

# Periods of one length that overlap, as "2018-2020" and "2019-2021" do, each stand for their
# middle year. Single years that are all some way apart each hold until the next.
with_meeting_years <- function(year) {
  widths <- unique(year$end - year$start)
  if (identical(widths, 1) && all(year$end < next_start(year$start), na.rm = TRUE)) {
    year$end <- pmax(next_start(year$start), year$end, na.rm = TRUE)
  }
  if (length(widths) == 1 && any(year$end > next_start(year$start), na.rm = TRUE)) {
    year$start <- year$start + (widths - 1) / 2
    year$end <- pmax(next_start(year$start), year$start + 1, na.rm = TRUE)
  }
  year
}

check_bands_meet <- function(bands, name, rows) {
  following <- next_start(bands$start)
  broken <- which(bands$end != following)
  if (length(broken) > 0) {
    is_gap <- bands$end[broken[1]] < following[broken[1]]
    refuse_life_rows(
      c(code(name), if (is_gap) " has a gap" else " overlaps the next", " after ",
        listing(unique(bands$start[broken])), ","),
      rows[broken], "Give every year, or label a longer band by its range, as in \"1-4\"."
    )
  }
}
