# Messages are pasted, never interpolated, so a user's text can't act as a template.

new_condition <- function(class, cause, remedy) {
  message <- paste(c(paste(cause, collapse = ""), paste(remedy, collapse = "")), collapse = "\n")
  structure(class = c(class, "condition"), list(message = squish(message), call = NULL))
}

# `cause` and `remedy` are character vectors, each pasted into one line.
abort <- function(cause, remedy = NULL) {
  stop(new_condition(c("curefit_error", "error"), cause, remedy))
}

warn <- function(cause, remedy = NULL, class = NULL) {
  warning(new_condition(c(class, "curefit_warning", "warning"), cause, remedy))
}

# For an assumption that is usually right.
inform <- function(cause, remedy = NULL, class = NULL) {
  condition <- new_condition(c(class, "curefit_message", "message"), cause, remedy)
  message(replace(condition, "message", paste0(condition$message, "\n")))
}

# Valid text with no space at either end, whatever bytes a file held.
squish <- function(text) {
  trimws(iconv(enc2utf8(text), "UTF-8", "UTF-8", sub = "?"), whitespace = "[\\h\\v]")
}

listing <- function(x, most = 8) {
  more <- if (length(x) > most) paste(" and", length(x) - most, "more")
  paste0(paste(utils::head(x, most), collapse = ", "), more)
}

code <- function(x, most = 12) listing(paste0("`", x, "`"), most)

quoted <- function(x, most = 12) listing(encodeString(as.character(x), quote = "\""), most)

in_rows <- function(labels) paste0(if (length(labels) == 1) "row " else "rows ", listing(labels))

plain_number <- function(x) format(x, big.mark = ",", scientific = FALSE, trim = TRUE)

counted <- function(n, noun) paste0(plain_number(n), " ", noun, if (n != 1) "s")

# A sentence that offers the nearest of `options`, or "" if none is near.
did_you_mean <- function(given, options, show = code) {
  distance <- drop(utils::adist(given, options, ignore.case = TRUE))
  distance[startsWith(options, given) | endsWith(options, paste0("_", given))] <- 0.5
  if (length(options) == 0 || min(distance) > max(2, nchar(given) / 3)) {
    return("")
  }
  paste0("Did you mean ", show(options[which.min(distance)]), "? ")
}

decimals <- function(x, digits) formatC(x, format = "f", digits = digits)
