# What each type of prediction means for several states.

# Rust's `measure`, a column of the `mix` of the states for each result, and any `labels` of those.
state_measure <- function(graph, type, utility = NULL) {
  states <- factor(graph$states, graph$states)
  each <- function(measure, shown = seq_along(states)) {
    list(measure = measure, mix = diag(graph$count)[, shown, drop = FALSE], labels = states[shown])
  }
  living <- cbind(as.double(seq_along(states) %in% graph$from))
  if (!is.null(utility) && type != "time_in_state") {
    abort("`utility` weights the time in each state, so it needs `type = \"time_in_state\"`.")
  }
  switch(type,
    state = each("state"),
    risk = each("entered", if (is_partition(graph)) 3 else -1),
    time_in_state = if (is.null(utility)) {
      each("time")
    } else {
      list(measure = "time", mix = cbind(state_utilities(utility, graph)))
    },
    survival = list(measure = "state", mix = living),
    rmst = list(measure = "time", mix = living),
    cure = each("state", 1)[1:2],
    abort(
      c("`type = ", quoted(type), "` is for the curve of one event."),
      c("Give `cause`, or use one of ", quoted(state_types), ".")
    )
  )
}

state_types <- c("state", "risk", "time_in_state", "survival", "rmst", "cure")

# A final state that is left out has 0.
state_utilities <- function(utility, graph) {
  if (is.list(utility)) utility <- unlist(utility)
  if (!is_numbers(utility) || !all(is.finite(utility)) || !is_named(utility) ||
        anyDuplicated(names(utility))) {
    abort(
      "`utility` must be finite numbers, each with the name of a different state.",
      c("The states are ", quoted(graph$states), ".")
    )
  }
  check_names(names(utility), graph$states, "utility", "state")
  absent <- setdiff(graph$states[graph$from], names(utility))
  if (length(absent) > 0) {
    abort(
      c("`utility` has no value for ", quoted(absent), "."), "Only a final state may be left out."
    )
  }
  replace(numeric(graph$count), match(names(utility), graph$states), utility)
}

# `is_given` says whether the request has each of `given`, `until` and `id`.
check_state_request <- function(system, request, asked, is_given) {
  graph <- system$graph
  if (is_partition(graph) && is_given[["given"]]) {
    abort(
      "Partitioned survival doesn't say when those who are still progression-free will die.",
      "Leave `given` out, or fit each transition for `cure_states()`."
    )
  }
  if (!is_given[["until"]] && any(request$axis$at == Inf)) check_endless(system, request, asked)
  if (is_given[["id"]]) {
    if (graph$structure == "joint" || (graph$structure == "reset" && !is_competing(graph))) {
      abort("Episodes can't be followed under a `join`, or with a clock that is reset.")
    }
    for (member in system$members) check_takes_paths(member$fit)
  }
}

check_endless <- function(system, request, asked) {
  if (asked$measure == "time" && request$discount == 0 && is.null(request$population)) {
    abort(
      "The time in a state needs an end.", "Give finite `times`, a `discount` or a `ratetable`."
    )
  }
  is_open_cox <- function(member) is_cox(member$fit) && is_ordinary(member$fit)
  if (request$type != "cure" && any(vapply(system$members, is_open_cox, NA))) {
    abort(
      "A Cox model with no cure doesn't say who has which event after its follow-up ends.",
      "Give finite `times`, or fit a parametric or spline baseline."
    )
  }
}

# As own_curve(), for a function that predicts a `type`.
asked_curve <- function(x, cause, type) {
  own <- own_curve(x, cause)
  graph <- if (!is.null(cause) && identical(type, "risk")) estimate_fit(x)[["graph"]]
  has_rivals <- !is.null(graph) && !is_partition(graph) && anyDuplicated(graph$from) > 0
  if (has_rivals && !identical(estimate_fit(own)[["join"]], "mixture")) {
    inform(
      "With `cause`, this is the risk if no other event could come first.",
      "For the cumulative incidence, leave `cause` out.", "curefit_message_cause"
    )
  }
  own
}
