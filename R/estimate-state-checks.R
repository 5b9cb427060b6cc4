# Whether some estimates can be the transitions of one model.

states_clock <- function(clock, graph, fits) {
  later <- Filter(holds_data, fits[graph$from > 1])
  has_entry <- vapply(later, function(fit) any(response_table(fit$model)$entry > 0), NA)
  if (is.null(clock)) {
    if (!is_competing(graph) && length(unique(has_entry)) != 1) {
      abort(
        "The fits don't show which clock the later transitions use.",
        "Give `clock = \"reset\"` if time counts from entering the state, or else `\"forward\"`."
      )
    }
    return(if (all(has_entry)) "forward" else "reset")
  }
  clock <- match_choice(clock, c("reset", "forward"), "clock")
  for (name in names(which(has_entry == (clock == "reset")))) {
    warn(
      c("The clock is ", quoted(clock), ", but ", quoted(name), " was fitted ",
        if (clock == "reset") "with" else "without", " delayed entry."),
      "A forward clock needs `Surv(entry, exit, status)`, and a reset one the time since entry.",
      "curefit_warning_clock"
    )
  }
  clock
}

# Follow-up that differs by more than this is taken to be in another unit, unless both are known.
most_follow_up_ratio <- 8

check_same_unit <- function(fits) {
  scales <- unlist(lapply(fits, time_scale))
  if (length(scales) > 1 && max(scales) > 1.001 * min(scales)) {
    ends <- scales[c(which.min(scales), which.max(scales))]
    abort(
      c(quoted(names(ends)), " have different units of time: ", listing(signif(ends, 4)), " days."),
      "Fit them all in one unit."
    )
  }
  spans <- vapply(Filter(is_fitted, fits), follow_up, 1)
  ends <- spans[c(which.min(spans), which.max(spans))]
  if (isTRUE(ends[2] > most_follow_up_ratio * ends[1]) && !all(names(ends) %in% names(scales))) {
    abort(
      c(quoted(names(ends)), " seem to have different units of time: their follow-up ends at ",
        listing(signif(ends, 3)), "."),
      "Fit them all in one unit. If they already are, give both fits the same `scale`."
    )
  }
}

check_state_backgrounds <- function(graph, estimates) {
  kinds <- lapply(estimates, function(one) unique(vapply(member_fits(one), needs_background, NA)))
  for (name in names(which(lengths(kinds) > 1))) {
    abort(
      c("Only some of the models in ", quoted(name), " have a background."),
      "Pick rows that are alike."
    )
  }
  relative <- which(unlist(kinds))
  fits <- lapply(estimates, estimate_fit)
  populations <- lapply(
    Filter(is_relative, fits), \(fit) remembered_population(fit)[c("table", "smr")]
  )
  ratios <- lapply(fits, function(fit) c(list(), fit[["scenario"]]$smr))
  ratios <- ratios[lengths(ratios) > 0 | unlist(kinds)]
  check_state_floors(graph, fits)
  if (length(unique(populations)) > 1 || length(unique(ratios)) > 1) {
    abort("The fits have different life tables or `smr`.", "Give them all the same.")
  }
  targets <- unique(graph$to[relative])
  if (!is_partition(graph) && (length(targets) > 1 || !all(targets %in% final_states(graph)))) {
    abort(
      c("Background deaths must lead to one final state, but these have a background: ",
        quoted(names(relative)), "."),
      "Give the `ratetable` only to the fits of transitions into death."
    )
  }
}

check_state_floors <- function(graph, fits) {
  is_reset <- graph$structure == "reset" & graph$from > 1
  for (name in names(which(vapply(fits, has_floor, NA) & is_reset))) {
    abort(
      c(
        "The clock of ", quoted(name),
        " doesn't give the subject's age, so it can't have a `floor`."
      ),
      "Fit it with the `ratetable`, or use a forward clock."
    )
  }
}

check_partition <- function(x, fits) {
  if (length(x$shared) == 0 && !x$is_paired && all(vapply(fits, is_fitted, NA))) {
    inform(
      "The errors of `pfs` and `os` are taken to be independent.",
      c("If they are for the same patients, give two fits with the same `id`, or two bootstraps ",
        "with the same `seed`."), "curefit_message_pairing"
    )
  }
}
