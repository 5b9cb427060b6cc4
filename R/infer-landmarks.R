# What each of some compared models extrapolates.

# A function from an estimate and all those beside it to its named averages, or NULL.
landmark_finder <- function(estimates, times, type, by, given) {
  if (is.null(times)) {
    for (name in names(without_nulls(c(list(type = type), given)))) {
      abort(c(code(name), " is for the averages at `times`, which is missing."))
    }
    if (is.null(by)) {
      return(NULL)
    }
  }
  fits <- lapply(estimates, estimate_fit)
  has_table <- any(vapply(fits, has_life_table, NA))
  types <- type %||% paste0(if (has_table) "all_cause_", c("survival", "rmst"))
  if (length(types) == 0) abort("`type` must be one or more strings.")
  types <- if (!is.null(times)) unique(vapply(types, match_choice, "", known_types, "type"))
  is_discounted <- types %in% discounted_types | !any(types %in% discounted_types)
  function(x, fits) {
    settings <- average_settings(fits, by)
    fit <- estimate_fit(x)
    cure <- if (length(settings) > 0) {
      landmarks(x, prediction_request(fit, "cure"), settings, "cure")
    }
    if (has_table && !is_relative(fit)) fit$is_all_cause <- TRUE
    c(unlist(unname(Map(types, is_discounted, f = function(type, is_discounted) {
      if (!is_discounted) given$discount <- NULL
      landmarks(x, prediction_request(fit, type, times[!duplicated(times)], NULL, given), settings)
    }))), cure)
  }
}

landmarks <- function(x, request, settings, start = NULL) {
  plan <- average_plan(estimate_fit(x), settings, NULL, request)
  start <- start %||% paste0(if (plan$discount > 0) "discounted_", plan$label %||% plan$type)
  if (!is.null(plan$axis$column)) start <- paste(start, plan$axis$at, sep = "_")
  if (!is.null(plan$axis$labels$.state)) start <- paste(start, plan$axis$labels$.state, sep = "_")
  suffixes <- do.call(paste, c(list(character(nrow(settings))), unname(settings), sep = "_"))
  setNames(identified_values(x, planned_target(plan))$.estimate, outer(start, suffixes, paste0))
}

# A target's table, with NA for what the data leave open. At the edge of its range a value has no
# slope, and so no standard error shows that: an unidentified fit's cure fraction of 0 or 1 is open.
identified_values <- function(x, target) {
  if (is_causes_fit(x)) {
    table <- suppressWarnings(estimate_values(x, target, 0.95, "wald"))
    return(replace(table, ".estimate", ifelse(is.na(table$.se), NA, table$.estimate)))
  }
  if (!inherits(x, "cure_fit")) {
    return(estimate_values(x, target, 0.95, "none"))
  }
  plan <- target$plan(x)
  values <- wald_values(x, plan, 1)
  is_open <- is.na(values$se) & (is.finite(values$estimate) | !is_regular(x$status))
  if (plan$quantity == "cure" && is_cure_open(x)) is_open <- TRUE
  planned_table(plan, list(estimate = replace(values$estimate, is_open, NA)))
}

is_cure_open <- function(fit) {
  is_open <- fit$parameters$standing == "unidentified"
  is_degenerate <- isTRUE(fit$remark %in% c("defectivebaseline", "spike", "knotspike"))
  parts <- fit$parameters$part[is_open]
  # A group whose cure fraction runs to 0 would count in a mean as if that were known.
  fit$status == "unidentified" &&
    (is_degenerate || "baseline" %in% parts || ("incidence" %in% parts && !may_be_separated(fit)))
}

with_landmarks <- function(table, find) {
  for (k in if (!is.null(find)) which(table$status != "failed")) {
    values <- find(attr(table, "fits")[[k]], lapply(ranked_estimates(table), estimate_fit))
    table[k, names(values)] <- as.list(values)
  }
  table
}

# The estimates in a ranking's rows that did not fail.
ranked_estimates <- function(x) {
  fits <- attr(x, "fits")
  labels <- as.character(unique(as.data.frame(x))[["model"]])
  if (!is_whole_ranking(x) || anyDuplicated(labels) || !all(labels %in% names(fits))) {
    abort(
      "This table has lost its fits, or has rows from more than one ranking.",
      "Pick rows with `x[rows, ]`. To join two rankings, give all their fits to `cure_compare()`."
    )
  }
  fits <- Filter(function(fit) !is.null(fit) && !identical(fit$status, "failed"), fits[labels])
  if (length(fits) == 0) abort("This ranking has no fitted model.", "See the table's `note`.")
  fits
}

is_whole_ranking <- function(table) all(c("model", "weight") %in% names(table))

# See all_cause_request().
with_all_cause_marks <- function(estimates) {
  is_plain <- !vapply(lapply(estimates, estimate_fit), is_relative, NA)
  for (k in if (!all(is_plain)) which(is_plain)) {
    place <- if (inherits(estimates[[k]], "cure_fit")) "is_all_cause" else c("fit", "is_all_cause")
    estimates[[k]][[place]] <- TRUE
  }
  estimates
}
