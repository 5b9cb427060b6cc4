# Whom to simulate.

simulated_columns <- function(object) {
  is_inspected <- holds_data(object) && "interval" %in% data_features(object$model)
  c("time", "status", "cured", if (is_inspected) c("left", "right"),
    if (has_life_table(object)) "bhazard")
}

# The subjects to simulate: their `design`, `variables` and any `entry` times; and for a fit's own
# subjects, their `rows` in its model frame; and with a life table, their `mortality`. Those who
# have paths also have `episodes`, with the `variables`, `subject` and `entry` of each, and the name
# of any column that is its `stop`.
simulation_population <- function(object, newdata = NULL, id = NULL) {
  refuse_floors(object)
  if (is.null(newdata) && is.null(id) && is_fitted(object)) {
    return(fitted_population(object))
  }
  if (NROW(newdata) == 0) {
    abort(
      "`newdata` must have a row for each subject to simulate.",
      "With no covariates, use `data.frame(id = 1:100)`."
    )
  }
  newdata <- as_plain_data(newdata, "newdata")
  background <- if (has_life_table(object)) c(simulated_background(object), is_checked = TRUE)
  people <- whole_population(object, newdata, list(population = background), id = id)
  replaced <- setdiff(simulated_columns(object), object$variables)
  population <- list(design = people$design, variables = newdata[setdiff(names(newdata), replaced)])
  groups <- if (is_mixed(object)) known_groups(object, newdata)
  if (is.null(id)) {
    warn_of_new_episodes(object, newdata, "For episodes, give `id`.")
    population$entry <- new_entry(object, newdata)
  } else {
    population <- path_population(object, people, newdata, id, population$variables)
    if (!is.null(groups)) check_constant(list(group = groups), match(id, id), id)
  }
  if (!is.null(groups)) {
    population$design$marks$group <- as.double(groups[population$index %||% TRUE])
  }
  if (!is.null(background)) {
    population$mortality <- personal_pieces(background, people$places, people$design$rows)
  }
  population
}

refuse_floors <- function(object) {
  if (has_any_floor(object)) {
    abort(
      "A `floor` needs a life table, and a simulation takes that only from the fit.",
      "Fit with the `ratetable`, or leave the floor out."
    )
  }
}

known_groups <- function(object, newdata) {
  groups <- new_groups(object, newdata)
  if (anyNA(groups)) {
    abort(c("`newdata` has no group in ", in_rows(which(is.na(groups))), "."), "Drop or fill them.")
  }
  groups
}

path_population <- function(object, paths, newdata, id, variables) {
  if (!any(vapply(variables, identical, NA, id))) variables$.id <- id
  population <- list(
    design = paths$design, variables = take_rows(variables, paths$index), index = paths$index,
    entry = if (any(paths$entry > 0)) paths$entry
  )
  stop <- episode_columns(object, newdata)$stop
  population$episodes <- c(population_episodes(population), list(
    variables = take_rows(variables, paths$order),
    stop = intersect(if (is.name(stop)) as.character(stop), names(variables))
  ))
  population
}

population_episodes <- function(population) {
  design <- population$design
  subject <- rep(seq_len(design$rows), episode_counts(design))
  starts <- design$episodes$starts[episode_rows(design)]
  list(subject = subject, entry = replace(starts, !duplicated(subject), population$entry %||% 0))
}

# Variables of a fit's data in the rows of its own `population`: in its episodes, if it has any.
episode_variables <- function(fit, population, names) {
  if (is.null(fit[["episodes"]])) {
    return(take_rows(fit_variables(fit, names), population$rows))
  }
  take_rows(
    own_paths(fit, union(fit$variables, names))$variables[names], episode_rows(population$design)
  )
}

fitted_population <- function(fit) {
  if (!has_counts(fit)) {
    warn(
      c("The fit's `weights` aren't whole, or change over time. So each of its subjects is ",
        "simulated once, with no weight."),
      "To simulate the population that they stand for, give its subjects as `newdata`."
    )
  }
  rows <- person_rows(fit)
  labels <- label_expressions(fit$parts, fit$extras)
  named <- unlist(lapply(labels, rowwise_variables, fit = fit, scope = environment(fit$terms)))
  names <- union(fit$variables, c(named, placing_variables(fit)))
  population <- list(
    design = select_design(whole_population(fit)$design, rows), rows = rows,
    variables = take_rows(fit_variables(fit, names), rows),
    mortality = population_mortality(fit, rows),
    entry = if ("entry" %in% data_features(fit$model)) response_table(fit$model)$entry[rows]
  )
  if (!is.null(fit[["episodes"]])) {
    episodes <- population_episodes(population)
    episodes$variables <- episode_variables(fit, population, names)
    # The people of one weighted subject each need an id of their own.
    id <- if (is.name(labels$id)) intersect(as.character(labels$id), names)
    if (anyDuplicated(rows) || length(id) == 0) {
      episodes$variables[[c(id, ".id")[1]]] <- episodes$subject
    }
    population$episodes <- episodes
  }
  population
}

# The times at which new subjects enter: as the fit's own response has them, or else in a column
# `entry` that is not just a covariate. NULL if they are there from the start.
new_entry <- function(object, newdata) {
  written <- if (is_fitted(object)) surv_arguments(object$formula[[2]])
  is_delayed <- if (holds_data(object)) {
    "entry" %in% data_features(object$model)
  } else {
    setequal(names(written), c("time", "time2", "event"))
  }
  written <- if (is_delayed) written[["time"]]
  entry <- if (any(all.vars(written) %in% names(newdata))) {
    new_values(object, written, "entry", newdata)
  } else if (!"entry" %in% object$variables) {
    newdata[["entry"]]
  }
  if (is.null(entry)) {
    return(NULL)
  }
  entry <- in_response_unit(entry, object, "entry")
  if (!is.numeric(entry) || !all(is.finite(entry) & entry >= 0)) {
    abort(
      "The entry times in `newdata` must be numbers, none negative, infinite or `NA`.",
      "A column `entry` is the time to which each subject has survived; rename any other."
    )
  }
  as.double(entry)
}
