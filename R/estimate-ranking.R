# A ranking as an estimate: the average of its models' curves.

# nolint start: object_name_linter. These are methods.

#' @export
estimate_members.cure_compare <- function(x) {
  estimates <- ranked_estimates(x)
  weights <- ranking_weights(x, estimates)
  is_kept <- weights > 1e-12
  list(
    estimates = with_all_cause_marks(estimates)[is_kept],
    weights = weights[is_kept] / sum(weights[is_kept])
  )
}

#' @export
with_each_fit.cure_compare <- function(x, change) {
  changed <- function(one) if (!is.null(one)) with_each_fit(one, change)
  structure(x, fits = lapply(attr(x, "fits"), changed))
}

#' @export
own_curve.cure_compare <- function(x, cause) {
  structure(
    x, fits = lapply(attr(x, "fits"), function(one) if (!is.null(one)) own_curve(one, cause))
  )
}

#' @export
estimate_fit.cure_compare <- function(x) estimate_fit(estimate_members(x)$estimates[[1]])

#' @export
estimate_point.cure_compare <- function(x) estimate_point(sole_member(x, "This"))

#' @export
estimate_values.cure_compare <- function(x, target, level, interval) {
  members <- estimate_members(x)
  weights <- members$weights
  if (length(weights) == 1) {
    return(estimate_values(members$estimates[[1]], target, level, interval))
  }
  fits <- lapply(members$estimates, estimate_fit)
  plans <- lapply(fits, target$plan)
  if (identical(plans[[1]]$quantity, "cure")) inform_of_uncured_members(fits, weights)
  # The profile of a model that has almost no weight can't move the limits.
  intervals <- ifelse(weights < 1e-4 & interval != "none", "none", interval)
  tables <- Map(members$estimates, plans, intervals, f = function(member, plan, interval) {
    estimate_values(member, planned_target(plan, target$contrast), level, interval)
  })
  plan <- with_contrast(plans[[1]], target$contrast)
  values <- without_limits(averaged_values(members, plans, tables, plan))
  if (interval != "none") {
    warn_of_open_members(members, tables)
    range <- value_range(fits[[1]], plan)
    values <- averaged_limits(values$estimate, tables, weights, range, level)
  }
  with_values(joined_table(tables), values)
}

#' @export
estimate_draws.cure_compare <- function(x, target, nsim, seed) {
  mixed_draws(estimate_members(x), target, nsim, seed)
}

#' @export
estimate_moments.cure_compare <- function(x, targets) mixed_moments(estimate_members(x), targets)

#' @export
held_draws.cure_compare <- function(x) min(vapply(estimate_members(x)$estimates, held_draws, 1))

#' @export
estimate_caption.cure_compare <- function(x) {
  members <- estimate_members(x)
  if (length(members$weights) == 1) {
    return(estimate_caption(members$estimates[[1]]))
  }
  open <- sum(unidentified_members(members))
  paste0(
    "The weighted average of ", counted(length(members$weights), "model"),
    if (open > 0) paste0(", of which the data don't identify ", open), "."
  )
}

# nolint end

# The ranking's own weights, which a user may have changed. Far down they may all have underflowed.
ranking_weights <- function(ranking, estimates) {
  rows <- match(names(estimates), ranking$model)
  weights <- ranking$weight[rows]
  if (identical(sum(weights), 0)) weights <- akaike_weights(ranking[["AIC"]][rows])
  if (!is_numbers(weights) || !all(is.finite(weights) & weights >= 0)) {
    abort("A ranking's `weight` must be numbers that are 0 or more, and not all 0.")
  }
  weights / sum(weights)
}

unidentified_members <- function(members) {
  vapply(members$estimates, function(member) identical(member[["status"]], "unidentified"), NA)
}

# The table's `status` says this too, but an average hides it.
warn_of_open_members <- function(members, tables) {
  has_gaps <- vapply(tables, function(table) any(is.na(table$.se) & !is.na(table$.estimate)), NA)
  is_open <- unidentified_members(members) & has_gaps
  if (sum(members$weights[is_open]) > 0.01) {
    warn(
      c("The data don't identify ", quoted(names(members$estimates)[is_open]), ", which have ",
        round(100 * sum(members$weights[is_open])), "% of the weight. So the average is not an ",
        "estimate, though its limits allow for that."),
      "Report the limits, or average other rows of the ranking.", "curefit_warning_unidentified"
    )
  }
}

inform_of_uncured_members <- function(fits, weights) {
  share <- sum(weights[vapply(fits, is_ordinary, NA)])
  if (share > 0.01 && share < 1 - 1e-9) {
    inform(
      c("Models with `family = \"none\"` have ", round(100 * share), "% of the weight, and lower ",
        "this average cure fraction."),
      "To average the cure models alone, pick their rows of the ranking.", "curefit_message_average"
    )
  }
}
