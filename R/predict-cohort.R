# A population under each level of `by`, as an average needs it.

# The `design` of a cohort's distinct subjects under each setting in turn, their `weights`, and
# their `subgroups`, with the model's variables that are `related` to those. `grouping` has any
# `within` and `standard`.
standard_cohort <- function(fit, settings, newdata, request, grouping = list()) {
  as_seen <- as_plain_data(newdata, "newdata")
  newdata <- with_first_setting(fit, as_seen, settings)
  if (is.null(request[["id"]])) {
    warn_of_new_episodes(fit, newdata, "Give `id`, so that each subject follows its own path.")
  }
  people <- whole_population(fit, newdata, replace(request, "population", list(NULL)))
  if (is.null(newdata)) warn_if_paths_end(fit, people, request, settings)
  subgroups <- subgroups_of(fit, people, as_seen, grouping$within)
  for (name in intersect(names(grouping$standard), names(subgroups$table))) {
    abort(c(code(name), " is in both `standard` and `within`."), "Leave it out of one of them.")
  }
  weights <- standard_weights(
    cohort_weights(fit, people, as_seen %||% newdata, request), grouping$standard,
    function(names) subject_values(fit, people, as_seen, names, "standard"), subgroups
  )
  counted <- which(weights > 0)
  keys <- c(
    people$variables[setdiff(names(people$variables), names(settings))],
    without_nulls(list(people$given, people$until, people$design$marks$first)),
    if (nrow(subgroups$table) > 1) list(subgroups$index),
    floored_places(
      fit, lapply(cohort_places(fit, request, newdata), `[`, people[["index"]] %||% TRUE)
    )
  )
  first <- first_alike(keys, length(weights))[counted]
  rows <- unique(first)
  pattern <- match(first, rows)
  check_prediction_size(length(rows), nrow(settings))
  design <- set_design(fit, people, rows, settings)
  design$marks$given <- people$given[rep(rows, nrow(settings))]
  design$marks$until <- people$until[rep(rows, nrow(settings))]
  places <- if (!is.null(request$population)) {
    set_places(fit, request, list(people = people, data = newdata, counted = counted), settings)
  }
  if (!is.null(places)) warn_if_tied(fit, request, as_seen, settings, places[[1]])
  weights <- as.double(weights[counted])
  design <- with_request(
    design, request, if (!is.null(places)) do.call(Map, c(c, places)),
    c(outer(pattern, length(rows) * (seq_len(nrow(settings)) - 1), `+`)), weights
  )
  list(
    design = design, weights = c(rowsum(weights, pattern)),
    subgroups = used_subgroups(subgroups, rows),
    related = related_variables(people$variables, subgroups, grouping$within)
  )
}

# The call's own weights, or else the fit's.
cohort_weights <- function(fit, people, newdata, request) {
  weights <- request_numbers(fit, request, "weights", people, newdata, "index")
  if (is.null(weights)) {
    weights <- people_weights(fit, newdata)
    return(weights[people[["index"]] %||% seq_along(weights)])
  }
  if (!all(is.finite(weights) & weights >= 0) || all(weights == 0)) {
    abort("`weights` must be 0 or more, with none `NA` and not all 0.")
  }
  weights
}

# The design of these `rows` of the people under each setting in turn. A subject with episodes has
# the setting in all of them.
set_design <- function(fit, people, rows, settings) {
  paths <- people$design$episodes
  chosen <- if (!is.null(paths)) select_design(people$design, rows)
  lines <- if (is.null(paths)) rows else episode_rows(chosen)
  check_prediction_size(length(lines), nrow(settings))
  variables <- if (is.null(paths)) people$variables else people$episodes
  table <- take_rows(
    variables[setdiff(names(variables), names(settings))], rep(lines, nrow(settings))
  )
  table[names(settings)] <- lapply(settings, rep, each = length(lines))
  made <- new_design(fit, table)
  if (length(made$complete) < nrow(table)) {
    abort("With these values of `by`, some of the model's terms are `NA`.", "Choose other values.")
  }
  if (is.null(paths)) {
    return(made$design)
  }
  counts <- rep(episode_counts(chosen), nrow(settings))
  found <- list(
    first = cumsum(counts) - counts + 1, last = cumsum(counts),
    starts = rep(paths$starts[lines], nrow(settings))
  )
  with_paths(select_design(made$design, found$first), made$design, found)
}

# For each setting, the places of the `counted` people. A setting may be of age or sex, and so move
# them in the life table.
set_places <- function(fit, request, cohort, settings) {
  subjects <- (cohort$people[["index"]] %||% seq_len(nrow(cohort$people$variables)))[cohort$counted]
  lapply(seq_len(nrow(settings)), function(k) {
    places <- cohort_places(fit, request, cohort$data, take_rows(settings, k))
    aged_places(lapply(places, `[`, subjects), request, cohort$people$given[cohort$counted])
  })
}

# A data frame with a row for each level of `by`. Its values are those of the first fit to have
# them.
average_settings <- function(fits, by, newdata = NULL) {
  if (is.null(by) || (inherits(by, "formula") && length(all.vars(by)) == 0)) {
    return(data.frame(row.names = 1L))
  }
  if (inherits(by, "formula")) by <- all.vars(by)
  if (is.character(by)) by <- setNames(vector("list", length(by)), by)
  if (length(by) == 0 || !has_distinct_names(by)) {
    abort(
      "`by` must name variables of the model, each once.",
      "Give their names in quotes, a one-sided formula, or a named list of their values."
    )
  }
  check_names(names(by), variables_of(fits), "by", "variable")
  values <- Map(by, names(by), f = function(given, name) {
    setting_values(given, Find(function(fit) name %in% fit$variables, fits), name, newdata)
  })
  count <- prod(lengths(values))
  if (count > limits$coefficients) {
    abort(c("`by` has ", plain_number(count), " levels, and the limit is ",
            plain_number(limits$coefficients), "."))
  }
  expand.grid(values, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
}

setting_values <- function(given, fit, name, newdata) {
  known <- known_values(fit, name)
  if (is.null(given) && all(is.na(known))) known <- newdata[[name]] %||% known
  if (!is.null(dim(known))) abort(c(code(name), " is a matrix, so it can't be in `by`."))
  values <- given %||% sort(unique(known))
  if (length(values) == 0 || anyNA(values)) {
    abort(c("`by` needs values for ", code(name), "."), setting_example(name))
  }
  if (!is.null(given)) {
    return(if (is.null(known)) given else like_known(given, known, name, "by"))
  }
  few_values(values, name)
}

few_values <- function(values, name) {
  if (is.factor(values)) {
    return(droplevels(values))
  }
  if (!is.character(values) && length(values) > 10) {
    abort(
      c(code(name), " has ", length(values), " different values."), setting_example(name, values)
    )
  }
  values
}

setting_example <- function(name, values = NULL) {
  shown <- if (is.numeric(values)) signif(quantile(values, c(1, 3) / 4), 3) else "<values>"
  label <- deparse1(as.name(name), backtick = TRUE)
  c("Say which to compare, as in `by = list(", label, " = c(", toString(shown), "))`.")
}

# A variable in the fit's rows. Without those, a factor's levels or an NA of the variable's type.
known_values <- function(fit, name) {
  if (holds_data(fit)) {
    if (!is.null(fit[["episodes"]])) fit$rows <- fit$episodes$rows
    return(fit_variables(fit, name)[[1]])
  }
  levels <- fit[["xlevels"]][[name]]
  if (is.null(levels)) fit[["data"]][[name]] else factor(levels, levels)
}

# What `by` sets need not be in `newdata`.
with_first_setting <- function(fit, newdata, settings) {
  if (is.null(newdata) && !holds_data(fit) && all(fit$variables %in% names(settings))) {
    newdata <- data.frame(row.names = 1L)
  }
  if (!is.null(newdata)) newdata[names(settings)] <- take_rows(settings, rep(1, nrow(newdata)))
  newdata
}

cohort_places <- function(fit, request, newdata, setting = list()) {
  check_placed(request_places(fit, request, newdata, setting), fit, newdata)
}
