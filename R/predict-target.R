# What a verb asks of an estimate.
#
# A *target* has a function `plan` from a fit to its plan, and for averages a `contrast`, which
# may be one that `is_tested`. A *plan* is all of a prediction that doesn't depend on the
# coefficients: a request, the `rows` of the table, and a `design` in which each consecutive group
# of `length(weights)` rows gives one of them. An estimate of several models makes a plan for each.

# Each row of `newdata`, or each of the fit's subjects. `ask` gives a fit's request.
row_target <- function(ask, newdata, re_form = NA) {
  list(plan = function(fit) {
    plan <- row_plan(fit, newdata, ask(fit))
    if (wants_group_effects(fit, re_form)) with_group_effects(plan, fit, newdata) else plan
  })
}

# A population as a whole, under each level of `by`: the table of its `subgroups`, a list of their
# `targets`, and the `settings` of `by`. `grouping` has `by`, `within` and `standard`.
average_targets <- function(x, ask, newdata, grouping, contrast) {
  contrast <- match_choice(contrast %||% "none", c("none", "difference", "ratio"), "contrast")
  grouping <- with_bar_split(grouping)
  fits <- member_fits(x)
  settings <- average_settings(fits, grouping$by, newdata)
  whole_plan <- once_per_fit(function(fit) average_plan(fit, settings, newdata, ask(fit), grouping))
  if (is.null(grouping$within)) {
    targets <- list(list(plan = whole_plan, contrast = contrast))
    return(list(targets = targets, settings = settings, contrast = contrast))
  }
  found <- do.call(rbind, lapply(unname(fits), function(fit) whole_plan(fit)$subgroups$table))
  subgroups <- as_subgroups(as.list(found), max(nrow(found), 1))$table
  targets <- lapply(seq_len(nrow(subgroups)), function(k) {
    plan <- function(fit) subgroup_plan(whole_plan(fit), take_rows(subgroups, k))
    list(plan = plan, contrast = contrast)
  })
  list(
    targets = targets, subgroups = subgroups, settings = settings, contrast = contrast,
    related = unique(unlist(lapply(fits, function(fit) whole_plan(fit)$related)))
  )
}

# `by = ~ a | b` means `by = ~a, within = ~b`.
with_bar_split <- function(grouping) {
  by <- grouping$by
  if (inherits(by, "formula") && length(by) == 2 && is_call_to(by[[2]], "|")) {
    if (!is.null(grouping$within) || is_call_to(by[[2]][[2]], "|")) {
      abort("Give the subgroups once: after one `|` in `by`, or as `within`.")
    }
    grouping[c("by", "within")] <- lapply(
      as.list(by[[2]])[-1], new_formula, lhs = NULL, env = environment(by)
    )
  }
  grouping
}

# The plan for one subgroup. It keeps the `whole` design, since a draw must serve every subgroup.
subgroup_plan <- function(plan, subgroup) {
  position <- match(subgroup_keys(subgroup), subgroup_keys(plan$subgroups$table))
  if (is.na(position)) {
    abort(
      c("Nobody has ", pattern_labels(subgroup), "."), "Give `newdata`, or use wider subgroups."
    )
  }
  rows <- which(plan$subgroups$index == position)
  size <- length(plan$weights)
  plan$whole <- plan$design
  plan$design <- select_design(plan$design, c(outer(rows, seq(0, plan$design$rows - 1, size), `+`)))
  replace(plan, "weights", list(plan$weights[rows]))
}

# The same target, for a fit whose plan has been made.
planned_target <- function(plan, contrast = NULL) {
  force(plan)
  list(plan = function(fit) plan, contrast = contrast)
}

target_plan <- function(target, fit) {
  plan <- with_contrast(target$plan(fit), target$contrast)
  plan$is_tested <- if (has_contrast(plan)) target$is_tested
  plan
}

row_plan <- function(fit, newdata, request) {
  check_prediction_size(NROW(newdata %||% fit[["model"]]), length(request$axis$at))
  is_timeless <- request$type %in% c("cure", "causes") && is.null(c(request$given, request$until))
  parts <- if (is_timeless) cure_parts(fit) else names(fit$parts)
  people <- known_people(population_of(fit, newdata, request, parts), request)
  if (!is.null(people$places) && !is_system(fit)) {
    people$variables$.type <- rep(request$type, nrow(people$variables))
  }
  if (isTRUE(request$axis$is_at_until)) {
    people$variables$.time <- people$until - (people$given %||% 0)
  }
  design <- with_request(people$design, request, people$places)
  plan <- c(request, list(rows = people[names(people) != "design"], design = design, weights = 1))
  if (request$type %in% linear_types) with_summands(plan, fit) else plan
}

average_plan <- function(fit, settings, newdata, request, grouping = list()) {
  if (request$type %in% linear_types) {
    abort("A linear predictor is for one row, and not for a population.", "Use `predict()`.")
  }
  check_prediction_size(nrow(settings), length(request$axis$at))
  c(request, standard_cohort(fit, settings, newdata, request, grouping), list(
    contrast = "none", rows = all_rows(settings)
  ))
}

with_contrast <- function(plan, contrast) {
  if (!isTRUE(contrast != "none")) {
    return(plan)
  }
  settings <- plan$rows$variables
  if (nrow(settings) < 2) {
    abort("A contrast needs at least two levels of `by`.", "Name a variable of the model in `by`.")
  }
  labels <- if (length(settings) == 1) {
    as.character(settings[[1]])
  } else {
    paste0("(", pattern_labels(settings), ")")
  }
  shown <- settings[-1, , drop = FALSE]
  shown$.contrast <- contrast_label(labels[-1], labels[1], contrast)
  replace(plan, c("contrast", "rows"), list(contrast, all_rows(shown)))
}

contrast_label <- function(other, base, contrast) {
  paste(other, if (contrast == "ratio") "/" else "-", base)
}

# The mean of a single group, with each distinct row once.
compact_plan <- function(plan) {
  is_single <- length(plan$weights) > 1 && plan$design$rows == length(plan$weights)
  if (is_single && length(plan$design$backgrounds) <= 1) {
    distinct <- distinct_design(plan$design, plan$weights)
    plan[c("design", "weights")] <- distinct[c("design", "weights")]
  }
  plan
}

# What the verb whose `frame` this is was given of `by`, `within` and `standard`. A bare name can't
# be evaluated, and becomes an NA that is then refused.
given_grouping <- function(frame) {
  names <- intersect(c("by", "within", "standard"), names(frame))
  without_nulls(lapply(setNames(nm = names), function(name) {
    tryCatch(frame[[name]], error = function(e) NA)
  }))
}
