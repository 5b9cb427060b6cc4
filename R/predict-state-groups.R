# The states of groups of a system's own subjects, for printouts and plots.

# `groups` has the rows of each. It gives a table of the `group`, `time`, `state` and values.
group_states <- function(x, groups, type, times, level, interval, given = list()) {
  tables <- lapply(groups, function(rows) {
    target <- list(plan = function(system) {
      request <- prediction_request(system, type, times, NULL, given)
      people <- whole_population(system, NULL, request)
      weights <- row_weights(system)[rows]
      places <- if (!is.null(people$places)) lapply(people$places, `[`, rows)
      apart <- floored_places(system, places)
      distinct <- distinct_design(select_design(people$design, rows), weights, apart)
      c(request, list(
        design = with_request(distinct$design, request, places, distinct$pattern, weights),
        weights = distinct$weights, rows = all_rows(new_table(list(), 1))
      ))
    })
    table <- suppressWarnings(
      estimate_values(x, target, level, interval), classes = "curefit_warning"
    )
    plain_states(table)
  })
  stack_tables(setNames(tables, names(groups) %||% seq_along(groups)))
}

plain_states <- function(table) {
  data.frame(time = table$.time, state = table$.state, table_values(table))
}
