# What marginaleffects and the easystats packages ask insight about a model.

# nolint start: object_name_linter. These are methods of insight's generics.

# The default looks the data up by name, which may since have come to mean other rows.
#' @exportS3Method insight::get_data
get_data.cure_fit <- function(x, ...) {
  scope <- environment(x$terms)
  outside <- Filter(function(name) NROW(scope[[name]]) == x$size, all.vars(x$terms))
  # marginaleffects takes a column `type` for its own, and would average within its values.
  unused <- setdiff("type", all.vars(x$terms))
  data <- fit_variables(x, setdiff(union(names(x$data), outside), unused))
  if (!is.null(model.weights(x$model))) data[[find_weights.cure_fit(x)]] <- row_weights(x)
  data
}

#' @exportS3Method insight::find_weights
find_weights.cure_fit <- function(x, ...) {
  written <- x$extras$weights$expression
  if (is.name(written)) as.character(written) else if (!is.null(written)) "(weights)"
}

#' @exportS3Method insight::find_formula
find_formula.cure_fit <- function(x, ...) {
  formula <- new_formula(x$formula[[2]], joint_side(x$parts), environment(x$terms))
  structure(list(conditional = formula), class = c("insight_formula", "list"))
}

#' @exportS3Method insight::find_predictors
find_predictors.cure_fit <- function(x, effects = "fixed", flatten = FALSE, ...) {
  if (length(x$variables) > 0 && !identical(effects, "random")) {
    if (flatten) x$variables else list(conditional = x$variables)
  }
}

# Predictions are chances of cure, with no link left to undo.
#' @exportS3Method insight::link_inverse
link_inverse.cure_fit <- function(x, ...) identity

#' @exportS3Method insight::model_info
model_info.cure_fit <- function(x, ...) {
  # insight's own list for a survival model has every flag that its users read.
  info <- insight::model_info(structure(list(n = 1), class = "coxph"), verbose = FALSE)
  info[c("family", "link_function", "n_obs")] <- list(x$family, x$link, x$nobs)
  replace(info, c("is_logit", "is_mixed"), list(identical(x$link, "logit"), is_mixed(x)))
}

# nolint end
