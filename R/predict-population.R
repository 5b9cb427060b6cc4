# The people for whom something is predicted, simulated or drawn: a fit's subjects, or `newdata`.

# A list with a row of `variables` for each subject, the positions of those who are `complete`, and
# the `design` of these. Subjects who were given as episodes have an `id`, the variables of those
# `episodes`, and the rows of the data that are their first (`index`) and last (`closing`).
# If the `request` asks for them, each subject
# has a `given` and an `until`, and the complete ones have their `places` in the life table.
population_of <- function(fit, newdata = NULL, request = list(), parts = names(fit$parts),
                          id = request_value(fit, request, "id", newdata)) {
  newdata <- as_plain_data(newdata, "newdata")
  is_fitted_data <- is.null(newdata) && holds_data(fit)
  if (is_fitted_data && !is.null(request[["id"]])) {
    abort("`id` is for the episodes in `newdata`.", "The fit's own subjects need none.")
  }
  if (is.null(newdata) && length(fit$variables) > 0) check_has_rows(fit[["model"]])
  rows <- newdata %||% data.frame(row.names = 1L)
  people <- if (is_fitted_data) {
    fitted_people(fit)
  } else if (is.null(id)) {
    new_design(fit, rows, parts)
  } else {
    new_paths(fit, rows, id, parts)
  }
  count <- nrow(people$variables)
  people <- with_risk_times(people, fit, request, newdata)
  warn_past_follow_up(fit, request, people)
  people$places <- request_places(fit, request, newdata)
  if (!is.null(people$places) && !is_fitted_data) {
    chosen <- (people[["index"]] %||% seq_len(count))[people$complete]
    people$places <- lapply(people$places, `[`, chosen)
  }
  people
}

# Under `na.exclude` the rows that were dropped are there too, as incomplete ones.
fitted_people <- function(fit) {
  padded <- naresid(fit$na.action, seq_len(nrow(fit$model)))
  variables <- fit_variables(fit)
  if (anyNA(padded)) variables <- variables[padded, , drop = FALSE]
  design <- fit_design(fit)
  paths <- if (!is.null(fit[["episodes"]])) own_paths(fit)
  if (!is.null(paths$source)) {
    paths$weights <- fit$episodes[["weights"]][paths$source]
    design <- with_paths(design, suppressWarnings(new_design(fit, paths$variables))$design, paths)
  }
  list(
    design = design, episodes = paths$variables, complete = which(!is.na(padded)),
    variables = variables, id = label_column(fit, "id")[padded], closing = closing_rows(fit)[padded]
  )
}

# For a verb that has a result for each subject. One who has no time survived, or no place in the
# life table, is incomplete too. The design has the times survived, and the places are those then.
known_people <- function(people, request) {
  given <- people$given[people$complete]
  places <- aged_places(people$places, request, given)
  until <- people$until[people$complete]
  if (!is.null(people$design)) {
    people$design$marks$given <- given
    people$design$marks$until <- until
  }
  is_known <- TRUE
  if (!is.null(places)) is_known <- is_placed(places)
  for (times in without_nulls(list(given, until))) is_known <- is_known & !is.na(times)
  if (!all(is_known)) people <- with_known_rows(people, which(is_known))
  people$places <- if (!is.null(places)) lapply(places, `[`, is_known)
  people
}

# Keeps only these of the complete rows.
with_known_rows <- function(rows, known) {
  rows$complete <- rows$complete[known]
  rows["design"] <- list(if (length(known) > 0) select_design(rows$design, known))
  rows
}

# As population_of(), for a verb that needs all of each subject. The fit's dropped rows are left
# out.
whole_population <- function(fit, newdata = NULL, request = list(), ...) {
  if (is.null(newdata) && holds_data(fit)) fit["na.action"] <- list(NULL)
  people <- population_of(fit, newdata, request, ...)
  if (!is.null(people[["index"]])) {
    refuse_subjects(
      people$id[!seq_along(people$id) %in% people$complete],
      "An episode has no start, or a missing value", "Fill it in."
    )
  }
  check_all_complete(people)
  for (name in c("given", "until")) refuse_missing(people[[name]], name)
  check_placed(people$places, fit, newdata)
  people
}

refuse_missing <- function(values, name, rows = seq_along(values)) {
  if (anyNA(values)) {
    abort(c(code(name), " is missing in ", in_rows(rows[is.na(values)]), "."), "Drop or fill them.")
  }
}

check_placed <- function(places, fit, newdata) {
  absent <- if (!is.null(places)) which(!is_placed(places))
  if (length(absent) > 0) {
    labels <- if (is.null(newdata)) rownames(fit$model)[absent] else absent
    abort(
      c("A value that the life table needs is missing in ", in_rows(labels), "."),
      "Fill it in, or give the other rows as `newdata`."
    )
  }
  places
}

# How many people each subject stands for. `newdata` has the fit's weights if it has their
# variables.
people_weights <- function(fit, newdata) {
  if (is.null(newdata)) {
    return(if (holds_data(fit)) row_weights(fit) else 1)
  }
  written <- row_argument(fit, "weights")
  needed <- rowwise_variables(fit, written$expression, written$scope)
  if (length(needed) == 0 || !all(needed %in% names(newdata))) {
    return(rep(1, nrow(newdata)))
  }
  weights <- new_values(fit, written$expression, "weights", newdata, written$scope)
  weights <- check_row_numbers(weights, "weights", newdata)
  if (!all(is.finite(weights) & weights >= 0) || all(weights == 0)) {
    abort("The fit's `weights` must be 0 or more in `newdata`, with none `NA` and not all 0.")
  }
  weights
}
