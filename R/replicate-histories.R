# Whole histories through several states.
#
# Each way out of a state has a time of its own, and the first of those is taken. Under a joint
# model the first event is drawn directly.

# What every replicate needs: the `system`, its `population`, and the `censoring` as Rust takes it.
history_source <- function(x, newdata = NULL, censoring = NULL, id = NULL) {
  system <- estimate_fit(x)
  population <- simulation_population(system, newdata, id)
  if (!is.null(population$episodes) && !is_competing(system$graph)) {
    abort("Histories through later states can't follow episodes.", "Give one row for each subject.")
  }
  list(
    system = system, population = population,
    censoring = history_censoring(x, system, population, censoring)
  )
}

history_censoring <- function(x, system, population, censoring) {
  design <- population$design
  if (is.null(censoring) && inherits(x, "cure_causes") && holds_data(system)) {
    own <- function(design) linked_design(design, "members", 1)
    problem <- list(design = own(fit_design(system)), response = native_response(system$model))
    return(observed_censoring(problem, own(design), population$entry))
  }
  if (!is.numeric(censoring)) {
    return(resolve_censoring(censoring, list(), design))
  }
  check_censored_share(censoring, population)
  list(rates = rep(history_censoring_rate(system, design, censoring), design$rows))
}

check_censored_share <- function(share, population) {
  is_plain <- is.null(population$entry) && is.null(population$mortality)
  if (!is_number(share) || share <= 0 || share >= 1 || !is_plain) {
    abort(
      "Here `censoring` must be a function of `n` that draws censoring times, or one proportion.",
      "A proportion can't be used with delayed entry or a life table."
    )
  }
}

# With exponential censoring at rate r, the share censored is r times the discounted time at risk.
history_censoring_rate <- function(system, design, share) {
  distinct <- distinct_design(select_design(design, thinned(design$rows, 200)))
  distinct$design$mix <- state_measure(system$graph, "survival")$mix
  mean_of <- function(measure, discount) {
    state_values(
      system, c(distinct$design, discount = discount), measure, Inf, distinct$weights
    )$estimate
  }
  never <- mean_of("state", 0)
  if (share <= never) {
    abort(
      c(
        "`censoring` must be above ", signif(never, 3), ", the share who never reach a final state."
      )
    )
  }
  exp(uniroot(function(x) exp(x) * mean_of("time", exp(x)) - share, c(-25, 25), tol = 1e-6)$root)
}

# What Rust needs to draw, from `entry` on, the times of censoring or of a background death alone.
outside_times <- function(count, entry, censoring = list(
  rates = numeric(count)
), mortality = NULL) {
  model <- written_model(~1, "none", "exponential", coef = c(rate = 1e-200))
  source <- native_cohort(model, new_design(model, new_table(list(), count))$design)
  c(source, list(entry = entry, censoring = censoring, mortality = mortality))
}

drawn_times <- function(source, seed, replicate) {
  source$censoring <- censoring_for(
    source$censoring, source$design$rows, seed, replicate, source$entry
  )
  call_rust(
    rust_simulate, c(source, list(seed = seed, replicates = as.double(replicate)))
  )[[1]]$time
}

# The times of transition `law` for these `rows`, who have outlasted it until `since`.
transition_times <- function(source, law, rows, since, seed, replicate) {
  members <- source$system$members
  own <- which(vapply(members, `[[`, 1, "law") == law)
  times <- lapply(own, function(k) {
    fit <- members[[k]]$fit
    design <- linked_design(source$population$design, "members", k)
    if (is_mixed(fit)) {
      design$marks$group <- as.double(known_groups(fit, source$population$variables))
    }
    input <- c(native_cohort(fit, select_design(design, rows)), list(
      entry = since, censoring = list(rates = numeric(length(rows)))
    ))
    input$estimate <- drawn_estimate(members[[k]], seed, replicate)
    list(time = drawn_times(input, seed, replicate))
  })
  weights <- vapply(members[own], `[[`, 1, "weight")
  mixed_outcomes(times, weights, replicate_seed(seed, -replicate))$time
}

# A posterior gives each data set coefficients of its own.
drawn_estimate <- function(member, seed, replicate) {
  predictive_draws(member$estimate, 1, replicate_seed(seed, replicate))[[1]] %||% native_estimate(
    member$fit
  )
}

# For subjects who are in a state from `now` on: the `time` at which each leaves, and where `to`.
next_moves <- function(source, state, rows, now, seed, replicate) {
  system <- source$system
  graph <- system$graph
  if (graph$structure == "joint") {
    member <- system$members[[1]]
    input <- native_cohort(member$fit, linked_design(source$population$design, "members", 1))
    input$estimate <- drawn_estimate(member, seed, replicate)
    uniforms <- with_seed(replicate_seed(seed, replicate), fixed_kind = TRUE, {
      list(for_time = runif(length(rows)), for_cause = runif(length(rows)))
    })
    found <- call_rust(rust_first_events, c(input, list(entry = now), uniforms))
    return(list(time = found$time, to = found$cause + 1))
  }
  exits <- which(graph$from == state)
  offset <- if (graph$structure == "reset" && state > 1) now else 0
  times <- lapply(exits, function(law) {
    offset +
      transition_times(source, law, rows, now - offset, member_seed(seed, law + 2), replicate)
  })
  targets <- graph$to[exits]
  exposure <- if (!is.null(source$population$mortality)) background_exposure(system)
  if (state %in% exposure$exposed) {
    others <- outside_times(length(rows), now, mortality = source$population$mortality[rows])
    times <- c(times, list(drawn_times(others, member_seed(seed, 1000 + state), replicate)))
    targets <- c(targets, exposure$death)
  }
  time <- do.call(pmin, times)
  is_first <- matrix(unlist(times) == time, length(rows))
  list(
    time = time, to = targets[with_seed(replicate_seed(seed, replicate), max.col(is_first), TRUE)]
  )
}

# One uniform variable gives a subject's times on both curves, so progression never follows death.
partition_moves <- function(source, entry, seed, replicate) {
  rows <- seq_along(entry)
  if (any(entry > 0)) abort("Partitioned survival can't be simulated with delayed entry.")
  times <- lapply(
    1:2, transition_times, source = source, rows = rows, since = entry, seed = seed,
    replicate = replicate
  )
  if (!is.null(source$population$mortality)) {
    others <- outside_times(length(rows), entry, mortality = source$population$mortality)
    exposed <- background_exposure(source$system)$exposed
    times[exposed] <- lapply(
      times[exposed], pmin, drawn_times(others, member_seed(seed, 3), replicate)
    )
  }
  progresses <- times[[1]] < times[[2]]
  function(state, rows) {
    if (state == 2) {
      list(time = times[[2]][rows], to = 3)
    } else {
      list(time = do.call(pmin, times), to = 3 - progresses)
    }
  }
}

# A row for each stay: its `subject`, the state that it is in (`from`), its `entry` and `time`, the
# state that it goes `to`, or NA if it is censored, and whether it would never end (`cured`).
drawn_history <- function(source, seed, replicate) {
  graph <- source$system$graph
  count <- source$population$design$rows
  now <- source$population$entry %||% numeric(count)
  limit <- drawn_times(outside_times(count, now, source$censoring), member_seed(seed, 2), replicate)
  moves <- if (is_partition(graph)) {
    partition_moves(source, now, seed, replicate)
  } else {
    function(state, rows) next_moves(source, state, rows, now[rows], seed, replicate)
  }
  current <- rep(1, count)
  stays <- list()
  for (state in sort(unique(graph$from))) {
    rows <- which(current == state)
    if (length(rows) == 0) next
    move <- moves(state, rows)
    to <- ifelse(move$time <= limit[rows] & is.finite(move$time), move$to, NA)
    time <- pmin(move$time, limit[rows])
    stays <- c(stays, list(data.frame(
      subject = rows, from = state, entry = now[rows], time = time, to = to,
      cured = move$time == Inf
    )))
    current[rows] <- to
    now[rows] <- time
  }
  stays <- do.call(rbind, stays)
  take_rows(stays, order(stays$subject))
}

#' @export
simulate.cure_states <- function(object, nsim = 1, seed = NULL, newdata = NULL, censoring = NULL,
                                 ..., id = NULL) {
  check_no_dots(...)
  local_progress("Simulating")
  nsim <- check_count(nsim, "nsim")
  check_simulation_size(estimate_fit(object), nsim, newdata)
  id <- evaluate_argument("id", as_plain_data(newdata, "newdata"))$value
  source <- history_source(object, newdata, censoring, id)
  table <- simulated_covariates(source$system, source$population, newdata)
  seed <- draw_seed(seed)
  lapply(seq_len(nsim), function(replicate) {
    history_table(object, table, source$population, drawn_history(source, seed, replicate))
  })
}

history_table <- function(x, covariates, population, stays) {
  states <- x$graph$states
  levels <- make.unique(c(x[["censored"]] %||% "censored", states[-1]), " ")
  status <- factor(levels[replace(stays$to, is.na(stays$to), 1)], levels)
  outcome <- list(time = stays$time, status = status, cured = stays$cured)
  if (!is.null(population$episodes)) {
    return(drawn_episodes(covariates, population, outcome))
  }
  table <- take_rows(covariates, stays$subject)
  if (!is_competing(x$graph)) {
    table[c(".id", "from", "entry")] <- list(
      stays$subject, factor(states[stays$from], states), stays$entry
    )
  }
  new_table(c(table, outcome), nrow(stays))
}

# The same for competing risks, as Rust takes a response.
history_response <- function(source, seed, replicate) {
  stays <- drawn_history(source, seed, replicate)
  cause <- replace(stays$to - 1, is.na(stays$to), 0)
  surv <- cbind(source$population$entry, stays$time, as.double(cause > 0))
  list(surv = surv, type = if (ncol(surv) == 3) "counting" else "right", cause = cause)
}

# The source of a job that fits such responses.
history_job_source <- function(source, what) {
  if (any(vapply(source$system$members, function(member) is_relative(member$fit), NA))) {
    abort(
      c(what, " of several causes is not available with a background."),
      "Use `cure_boot()` of cases."
    )
  }
  list(histories = source, design = source$population$design["rows"])
}
