# The time that subjects have already survived, and the time at which their risk ends.

# An argument such as `given` or `id`, evaluated in `newdata` or else in the fit's data.
request_value <- function(object, request, name, newdata) {
  written <- request[[if (name == "weights") "weighting" else name]]
  evaluate_extra(written$expression, name, newdata %||% object[["data"]], list(written$scope))$value
}

# The same as one number for each of the `people`, or NULL. A subject with episodes has the value of
# its first (`"index"`) or of its last (`"closing"`).
request_numbers <- function(object, request, name, people, newdata, episode = "closing") {
  values <- request_value(object, request, name, newdata)
  if (is.null(values)) {
    return(NULL)
  }
  if (name != "weights") values <- in_time_unit(values, request$scale, name)
  is_own <- is.null(newdata) && episode == "index"
  rows <- if (is_own) object[["rows"]] else people[[episode]]
  if (!is.null(rows) && length(values) == (nrow(newdata) %||% object[["size"]])) {
    values <- values[rows]
  }
  check_subject_numbers(values, name, nrow(people$variables))
}

check_subject_numbers <- function(values, name, count) {
  is_valid <- (is.numeric(values) || is.logical(values)) && length(values) %in% c(1, count) &&
    !any(values < 0 | (values == Inf & name != "until"), na.rm = TRUE)
  if (!is_valid) {
    meaning <- c(
      given = "the time already survived: ", until = "the time at which the risk ends: ",
      weights = ""
    )
    abort(c(
      code(name), " must be ", meaning[[name]], "one number, or one for each of the ",
      plain_number(count), " subjects, and none negative", if (name != "until") " or infinite", "."
    ))
  }
  rep_len(as.double(values), count)
}

# The people, with any `given` and `until`. A risk that has already ended, ends now.
with_risk_times <- function(people, fit, request, newdata) {
  people$given <- request_numbers(fit, request, "given", people, newdata)
  until <- request_numbers(fit, request, "until", people, newdata)
  if (!is.null(until)) people$until <- pmax(until, people$given %||% 0)
  people
}

# Where people are in the life table, once they have survived so long.
aged_places <- function(places, request, given) {
  if (!is.null(places) && !is.null(given)) {
    check_ages(request$population, places, given)
    moves <- moving_dimensions(request$population$table)
    places[moves] <- lapply(places[moves], `+`, given * table_unit(request$population))
  }
  places
}
