#' An effect that changes with time
#'
#' In the latency part of a formula, `tvc(x)` lets the log hazard ratio of `x` be a natural cubic
#' spline in log time. It works with every baseline, and the fit then has `effect = "ph"`.
#' Predictions, averages and plots all follow the changing ratio.
#'
#' The term includes `x` itself, and `latency_x` is the log hazard ratio at the median event time.
#' The further coefficients are `tvc1_x`, `tvc2_x` and so on. They are hard to read, so `summary()`
#' also gives the hazard ratio at three times, and `plot(fit, "terms")` draws it. `drop1()` tests
#' whether it changes. `predict(type = "lp")` and `predict(type = "terms")` need `times`.
#'
#' The ratio is that of the hazards of one latent cause: in a mixture model, among the uncured. For
#' the ratio in the whole population, use `plot(fit, "hazard_ratio")`.
#'
#' The knots are the first and the last event time, and equally spaced quantiles between them.
#' Beyond the last event, the log hazard ratio goes on as a straight line in log time, which the
#' data can't check. If it falls so fast that some of the uncured never have the event, a warning of
#' class `curefit_warning_tvc` says so.
#'
#' A parametric baseline has its stated shape where `x` is 0. If 0 is outside the range of `x`, as
#' for age, it has that shape at the nearer end of the range.
#'
#' @param x A number or a factor. With `id` it may change between episodes.
#' @param df The number of further coefficients, from 1 to 10. With 1, the log hazard ratio is a
#'   straight line in log time, and `tvc1_x` is its slope.
#' @return `x`. It has its meaning only in a formula of this package.
#' @references Crowther, M. J. and Lambert, P. C. (2014). A general framework for parametric
#'   survival analysis. *Statistics in Medicine*, 33, 5280-5297.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ tvc(group, df = 1), breast, dist = "spline")
#' summary(fit)$time_varying
#' drop1(fit)
#' @export
tvc <- function(x, df = 3) x

tvc_parts <- function(object) object$parts[startsWith(as.character(names(object$parts)), "tvc:")]

is_time_varying <- function(object) !is.null(attr(object$parts$latency, "tvc"))

# A part's terms as users write them.
written_labels <- function(part) {
  if (is.null(attr(part, "spline"))) {
    c(attr(part, "term.labels"), vapply(attr(part, "tvc"), deparse1, "", backtick = TRUE))
  }
}

# The label of `x` in each `tvc(x)`, named by that term's own.
tvc_labels <- function(object) {
  calls <- attr(object$parts$latency, "tvc")
  variables <- lapply(calls, function(call) tvc_arguments(call)$x)
  setNames(
    vapply(variables, deparse1, "", backtick = TRUE), vapply(calls, deparse1, "", backtick = TRUE)
  )
}

# `parts`, where each of those has its `time_function` and the `origins` of its columns. The `frame`
# has a row for each subject, and `values` one for each episode.
with_time_functions <- function(parts, frame, values) {
  for (name in names(tvc_parts(list(parts = parts)))) {
    position <- attr(parts[[name]], "spline")
    if (position[1] == 1) {
      splines <- time_splines(response_table(frame), position[2])
      blocks <- build_design(parts[name], values)$parts[[1]]$blocks
      origins <- vapply(blocks, function(x) min(max(0, min(x)), max(x)), 1)
    }
    spline <- replace(splines, "values", list(splines$values[, position[1]]))
    parts[[name]] <- structure(parts[[name]], time_function = spline, origins = origins)
  }
  parts
}

# In log time: the `knots`, each function's `values` there, and the `cuts` of the integration.
# The functions are 0 at the median event time, and `shown` has quantiles of those.
time_splines <- function(response, df) {
  events <- which(is.finite(response$right))
  logs <- log((response$left[events] + response$right[events]) / 2)
  if (any(logs == -Inf)) {
    abort(
      "There is an event at time 0, where `tvc()` has no log time.",
      "Give it a small positive time, or drop it."
    )
  }
  rank <- order(logs, method = "radix")
  logs <- logs[rank]
  counts <- cumsum(response$weight[events][rank])
  shares <- counts / counts[length(counts)]
  at <- function(p) logs[findInterval(p, shares, left.open = TRUE) + 1]
  knots <- time_knots(logs, at, df)
  median <- at(0.5)
  # The functions are made orthonormal over these times.
  spread <- c(knots, at((1:200 - 0.5) / 200))
  if (df == 1) {
    values <- matrix(knots - median)
  } else {
    cardinal <- function(x) natural_columns(knots, diag(df + 1)[, -1], x)
    centred <- function(x) sweep(cardinal(x), 2, cardinal(median))
    values <- centred(knots) %*% solve(chol(crossprod(centred(spread)) / length(spread)))
  }
  is_fine <- sum(logs[-1] != logs[-length(logs)]) < 1e4
  list(
    knots = knots, values = values, shown = at(c(0.025, 0.1, 0.5, 0.9, 0.975)),
    cuts = integration_cuts(knots, at, sd(spread), is_fine, any(response$entry > 0))
  )
}

time_knots <- function(logs, at, df) {
  knots <- c(min(logs, Inf), at(seq_len(df - 1) / df), max(logs, -Inf))
  if (anyNA(knots) || is.unsorted(knots, strictly = TRUE)) {
    distinct <- sort(unique(logs))
    if (length(distinct) <= df) {
      abort(
        c("`tvc()` with `df = ", df, "` needs at least ", df + 1, " distinct event times, and ",
          "there are ", length(distinct), "."),
        if (df > 1) "Give a smaller `df`."
      )
    }
    knots <- distinct[thinned(length(distinct), df + 1)]
  }
  knots
}

# Pieces hold similar shares of the information, and beyond the data they double in length up to
# the latest time. Small data can afford more pieces. With delayed entry, much may have happened
# before the first event that was seen.
integration_cuts <- function(knots, at, width, is_fine, has_unseen_start) {
  cuts <- knots
  for (cut in at(c(0.03, 0.002, 1 / 3, 2 / 3, 0.95))) {
    if (min(abs(cuts - cut)) > width / 4) cuts <- sort(c(cuts, cut))
  }
  if (is_fine || has_unseen_start) cuts <- c(cuts[1] - 2 * width, cuts)
  if (is_fine) cuts <- sort(c(cuts, cuts[-1] - diff(cuts) / 2))
  later <- max(knots) + min(width / 2, 0.5) * 2^(0:40)
  c(cuts, later[later < 100])
}

# The value of each function of time, with a row for each log time and a column for each part.
time_function_values <- function(object, log_times) {
  values <- vapply(tvc_parts(object), FUN.VALUE = log_times, function(part) {
    spline <- attr(part, "time_function")
    drop(natural_columns(spline$knots, matrix(spline$values), log_times))
  })
  matrix(values, length(log_times), dimnames = list(NULL, names(tvc_parts(object))))
}

event_time_quantiles <- function(object) exp(attr(tvc_parts(object)[[1]], "time_function")$shown)

# A row for each coefficient of such a term's functions of time: its `part`, `name` and `term`, and
# the `main` coefficient whose column it shares.
tvc_columns <- function(fit, design) {
  names <- names(tvc_parts(fit))
  do.call(rbind, unname(Map(names, design$parts[match(names, names(fit$parts))], f = \(name, part) {
    data.frame(
      part = name, name = part$names, term = labels(fit$parts[[name]])[part$assign],
      main = paste0("latency", substring(part$names, nchar(part$target) + 1))
    )
  })))
}

# For each of the `times`, the factor on each coefficient in these rows of tvc_columns().
time_factors <- function(fit, columns, times) {
  values <- time_function_values(fit, log(times))
  lapply(seq_along(times), function(k) setNames(values[k, columns$part], columns$name))
}
