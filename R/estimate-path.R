# A lasso path as an estimate: its solution at one lambda, with no uncertainty.

# nolint start: object_name_linter. These are methods.

#' @export
estimate_fit.cure_path <- function(x) path_fit(x, current_lambda(x))

#' @export
estimate_values.cure_path <- function(x, target, level, interval) {
  refuse_interval(interval, "A path has no profile likelihood.", c("auto", "wald", "none"))
  fit <- estimate_fit(x)
  plan <- target_plan(target, fit)
  planned_table(plan, without_limits(point_values(fit, plan)))
}

#' @export
estimate_draws.cure_path <- function(x, target, nsim, seed) {
  fit <- estimate_fit(x)
  constant_draws(fit, target_plan(target, fit), nsim)
}

#' @export
estimate_caption.cure_path <- function(x) {
  paste0("At lambda = ", signif(current_lambda(x), 3), "; a path has no limits.")
}

# nolint end

current_lambda <- function(path) path[["at"]] %||% default_lambda(path)
