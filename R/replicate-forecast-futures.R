# Simulated futures of one model. The sums over the subjects are in Rust's `predict/forecast.rs`.

# A future takes about this many values of curves, times the number of futures.
forecast_effort <- 5e7

# Times that span the events in any unit.
all_times <- 2^seq(-30, 30, 0.25)

# The table of `subgroups`, the `expected` value of each row of the forecast, and a column of
# `futures` for each of `nsim`.
model_forecast <- function(x, asked, nsim, seed) {
  fit <- estimate_point(x)
  check_has_estimate(fit)
  whole <- forecast_subjects(fit, asked)
  if (!is.null(c(whole$current$design$effects, whole$entrants$design$effects)) && is.finite(held_draws(x))) {
    abort("The draws don't hold each group's own random intercepts.", "Give the result of `cure_fit()`.")
  }
  if (identical(x[["status"]], "failed")) refuse_irregular(x, "draw from")
  warn_of_forecast(fit, whole, asked)
  points <- if (is.null(asked$events)) length(asked$times) + 100 * (asked$dropout > 0) else 150
  sample <- whole
  sample$current <- representatives(whole$current, fit, asked$horizon, max(forecast_effort / (points * nsim), 500))
  sample$entrants <- representatives(whole$entrants, fit, asked$horizon, 128)
  is_sampled <- !identical(sample, whole)
  totals_of <- totals_function(fit, sample, asked)
  times <- if (is.null(asked$events)) sort(unique(asked$times)) else event_times(totals_of, asked$events)
  grid <- interpolation_grid(totals_of, times, asked)
  check_prediction_size(nsim, nrow(whole$subgroups) * length(times))
  expected <- totals_of(times, grid)
  shifts <- if (is_sampled) totals_function(fit, whole, asked)(times, grid) - expected else 0 * expected
  # For a waiting time, the draws matter up to about the time at which it is expected to end.
  is_reached <- apply(expected, 1, min) >= max(asked$events, 0)
  asked$reach <- if (is.null(asked$events)) asked$horizon else c(times[which(is_reached)], Inf)[1]
  futures <- totals_of(
    times, grid, others = forecast_draws(x, sample, asked, nsim, seed), shifts = c(shifts), seed = seed
  )
  is_count <- all(c(whole$current$amounts, whole$entrants$amounts) == 1)
  futures <- array(futures, c(dim(expected), nsim))
  if (!is.null(asked$events)) {
    # A count that is rounded reaches a whole number half an event early.
    waits <- waiting_times(futures, times, asked$events - 0.5 * is_count)
    return(list(subgroups = whole$subgroups, futures = waits))
  }
  futures <- pmin(if (is_count) round(futures) else futures, rep(greatest_totals(whole, asked), each = length(times)))
  # With random intercepts the mean is over those, which the futures have drawn.
  expected <- if (is.null(sample$current$design$effects %||% sample$entrants$design$effects)) expected + shifts else rowMeans(futures, dims = 2)
  rows <- match(asked$times, times)
  list(
    subgroups = whole$subgroups, expected = c(expected[rows, ]),
    futures = matrix(futures[rows, , ], ncol = nsim)
  )
}

# A function of some times and a grid. It gives a matrix of the expected totals, with a row for each
# time and a column for each subgroup; or with `others`, `shifts` and `seed`, such totals in futures.
totals_function <- function(fit, subjects, asked) {
  sets <- without_nulls(lapply(subjects[c("current", "entrants")], native_subjects, subjects$request))
  input <- c(native_cohort(fit, select_design(sets[[1]]$design, 1)), sets, list(
    subgroups = nrow(subjects$subgroups), dropout = asked$dropout
  ))
  function(times, grid = times, accrual = asked$accrual, ...) {
    wanted <- list(times = times, grid = grid, accrual = accrual, ...)
    matrix(call_rust(rust_forecast, c(input, wanted)), length(times))
  }
}

# When a rising curve, which is known at all_times, first reaches each of `levels`.
reaching_times <- function(curve, levels) {
  curve <- cummax(curve)
  after <- findInterval(levels[which(levels > 0 & levels <= max(curve))], curve, left.open = TRUE) + 1
  levels <- levels[which(levels > 0 & levels <= max(curve))]
  before <- c(0, curve)[after]
  start <- c(0, all_times)[after]
  start + (all_times[after] - start) * (levels - before) / (curve[after] - before)
}

# Times between which the curves are nearly straight, for dropout and for those who enter later.
interpolation_grid <- function(totals_of, times, asked) {
  if (asked$dropout == 0 && length(asked$accrual) == 0) {
    return(times)
  }
  curve <- rowSums(totals_of(all_times, accrual = 0 * asked$accrual))
  reached <- curve[max(findInterval(max(times), all_times), 1)]
  steps <- reaching_times(curve, reached * seq(0, 1, length.out = if (is.null(asked$events)) 81 else 31)^2)
  late <- all_times[which(curve > 0.8 * reached & c(0, curve)[seq_along(curve)] < reached * (1 - 1e-6))]
  grid <- c(times, steps, late[thinned(length(late), 30)])
  sort(unique(grid[grid <= max(times)]))
}

# Times that are close together wherever one of `events` may be reached, in any subgroup.
event_times <- function(totals_of, events, most = 80) {
  curves <- totals_of(all_times)
  levels <- c(outer(ppoints(25), events, function(p, k) qgamma(p, k)), outer(2^seq(-6, 3, 0.25), events))
  levels <- sort(levels)[thinned(length(levels), 2 * most)]
  near <- unlist(lapply(asplit(curves, 2), function(curve) {
    # With fewer events to expect than are asked for, they can come only near the curve's end.
    reaching_times(curve, c(levels, max(curve) * (1 - 2^-(1:10))))
  }))
  near <- sort(near)[thinned(length(near), most)]
  later <- max(near, all_times[1]) * 2^c(1:8 / 2, 5:10, 20, 40)
  c(unique(c(near, later)), Inf)
}

# For each subgroup and level in turn, the time at which each future's total reaches that level.
waiting_times <- function(futures, times, levels) {
  nsim <- dim(futures)[3]
  waits <- lapply(seq_len(ncol(futures)), function(subgroup) {
    totals <- rbind(0, matrix(apply(matrix(futures[, subgroup, ], ncol = nsim), 2, cummax), ncol = nsim))
    t(matrix(vapply(levels, FUN.VALUE = numeric(nsim), function(level) {
      before <- pmin(colSums(totals < level), length(times))
      at <- function(step) totals[cbind(before + step, seq_len(nsim))]
      start <- c(0, times)[before]
      ifelse(before == length(times), Inf, start + (times[before] - start) * (level - at(0)) / (at(1) - at(0)))
    }), nsim))
  })
  do.call(rbind, waits)
}

# For each subgroup, the total if everyone had the event.
greatest_totals <- function(subjects, asked) {
  by_subgroup <- function(set, values, summary) {
    levels <- as.character(seq_len(nrow(subjects$subgroups)))
    label <- structure(as.integer(set$subgroups), levels = levels, class = "factor")
    vapply(split(values, label), function(part) summary(part, 0), 1)
  }
  current <- subjects$current
  by_subgroup(current, as.double(current$counts * current$amounts), sum) +
    length(asked$accrual) * by_subgroup(subjects$entrants, as.double(subjects$entrants$amounts), max)
}

# `nsim` draws of the estimate, as Rust takes them. Where the normal approximation is poor, a fit's
# draws come from a bootstrap. An estimate with no uncertainty is repeated.
forecast_draws <- function(x, subjects, asked, nsim, seed) {
  set <- subjects$current %||% subjects$entrants
  design <- set$design[names(set$design) != "effects"]
  rows <- thinned(design$rows, 100)
  horizon <- min(asked$reach, max(set$terms))
  plan <- design_plan(select_design(design, rows), "risk", horizon, set$counts[rows])
  plan$whole <- design
  draws_of <- function(x) estimate_draws(x, planned_target(plan), min(nsim, held_draws(x)), seed)$estimates
  is_fit <- inherits(x, "cure_fit") && x$df > 0
  may_resample <- is_fit && holds_data(x) && !has_additions(x) && is.null(set$design$effects)
  resampled <- function(...) {
    draws_of(suppressWarnings(cure_boot(x, min(nsim, 500), seed = seed), classes = "curefit_warning"))
  }
  drawn <- if (!is_fit) {
    suppressWarnings(draws_of(x), classes = "curefit_warning_draws")
  } else if (!may_resample) {
    draws_of(x)
  } else if (is_regular(x$status)) {
    tryCatch(draws_of(x), curefit_warning_draws = resampled)
  } else {
    resampled()
  }
  if (is.null(drawn) && is_fitted(estimate_fit(x))) {
    warn(
      "This estimate has no uncertainty of its own, so the limits hold chance alone.",
      "To allow for its error too, give a fit, a bootstrap or a posterior.", "curefit_warning_draws"
    )
  }
  rep_len(drawn %||% list(native_estimate(estimate_point(x))), nsim)
}

warn_of_forecast <- function(fit, subjects, asked) {
  if (is_fitted(fit) && is_clustered(fit)) {
    warn(
      c("The limits allow for clusters in the estimate, but take the future events to be ",
        "independent. If those of one cluster tend to come together, the limits are too narrow."),
      "To allow for that, fit a random intercept such as `(1 | centre)`.", "curefit_warning_clusters"
    )
  }
  if (!holds_data(fit) || !(is_cox(fit) || is_cure_spline(fit))) {
    return(invisible())
  }
  ends <- function(set) (set$design$marks$given %||% 0) + pmin(set$terms, asked$horizon)
  reach <- max(ends(subjects$current), ends(subjects$entrants))
  share <- function() late_fall(fit, response_table(fit$model))$share
  if (reach > follow_up(fit) && (is_ordinary(fit) || isTRUE(share() > ended_share / 2))) {
    warn(
      c("This baseline has no events after follow-up ends, but the data's events had not run out. ",
        "So the forecast has too few."),
      "To extrapolate, fit a parametric baseline or `dist = \"spline\"`.", "curefit_warning_extrapolation"
    )
  }
}
