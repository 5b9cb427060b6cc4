# The states of several events, and the transitions between them.
#
# A graph has its `states`, the first of which is where everyone starts, and each transition's
# positions `from` and `to`, with `from < to`. Its `structure` is "forward", "reset", "joint" or
# "partition".

new_graph <- function(states, from, to, structure) {
  list(
    states = states, count = length(states), from = as.double(from), to = as.double(to),
    structure = structure
  )
}

causes_graph <- function(causes, structure = "forward") {
  states <- rev(make.unique(rev(c("event-free", causes)), " "))
  new_graph(states, rep(1, length(causes)), seq_along(causes) + 1, structure)
}

partition_graph <- function() {
  new_graph(c("progression-free", "progressed", "dead"), 1:2, 2:3, "partition")
}

# From names such as "well -> ill".
named_graph <- function(labels, clock) {
  ends <- lapply(strsplit(paste0(labels, " "), "->", fixed = TRUE), squish)
  for (label in labels[lengths(ends) != 2 | !vapply(ends, function(x) all(nzchar(x)), NA)]) {
    abort(
      c(quoted(label), " is not the name of a transition."),
      "Name each as in `\"well -> ill\" = fit`, or give two fits as `pfs` and `os`."
    )
  }
  if (anyDuplicated(ends)) {
    abort(c("The transition ", quoted(labels[duplicated(ends)][1]), " is given twice."))
  }
  from <- vapply(ends, `[`, "", 1)
  to <- vapply(ends, `[`, "", 2)
  states <- ordered_states(from, to)
  new_graph(states, match(from, states), match(to, states), clock)
}

# Each state comes after all those that lead to it, and the final ones come last.
ordered_states <- function(from, to) {
  left <- unique(c(from, to))
  ordered <- character()
  while (length(left) > 0) {
    ready <- setdiff(left, to[from %in% left])
    if (length(ready) == 0) {
      abort(
        c("The transitions among ", quoted(intersect(left, from)), " form a cycle."),
        "A subject can't return to a state. Give the return a new state, such as \"well again\"."
      )
    }
    ordered <- c(ordered, ready[1])
    left <- setdiff(left, ready[1])
  }
  starts <- setdiff(from, to)
  if (length(starts) > 1) {
    abort(
      c(
        "No transition leads to any of ", quoted(starts), ", but everyone must start in one state."
      ),
      "Check the spelling of the states."
    )
  }
  ordered
}

final_states <- function(graph) setdiff(seq_len(graph$count), graph$from)

is_partition <- function(graph) graph$structure == "partition"

is_competing <- function(graph) all(graph$from == 1)

# The state that background deaths lead to, if no fit says.
death_state <- function(graph) {
  final <- final_states(graph)
  if (length(final) > 1) final <- final[grepl("dead|death|died", graph$states[final], TRUE)]
  if (length(final) != 1) {
    abort(
      "It is not clear which of the final states the life table's deaths lead to.",
      "Give the `ratetable` to the fit of the transition into that state."
    )
  }
  final
}
