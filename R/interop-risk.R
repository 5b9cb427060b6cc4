# riskRegression and pec, which score predicted risks.

# nolint start: object_name_linter. These are methods of other packages' generics.

#' @rdname curefit-accuracy
#' @exportS3Method riskRegression::predictRisk
predictRisk.cure_estimate <- function(object, newdata = NULL, times, cause = NULL, ...) {
  check_dots(..., .harmless = c("given", "id", "re.form"))
  if (missing(times)) abort("`times` is missing.", "Give the times by which the event may come.")
  graph <- estimate_fit(object)[["graph"]]
  state <- risk_state(cause, graph$states[-1])
  if (is.null(graph)) {
    return(1 - predictSurvProb.cure_estimate(object, newdata, times, ...))
  }
  found <- predict(object, newdata, "risk", times, ..., interval = "none")
  matrix(found$.estimate[found$.state == state], ncol = length(times), byrow = TRUE)
}

#' @exportS3Method pec::predictSurvProb
predictSurvProb.cure_estimate <- function(object, newdata = NULL, times, ...) {
  check_dots(..., .harmless = c("given", "id", "re.form"))
  fit <- estimate_fit(object)
  type <- if (is_system(fit)) "survival" else observed_type(fit, "survival")
  found <- predict(object, newdata, type, times, ..., interval = "none")
  matrix(found$.estimate, ncol = length(times), byrow = TRUE)
}

#' @exportS3Method pec::predictEventProb
predictEventProb.cure_estimate <- function(object, newdata = NULL, times, cause = NULL, ...) {
  predictRisk.cure_estimate(object, newdata, times, cause, ...)
}

# nolint end

# riskRegression gives a cause by its name, or by its number.
risk_state <- function(cause, states) {
  cause <- as.character(cause %||% 1)
  position <- if (length(cause) == 1) {
    match(cause, states, match(cause, seq_len(max(length(states), 1))))
  }
  if (length(position) == 0 || is.na(position)) {
    abort(
      c("This model has no cause ", quoted(cause), "."),
      if (is.null(states)) {
        "For competing risks, fit a factor status."
      } else {
        c("It has ", quoted(states), ".")
      }
    )
  }
  states[position]
}
