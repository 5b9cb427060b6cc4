# What each of some compared models extrapolates.

# What to ask of each fit, or NULL. It is tried on `fit` before any other is made.
landmark_plans <- function(fit, times, type, by, discount) {
  if (is.null(times)) {
    if (!is.null(type) || !is.null(by) || !isTRUE(discount == 0)) {
      abort("`type`, `by` and `discount` are for the averages at `times`, which is missing.")
    }
    return(NULL)
  }
  has_table <- !is.null(remembered_population(fit)$table)
  types <- type %||% paste0(if (has_table) "all_cause_", c("survival", "rmst"))
  if (length(types) == 0) abort("`type` must be one or more strings.")
  types <- unique(vapply(types, match_choice, "", prediction_types, "type"))
  is_mean <- types %in% discounted_types
  plans <- function(fit) {
    Map(types, is_mean | !any(is_mean), f = function(type, is_discounted) {
      given <- list(discount = if (is_discounted) discount)
      average_plan(fit, by, "none", NULL, prediction_request(fit, type, times, NULL, given))
    })
  }
  plans(fit)
  plans
}

landmark_names <- function(plan) {
  levels <- do.call(paste, c(list(""), unname(plan$rows$variables), sep = "_"))
  start <- paste0(if (plan$discount > 0) "discounted_", plan$label %||% plan$type)
  c(outer(paste(start, plan$axis$at, sep = "_"), levels, paste0))
}

with_landmarks <- function(table, plans) {
  fits <- attr(table, "fits")
  for (k in if (!is.null(plans)) which(table$status != "failed")) {
    for (plan in plans(fits[[k]])) {
      values <- average_limits(fits[[k]], plan, 0, "wald")
      is_open <- is.na(values$se) & (is.finite(values$estimate) | !is_regular(table$status[k]))
      table[k, landmark_names(plan)] <- as.list(replace(values$estimate, is_open, NA))
    }
  }
  table
}
