# New subjects who are given as episodes.

# The expressions for the `start` and any `stop` of the episodes in `newdata`: as a fit's own
# response has them, or else columns with the usual names.
episode_columns <- function(object, newdata) {
  written <- if (is_fitted(object)) surv_arguments(object$formula[[2]])
  is_there <- function(x) any(all.vars(x) %in% names(newdata))
  if (!is.null(written[["event"]]) && !is.null(written$time2) && is_there(written[["time"]])) {
    return(list(start = written[["time"]], stop = if (is_there(written$time2)) written$time2))
  }
  usual <- function(names) Find(is_there, lapply(setdiff(names, object$variables), as.name))
  found <- list(start = usual(c("start", "tstart", "entry")), stop = usual(c("stop", "tstop")))
  if (is.null(found$start)) {
    abort(
      "With `id`, `newdata` must say when each episode starts.",
      "Give it the variables of the fit's `Surv(start, stop, status)`, or a column `start`."
    )
  }
  found
}

check_takes_paths <- function(object) {
  if (!object$effect %in% c("ph", "aft")) {
    abort(
      c("Under `effect = ", quoted(object$effect), "` a covariate can't change between episodes."),
      "With `id`, use `effect = \"ph\"` or `\"aft\"`."
    )
  }
}

check_takes_moves <- function(object, design) {
  if (!changes_stratum(design)) {
    return(invisible())
  }
  if (object$effect == "aft") {
    abort(
      "Under `effect = \"aft\"` each stratum has its own clock, so a subject can't change stratum.",
      "Use `effect = \"ph\"`, or make the stratum a covariate."
    )
  }
  if (is_stepwise(object) && !is_ordinary(object)) {
    abort(
      c("In a cure model a Cox baseline ends at its stratum's last event, so a subject can't ",
        "change stratum."),
      "Use `dist = \"spline\"`, or make the stratum a covariate."
    )
  }
}

constant_columns <- function(object, variables) {
  constant <- unlist(lapply(constant_variables(object$parts), all.vars))
  variables[intersect(constant, names(variables))]
}

# As new_design(), with a row for each subject. It also has each one's `id` and `entry`, the rows of
# `newdata` that are its first episode (`index`) and its last (`closing`), the episodes' `order`,
# and the variables of all the `episodes` in that order.
new_paths <- function(object, newdata, id, parts = names(object$parts)) {
  check_takes_paths(object)
  if (nrow(newdata) == 0) abort("`newdata` has no rows.")
  id <- check_labels(id, "id", nrow(newdata))
  if (anyNA(id)) abort(c("`id` is missing in ", in_rows(which(is.na(id))), " of `newdata`."))
  times <- lapply(episode_columns(object, newdata), function(expression) {
    column <- new_values(object, expression, "start", newdata)
    name <- deparse1(expression)
    if (!is.null(column)) check_row_numbers(in_response_unit(column, object, name), name, newdata)
  })
  refuse_subjects(
    id[which(times$start < 0 | is.infinite(times$start))],
    "An episode's start is negative or infinite",
    "Times count from the start of follow-up."
  )
  found <- episode_order(id, times$start, times$stop)
  subject <- episode_subjects(found)
  made <- new_design(object, take_rows(newdata, found$order), parts)
  check_constant(constant_columns(object, made$variables), found$first[subject], id[found$order])
  is_known <- seq_along(subject) %in% made$complete & !is.na(times$start[found$order])
  complete <- setdiff(seq_along(found$first), subject[!is_known])
  kept <- c(
    lapply(found[c("first", "last")], \(ends) as.double(match(ends[complete], made$complete))),
    list(starts = found$starts[made$complete])
  )
  index <- found$order[found$first]
  design <- if (length(complete) > 0) {
    with_paths(select_design(made$design, kept$first), made$design, kept)
  }
  check_takes_moves(object, design)
  list(
    design = design,
    complete = complete, variables = take_rows(made$variables, found$first), id = id[index],
    entry = times$start[index], index = index, closing = found$order[found$last],
    order = found$order, episodes = made$variables
  )
}

# A verb that would take each row of `newdata` for a subject says so, if the fit's own id repeats.
warn_of_new_episodes <- function(object, newdata, remedy) {
  id <- object[["extras"]][["id"]]
  needed <- all.vars(id$expression)
  if (length(needed) > 0 && all(needed %in% names(newdata))) {
    if (anyDuplicated(evaluate_extra(id$expression, "id", newdata, list(id$scope))$value)) {
      warn(
        c(code(deparse1(id$expression)), " repeats in `newdata`, but each row is taken for a ",
          "subject."),
        remedy, "curefit_warning_episodes"
      )
    }
  }
}
