# What a scenario assumes: read from its arguments, matched to a fit, and put into words.

read_assumptions <- function(hr, wane, toward, cure_at, floor, smr) {
  if (!is.null(cure_at) && !(is_number(cure_at) && is.finite(cure_at) && cure_at > 0)) {
    abort("`cure_at` must be one finite time above 0, in the unit of the response.")
  }
  check_toward(toward, wane, hr)
  list(
    hr = read_ratio(hr, "hr"), wane = read_span(wane), toward = as.list(toward), cure_at = cure_at,
    floor = check_flag(floor, "floor"), smr = read_ratio(smr, "smr")
  )
}

read_span <- function(wane) {
  if (is.null(wane)) {
    return(NULL)
  }
  if (!is_numbers(wane) || length(wane) > 2 || !all(is.finite(wane), wane >= 0, diff(wane) >= 0)) {
    abort(
      "`wane` must be one or two finite times, in order and in the unit of the response.",
      "For example: `wane = c(3, 5)`."
    )
  }
  as.double(rep_len(wane, 2))
}

check_toward <- function(toward, wane, hr) {
  example <- "For example: `wane = c(3, 5), toward = list(<treatment> = <control level>)`."
  if (is.null(toward)) {
    if (!is.null(wane) && is.null(hr)) {
      abort("`wane` needs `toward`, or an `hr` that wanes.", example)
    }
  } else if (is.null(wane)) {
    abort("`toward` needs the times in `wane`.", example)
  } else if (length(toward) == 0 || !has_distinct_names(toward) ||
               any(lengths(toward) != 1, is.na(toward))) {
    abort("`toward` must give one value for each of its variables, by name.", example)
  }
}

read_ratio <- function(value, kind) {
  example <- c("For example: `", kind, " = 0.7` or `", kind, " = ~ lognormal(-0.36, 0.1)`.")
  if (!inherits(value, "formula")) {
    if (!is.null(value) && !(is_number(value) && is.finite(value) && value > 0)) {
      abort(c(code(kind), " must be one positive number, or a distribution."), example)
    }
    return(if (!is.null(value)) list(kind = kind, value = as.double(value)))
  }
  law <- tryCatch(
    read_law(value[[length(value)]], environment(value) %||% globalenv()),
    curefit_error = function(e) abort(gsub("`prior`", code(kind), conditionMessage(e)))
  )
  if (law_quantile(law, 1e-6) < 0) {
    abort(
      c(code(kind), " must be positive, but ", code(law_label(law)), " can be negative."), example
    )
  }
  c(list(kind = kind, value = law_quantile(law, 0.5)), law)
}

with_assumptions <- function(fit, assumed) {
  changes <- scenario_changes(fit)
  kept <- length(changes) + (length(assumed$toward) > 0 && !is.null(assumed$hr))
  has_floor <- assumed$floor && !is_relative(fit)
  if (has_floor) refuse_cox(fit, "`floor`", "Its hazard is in jumps. Fit `dist = \"spline\"`.")
  toward <- own_toward(fit, assumed$toward)
  # An effect that the model doesn't have can't wane.
  wanes <- !is.null(assumed$wane) && length(toward) >= min(length(assumed$toward), 1)
  fit$scenario <- list(
    changes = c(changes, without_nulls(list(
      assumed$hr,
      if (wanes) list(kind = "wane", value = assumed$wane, toward = toward, kept = kept),
      if (!is.null(assumed$cure_at)) list(kind = "cure_at", value = as.double(assumed$cure_at)),
      if (has_floor) list(kind = "floor", value = 1)
    ))),
    smr = c(fit[["scenario"]]$smr, without_nulls(list(assumed$smr)))
  )
  fit
}

# Those of the values that this fit has a variable for.
own_toward <- function(fit, toward) {
  toward <- toward[names(toward) %in% fit$variables]
  for (name in names(toward)) {
    known <- if (is_fitted(fit)) raw_variable(fit, name)
    if (!is.null(known)) toward[[name]] <- like_known(toward[[name]], known, name, "toward")
    levels <- fit[["xlevels"]][[name]]
    if (!is.null(levels)) with_levels(toward[[name]], levels, name, argument = "toward")
  }
  strata <- unlist(lapply(fit$parts, function(part) lapply(attr(part, "strata"), all.vars)))
  if (is_stepwise(fit) && any(names(toward) %in% strata)) {
    abort(
      "The strata of a Cox baseline jump at different times, so one can't wane toward another.",
      "Fit `dist = \"spline\"`."
    )
  }
  toward
}

assumption_lines <- function(fit) {
  ratio <- function(one) {
    paste0(signif(one$value, 3), if (!is.null(one[["law"]])) paste0(", from ", law_label(one)))
  }
  hazard <- if (is_relative(fit)) "excess hazard" else "hazard"
  line <- function(change) {
    switch(change$kind,
      hr = paste("the", hazard, "is multiplied by", ratio(change)),
      wane = waning_line(change, hazard),
      cure_at = paste("there is no", hazard, "after time", signif(change$value, 4)),
      floor = "the all-cause hazard is never below the life table's",
      smr = paste("background mortality is multiplied by", ratio(change))
    )
  }
  vapply(unlist(unname(fit[["scenario"]]), FALSE), line, "")
}

waning_line <- function(change, hazard) {
  times <- signif(unique(change$value), 4)
  what <- if (length(change$toward) == 0) {
    "that ratio wanes to 1"
  } else {
    paste("the", hazard, "wanes to that of", pattern_labels(new_table(change$toward, 1)))
  }
  paste(
    what, if (length(times) == 1) "at time" else "between times", paste(times, collapse = " and ")
  )
}

# What a scenario holds, with the changes in its fits.
scenario_content <- function(x) if (inherits(x, "cure_scenario")) x$estimate else x

# What it was made from. For several events that is a list.
scenario_source <- function(x) {
  if (inherits(x, "cure_states")) {
    return(unname(lapply(x$estimates, scenario_source)))
  }
  if (!inherits(x, "cure_scenario")) {
    return(x)
  }
  with_each_fit(x$estimate, function(fit) `[[<-`(fit, "scenario", NULL))
}

have_same_source <- function(x, other) identical(scenario_source(x), scenario_source(other))
