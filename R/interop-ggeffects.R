# ggeffects, which makes a grid of covariates and asks for predictions on it.

# nolint start: object_name_linter. This is a method of its generic.

#' @exportS3Method ggeffects::get_predictions
get_predictions.cure_fit <- function(model, data_grid = NULL, ci_level = 0.95, type = "fixed",
                                     vcov = NULL, interval = "confidence", times = NULL, ...) {
  types <- c(fixed = "cure", survival = "survival", cumulative_hazard = "cumhaz")
  type <- match_choice(type, types, "type")
  if (!is.null(vcov) || !identical(interval, "confidence")) {
    abort(
      "Through ggeffects, a cure model has only its own confidence limits.",
      "For robust ones, give `cure_fit()` a `cluster` or `robust = TRUE`."
    )
  }
  if (type != "cure" && length(times) != 1) {
    abort("This `type` needs one time, as in `times = 5`.", "For whole curves, use `plot()`.")
  }
  has_limits <- is_number(ci_level)
  found <- predict(
    model, data_grid, type, times,
    level = if (has_limits) ci_level else 0.95, interval = if (has_limits) "auto" else "none"
  )
  columns <- c(".estimate", ".se", ".lower", ".upper")
  data_grid[c("predicted", "std.error", "conf.low", "conf.high")] <- found[columns]
  data_grid
}

# nolint end
