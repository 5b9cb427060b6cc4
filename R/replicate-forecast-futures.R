# Simulated futures of one model. The sums over the subjects are in Rust's `predict/forecast.rs`.

# All the futures together take about this many values of curves.
forecast_effort <- 5e7

# Times that span the events in any unit.
all_times <- 2^seq(-30, 30, 0.25)

# Of several states, a forecast counts the entries into one.
forecast_fit <- function(x, asked) {
  if (inherits(x, "cure_states")) c(estimate_fit(x), asked["state"]) else estimate_point(x)
}

# The table of `subgroups`, the `expected` value of each row of the forecast, and a column of
# `futures` for each of `nsim`.
model_forecast <- function(x, asked, nsim, seed) {
  fit <- forecast_fit(x, asked)
  check_has_estimate(fit)
  if (identical(x[["status"]], "failed")) refuse_irregular(x, "draw from")
  whole <- forecast_subjects(fit, asked)
  has_effects <- !is.null((whole$current %||% whole$entrants)$design$effects)
  if (has_effects && is.finite(held_draws(x))) {
    abort("The draws don't hold each group's own random intercepts.", "Give the fit itself.")
  }
  warn_of_forecast(fit, whole, asked)
  found <- simulated_totals(x, fit, whole, asked, nsim, seed)
  is_count <- all(c(whole$current$amounts, whole$entrants$amounts) == 1)
  if (!is.null(asked$events)) {
    # A count that is rounded reaches a whole number half an event early.
    waits <- waiting_times(found$futures, found$times, asked$events - 0.5 * is_count)
    return(list(subgroups = whole$subgroups, futures = waits))
  }
  futures <- if (is_count) round(found$futures) else found$futures
  futures <- pmin(futures, rep(greatest_totals(whole, asked), each = length(found$times)))
  # With random intercepts the mean is over those, which the futures have drawn.
  expected <- if (has_effects) rowMeans(futures, dims = 2) else found$expected
  rows <- match(asked$times, found$times)
  list(
    subgroups = whole$subgroups, expected = c(expected[rows, ]),
    futures = matrix(futures[rows, , ], ncol = nsim)
  )
}

# Increasing `times`, and the totals then: a matrix of the `expected` ones with a column for each
# subgroup, and an array of `futures` with such a matrix for each.
simulated_totals <- function(x, fit, whole, asked, nsim, seed) {
  is_wait <- !is.null(asked$events)
  points <- if (is_wait) 150 else length(asked$times) + 100 * (asked$dropout > 0)
  most <- if (is_system(fit)) 40 else max(forecast_effort / (points * nsim), 500)
  sample <- whole
  sample$current <- representatives(whole$current, fit, asked$horizon, most)
  sample$entrants <- representatives(whole$entrants, fit, asked$horizon, min(most, 128))
  totals_of <- totals_function(fit, sample, asked)
  times <- if (is_wait) event_times(totals_of, asked$events) else sort(unique(asked$times))
  check_prediction_size(nsim, nrow(whole$subgroups) * length(times))
  grid <- interpolation_grid(totals_of, times, asked)
  expected <- of_sample <- totals_of(times, grid)
  if (!identical(sample, whole)) expected <- totals_function(fit, whole, asked)(times, grid)
  # For a waiting time, the draws matter up to about the time at which it is expected to end.
  ends <- if (is_wait) times[which(apply(expected, 1, min) >= max(asked$events))]
  draw <- if (inherits(x, "cure_states")) forecast_state_draws else forecast_draws
  draws <- draw(x, sample, c(ends, asked$horizon)[1], nsim, seed)
  futures <- totals_of(times, grid, others = draws, shifts = c(expected - of_sample), seed = seed)
  list(times = times, expected = expected, futures = array(futures, c(dim(expected), nsim)))
}

# A function of some times and a grid. It gives a matrix of the expected totals, with a row for each
# time and a column for each subgroup; or with `others`, `shifts` and `seed`, such totals in
# futures.
totals_function <- function(fit, subjects, asked) {
  sets <- without_nulls(
    lapply(subjects[c("current", "entrants")], native_subjects, subjects$request)
  )
  sets <- lapply(sets, function(set) replace(set, "design", list(native_design(fit, set$design))))
  input <- c(
    if (!is_system(fit)) native_cohort(fit, select_design(sets[[1]]$design, 1)),
    list(subgroups = nrow(subjects$subgroups), dropout = asked$dropout)
  )
  function(times, grid = times, accrual = asked$accrual, ...) {
    wanted <- list(times = times, grid = grid, accrual = accrual, ...)
    for (kind in names(sets)[is_system(fit)]) {
      points <- if (kind == "current" && asked$dropout == 0) times else grid
      sets[[kind]]$survival <- state_survival(fit, sets[[kind]], points, wanted$others)
    }
    matrix(call_rust(rust_forecast, c(input, sets, wanted)), length(times))
  }
}

# Each row's chance of not entering the system's `state` by each of the `points`, under any draws.
state_survival <- function(system, set, points, draws) {
  design <- with_entries(set$design, system)
  design$marks[c("given", "until")] <- list(set$given, set$given + set$terms)
  1 - state_values(system, design, "entered", points, others = draws)$estimate
}

# When a rising curve, which is known at all_times, first reaches each of `levels`.
reaching_times <- function(curve, levels) {
  curve <- cummax(curve)
  levels <- levels[which(levels > 0 & levels <= max(curve))]
  after <- findInterval(levels, curve, left.open = TRUE) + 1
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
  count <- if (is.null(asked$events)) 80 else 30
  steps <- reaching_times(curve, reached * (seq_len(count) / count)^2)
  is_rising <- c(0, curve)[seq_along(curve)] < reached * (1 - 1e-6)
  late <- all_times[which(curve > 0.8 * reached & is_rising)]
  grid <- c(times, steps, late[thinned(length(late), 30)])
  sort(unique(grid[grid <= max(times)]))
}

# Times that are close together wherever one of `events` may be reached, in any subgroup.
event_times <- function(totals_of, events, most = 80) {
  curves <- totals_of(all_times)
  levels <- c(
    outer(ppoints(25), events, function(p, k) qgamma(p, k)), outer(2^seq(-6, 3, 0.25), events)
  )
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
    totals <- apply(rbind(0, matrix(futures[, subgroup, ], ncol = nsim)), 2, cummax)
    do.call(rbind, lapply(levels, function(level) {
      before <- pmin(colSums(totals < level), length(times))
      at <- function(step) totals[cbind(before + step, seq_len(nsim))]
      start <- c(0, times)[before]
      share <- (level - at(0)) / (at(1) - at(0))
      ifelse(before == length(times), Inf, start + share * (times[before] - start))
    }))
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
  largest <- by_subgroup(subjects$entrants, as.double(subjects$entrants$amounts), max)
  by_subgroup(current, as.double(current$counts * current$amounts), sum) +
    length(asked$accrual) * largest
}
