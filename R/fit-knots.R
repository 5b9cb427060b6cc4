#' Place the knots of a piecewise or spline baseline
#'
#' A rule for the `knots` of [cure_fit()]. Piecewise knots run from 0 to the last event, and a
#' spline's from the first event to the last. The fit keeps the positions in `fit$knots`. If ties
#' make two knots equal, one moves to a neighbouring event time. A fit with no `knots` has three
#' pieces, or fewer if there are too few distinct event times.
#'
#' `dist = "spline-cure"` has five pieces by default. Its last knot is at the end of follow-up, and
#' at least 10% later than the last event. With three pieces or more, its last inner knot is at the
#' 95th percentile of the event times, and the others have equal shares of the events.
#'
#' @param pieces The number of pieces, from 1 to 50. A spline of one piece is a Weibull.
#' @param rule `"quantile"` gives each piece an equal share of the events. `"curvature"` cuts at the
#'   turning points, and then the inflections, of a kernel-smoothed hazard of all the data.
#' @param ... Must be empty.
#' @return A list of class `cure_knots`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast,
#'   dist = "spline", knots = cure_knots(pieces = 2)
#' )
#' fit$knots
#' @export
cure_knots <- function(pieces = 3, rule = "quantile", ...) {
  check_no_dots(...)
  structure(class = "cure_knots", list(
    pieces = check_count(pieces, "pieces", most = limits$pieces),
    rule = match_choice(rule, c("quantile", "curvature"), "rule")
  ))
}

# A rule, positions, or NULL for a baseline that has no knots.
check_knots <- function(knots, choices) {
  dist <- dist_of(choices)
  if (!dist$has_knots) {
    if (!is.null(knots)) {
      abort(
        c("`knots` was given, but the ", dist$name, " baseline has none."),
        "Leave `knots` out, or use a piecewise or spline `dist`."
      )
    }
    return(NULL)
  }
  if (is.null(knots) || inherits(knots, "cure_knots")) {
    return(
      knots %||% replace(cure_knots(if (is_cure_spline(choices)) 5 else 3), "is_default", TRUE)
    )
  }
  if (is_cure_spline(choices) && length(knots) == 2) {
    abort("A cure spline needs at least three `knots`.", "Add one between the two ends.")
  }
  check_knot_positions(knots, positive = is_spline(choices))
}

check_knot_positions <- function(knots, positive) {
  if (!is.numeric(knots) || length(knots) < 2 || !all(is.finite(knots))) {
    abort(
      "`knots` must be two or more finite times, both ends included.",
      "For a number of pieces, use `cure_knots(pieces = )`."
    )
  }
  if (length(knots) > limits$pieces + 1) {
    abort(c("There can be at most ", limits$pieces + 1, " `knots`."))
  }
  if (is.unsorted(knots, strictly = TRUE)) {
    fault <- if (anyDuplicated(knots)) "one is repeated" else "they are not sorted"
    abort(c("`knots` must be strictly increasing, but ", fault, "."), "Use `sort(unique(knots))`.")
  }
  if (knots[1] < 0) abort("`knots` can't be negative.")
  if (positive && knots[1] == 0) {
    abort("A spline's `knots` must be positive times, because it is a function of log time.")
  }
  as.double(knots)
}
