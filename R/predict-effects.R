#' The random intercepts of each group
#'
#' The modes of each group's random intercepts given its data, with their standard deviations. Those
#' come from the curvature at the modes, and take the fit's coefficients as known.
#'
#' @param object A [cure_fit()] with a term such as `(1 | centre)`.
#' @param x The result of `ranef()`.
#' @param level The level of the plot's intervals.
#' @param ... Must be empty.
#' @return A data frame of class `cure_ranef`, with a row for each `group` in each `part`, and its
#'   `estimate` and `sd`. Its plot is a ggplot of the groups in order.
#' @seealso [predict.cure_fit()] with `re.form = NULL`, for a group's own predictions.
#' @examples
#' fit <- cure_fit(Surv(time / 365.25, status) ~ sex + (1 | inst) | 1, survival::lung)
#' head(ranef(fit))
#' plot(ranef(fit))
#' @export
ranef.cure_fit <- function(object, ...) {
  check_dots(..., .harmless = "condVar")
  check_has_estimate(check_fit(object, "object"))
  if (!is_mixed(object)) {
    abort("This fit has no random intercepts.", "Add a term such as `(1 | <group>)`.")
  }
  effects <- kept_effects(object)
  parts <- random_parts(object)
  table <- data.frame(
    group = factor(rep(effects$levels, length(parts)), effects$levels),
    part = rep(parts, each = length(effects$levels)),
    estimate = c(t(effects$mode)), sd = c(t(effects$sd))
  )
  structure(table, class = c("cure_ranef", "data.frame"), name = label_name(object, "group"))
}

#' @importFrom nlme ranef
#' @export
nlme::ranef

wants_group_effects <- function(object, form) {
  side <- if (inherits(form, "formula")) form[[2]]
  is_average <- identical(form, NA) || identical(side, 0)
  is_by_group <- is_bracketed_intercept(side) &&
    identical(side[[2]][[3]], part_special(object$parts, "group"))
  if (!any(is_average, is_by_group, is.null(form))) {
    abort("`re.form` must be `NA`, to average over the random intercepts, or `NULL`.")
  }
  if (!is_average && is_system(object)) {
    abort("Several states are predicted for a new group.", "Leave `re.form` out, or give `cause`.")
  }
  if (is_average || !is_mixed(object)) {
    return(FALSE)
  }
  if (!is_fitted(object)) {
    abort("A `cure_model()` has no groups of its own.", "Leave `re.form` out.")
  }
  TRUE
}

# For an estimate whose uncertainty is in its draws.
refuse_group_effects <- function(plan) {
  if (!is.null(plan$design$effects)) {
    abort(
      "The draws don't hold each group's own random intercepts.",
      "Leave `re.form` out, or give the result of `cure_fit()`."
    )
  }
}

kept_effects <- function(fit) {
  if (!is.null(fit[["factors"]])) {
    abort("A path doesn't hold each group's own random intercepts.", "Leave `re.form` out.")
  }
  if (is.null(fit[["effects"]])) {
    abort(
      c("Some groups were single subjects, so with `cure_control(keep = \"none\")` the fit holds ",
        "no group's own effect."),
      "Fit it again without that."
    )
  }
  fit$effects
}

# The plan, with each row in its own group of the fit. A row of any other group is incomplete.
with_group_effects <- function(plan, fit, newdata) {
  check_has_estimate(fit)
  if (plan$type %in% linear_types) {
    abort("A linear predictor has no random intercepts.", "Leave `re.form` out, and see `ranef()`.")
  }
  if (is.null(plan$design)) {
    return(plan)
  }
  group <- plan$design$marks$group
  if (!is.null(newdata) || is.null(group)) {
    labels <- new_groups(fit, as_plain_data(newdata %||% data.frame(), "newdata"))
    labels <- labels[(plan$rows[["index"]] %||% seq_along(labels))[plan$rows$complete]]
    group <- as.double(match(as.character(labels), kept_effects(fit)$levels))
  }
  plan$design$marks$group <- group
  plan$design$effects <- kept_effects(fit)$standard
  rows <- with_known_rows(c(plan$rows, plan["design"]), which(!is.na(group)))
  replace(plan, c("rows", "design"), list(rows, rows$design))
}

# The rows of `newdata` that are in groups that the fit has not seen.
new_group_rows <- function(fit, newdata) {
  labels <- as.character(new_groups(fit, as_plain_data(newdata, "newdata")))
  rows <- which(!is.na(labels) & !labels %in% kept_effects(fit)$levels)
  if (length(rows) > 0) {
    inform(
      c("The fit has not seen ", code(label_name(fit, "group")), " ", quoted(
        unique(labels[rows]), 5
      ),
        ", so those rows have the population's value."), class = "curefit_message_groups"
    )
  }
  rows
}

# The plan, for only those subjects who are in these `rows` of the data.
with_only_rows <- function(plan, rows) {
  index <- plan$rows[["index"]] %||% seq_len(nrow(plan$rows$variables))
  kept <- with_known_rows(c(plan$rows, plan["design"]), which(index[plan$rows$complete] %in% rows))
  replace(plan, c("rows", "design"), list(kept, kept$design))
}
