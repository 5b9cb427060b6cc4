#' Simulate from a cure model
#'
#' Times are drawn by inverting the model's own survival function.
#'
#' Without `newdata`, a fit gives one row for each of its subjects: a whole frequency weight repeats
#' its row, and other weights are left out with a warning.
#'
#' A fit that has a `ratetable` draws background deaths too, so its events are deaths of any cause,
#' and a column `bhazard` has the background hazard. One with only `bhazard` gives times to the
#' excess event alone.
#'
#' A subject who enters late is drawn on condition of surviving to its entry. In `newdata` that is
#' the variable in the fit's own `Surv()`, or else a column named exactly `entry`. Exponential
#' censoring times, and those of a function, count from entry.
#'
#' Random intercepts are drawn afresh for each data set, for the groups in `newdata` or the fit's
#' own.
#'
#' With `id`, or for a fit's own subjects if they have episodes, each follows its path as in
#' [predict.cure_fit()], with its last covariates carried on. The result has the episodes up to its
#' event or censoring, for `cure_fit(Surv(entry, time, status) ~ ..., id = )`.
#'
#' @section Several events:
#' For competing risks, `status` is a factor. For [cure_states()] with later states there is a row
#' for each stay in a state, with the subject's `.id`, the state that it is `from`, its `entry` and
#' `time`, and as `status` the state that comes next. `cured` says that the stay would never end.
#' Only a fit with a factor status has its data's censoring by default.
#'
#' @section Observed as the data were:
#' Unless `censoring` is given, a fit's replicates have its data's censoring and ties.
#'
#' * The subjects are split into groups wherever a log-rank test finds that censoring depends on a
#'   covariate of the model, or on the time of entry. Each group's censoring times are drawn from
#'   its own reverse Kaplan-Meier curve. Early times at which few subjects had entered are left out
#'   of that curve. Dependence that is too weak to detect, or that is on a variable outside the
#'   model, is missed.
#' * Where the data's events lie on a grid, such as whole days, or on a few shared times, simulated
#'   times are rounded to it. Otherwise, the times from a Cox baseline are spread evenly between its
#'   steps.
#'
#' A fit to left- or interval-censored data also gives `left` and `right`, for
#' `Surv(left, right, type = "interval2")`; `time` is then the exact time, which would not be
#' observed. If the data's subjects share the same visits, the simulated ones do too. Current-status
#' data have one visit each. Otherwise, each subject's visits are as far apart as the ends of its
#' own interval, and a censored subject takes that distance from another subject. New subjects take
#' the visits of the fit's own subjects, in turn.
#'
#' @aliases simulate.cure_fit simulate.cure_model
#' @param object A [cure_model()], a [cure_fit()] or [another estimate][curefit-estimates].
#' @param nsim The number of data sets.
#' @param seed As for [set.seed()]. By default the draws follow R's random stream.
#' @param newdata A data frame with a row of covariates for each subject.
#' @param censoring A proportion to reach with exponential censoring: one overall, with a common
#'   rate, or one for each row. It includes the cured, so it must exceed the cure fraction. Or a
#'   function of `n` that draws `n` censoring times. By default a fit uses its data's own censoring,
#'   and an object that holds no data uses none, so that the cured have time `Inf`.
#' @param ... Must be empty.
#' @param id The subject to whom each row of `newdata` belongs, as in [predict.cure_fit()].
#' @return A list of `nsim` data frames, with the covariates, `time`, `status` and `cured`.
#' @examples
#' model <- cure_model(~ 1 | x, coef = c(
#'   "incidence_(Intercept)" = 0, incidence_x = 1, shape = 1.5, scale = 2
#' ))
#' trials <- simulate(model, 2, seed = 1, newdata = data.frame(x = rep(0:1, 100)), censoring = 0.5)
#' head(trials[[1]])
#' @export
simulate.cure_estimate <- function(object, nsim = 1, seed = NULL, newdata = NULL, censoring = NULL,
                                   ..., id = NULL) {
  check_no_dots(...)
  local_progress("Simulating")
  nsim <- check_count(nsim, "nsim")
  members <- estimate_members(object)
  fits <- lapply(members$estimates, estimate_point)
  check_simulation_size(fits[[1]], nsim, newdata)
  id <- evaluate_argument("id", as_plain_data(newdata, "newdata"))$value
  populations <- lapply(fits, simulation_population, newdata, id)
  table <- joined_table(Map(simulated_covariates, fits, populations, list(newdata)))
  seed <- draw_seed(seed)
  drawn <- lapply(seq_along(fits), function(k) {
    source <- simulation_source(fits[[k]], populations[[k]], censoring)
    simulated_outcomes(members$estimates[[k]], source, nsim, member_seed(seed, k))
  })
  population <- populations[[1]]
  columns <- Reduce(intersect, lapply(fits, simulated_columns))
  lapply(seq_len(nsim), function(replicate) {
    outcomes <- lapply(drawn, function(all) all[[replicate]][columns])
    draw <- mixed_outcomes(outcomes, members$weights, replicate_seed(seed, -nsim - replicate))
    if (is.null(population$episodes)) {
      return(new_table(c(table, draw), nrow(table)))
    }
    drawn_episodes(table, population, draw)
  })
}

check_simulation_size <- function(fit, nsim, newdata) {
  rows <- if (!is.null(newdata) || !holds_data(fit)) {
    NROW(newdata)
  } else if (has_counts(fit)) {
    sum(episode_weights(fit))
  } else {
    fit$size
  }
  if (nsim * rows > limits$rows) {
    abort(
      c("The data sets would have more than ", plain_number(limits$rows), " rows in all."),
      "Simulate fewer in each call, or use `cure_study()`, which keeps none."
    )
  }
}

# For each data set, its subjects' outcomes.
simulated_outcomes <- function(x, source, nsim, seed) {
  draw <- function(replicates, estimate = source$estimate) {
    input <- list(seed = seed, replicates = as.double(replicates))
    source$estimate <- estimate
    source$censoring <- censoring_for(
      source$censoring, source$design$rows, seed, input$replicates, source$entry
    )
    call_rust(rust_simulate, c(source, input))
  }
  estimates <- predictive_draws(x, nsim, seed)
  if (is.null(estimates)) draw(seq_len(nsim)) else do.call(c, Map(draw, seq_len(nsim), estimates))
}

# Each subject takes the outcome that one of the models gave, picked by weight.
mixed_outcomes <- function(outcomes, weights, seed) {
  if (length(weights) == 1) {
    return(outcomes[[1]])
  }
  count <- length(outcomes[[1]]$time)
  picked <- with_seed(seed, sample.int(length(weights), count, TRUE, weights), fixed_kind = TRUE)
  do.call(Map, c(function(...) cbind(...)[cbind(seq_len(count), picked)], outcomes))
}

# The columns that every data set has, with a row for each subject or episode.
simulated_covariates <- function(object, population, newdata) {
  table <- population$episodes$variables %||% population$variables
  entry <- population$episodes$entry %||% population$entry
  is_covariate <- is.null(newdata) || "entry" %in% object$variables
  is_taken <- is_covariate && !is.null(entry) && !identical(as.double(table[["entry"]]), entry)
  taken <- intersect(names(table), c(simulated_columns(object), if (is_taken) "entry"))
  if (length(taken) > 0) {
    abort(c("The covariate ", code(taken[1]), " has the name of a simulated column."), "Rename it.")
  }
  if (!is.null(entry)) table[["entry"]] <- entry
  table
}

# Each subject's episodes up to its time.
drawn_episodes <- function(table, population, draw) {
  subject <- population$episodes$subject
  kept <- which(table$entry < draw$time[subject] | !duplicated(subject))
  is_last <- !duplicated(subject[kept], fromLast = TRUE)
  draw <- lapply(draw, `[`, subject[kept])
  draw$time[!is_last] <- table$entry[kept[!is_last] + 1]
  draw$status[!is_last] <- levels(draw$status)[1] %||% 0L
  table <- take_rows(table, kept)
  table[population$episodes$stop] <- draw["time"]
  new_table(c(table, draw), length(kept))
}

# What Rust needs to draw data sets. A fit's own censoring comes with its own ties.
simulation_source <- function(object, population, censoring = NULL) {
  check_has_estimate(object)
  is_as_observed <- holds_data(object) && is.null(censoring)
  if (is.numeric(censoring) && has_life_table(object)) {
    abort(
      "With background deaths, `censoring` can't be a proportion.",
      "Give a function of `n` that draws censoring times, or leave it out."
    )
  }
  c(native_cohort(object, population$design), list(
    visits = population_visits(object, population), mortality = population$mortality,
    entry = population$entry,
    censoring = resolve_censoring(censoring, object, population$design, population$entry),
    recording = if (is_as_observed) recording_of(object$model)
  ))
}
