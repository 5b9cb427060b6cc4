#' Simulate from a cure model
#'
#' Times are drawn by inverting the model's own survival function.
#'
#' Without `newdata`, a fit gives one row for each of its subjects: a whole frequency weight repeats
#' its row, and other weights are left out with a warning. A fit with `bhazard` gives times to the
#' excess event alone. Simulated times are exact or right-censored, whatever the fit's data were.
#'
#' A subject who enters late is drawn on condition of surviving to its entry. In `newdata` that is
#' the variable in the fit's own `Surv()`, or else a column named exactly `entry`. Exponential
#' censoring times, and those of a function, count from entry.
#'
#' @section Observed as the data were:
#' Unless `censoring` is given, a fit's replicates have its data's censoring and ties.
#'
#' * The subjects are split, and split again, wherever a log-rank test finds that censoring depends
#'   on a covariate of the model or on the time of entry. Each group has its own reverse
#'   Kaplan-Meier curve, which a few early entrants can't decide. Dependence that is too weak to
#'   detect, or that is on a variable outside the model, is missed.
#' * Where the data's events lie on a grid, such as whole days, or on a few shared times, simulated
#'   times are rounded to it. Where they don't, a Cox fit's are spread between its steps.
#'
#' @param object A [cure_model()] or a [cure_fit()].
#' @param nsim The number of data sets.
#' @param seed As for [set.seed()]. By default the draws follow R's random stream.
#' @param newdata A data frame with a row of covariates for each subject.
#' @param censoring A proportion to reach with exponential censoring: one overall, with a common
#'   rate, or one for each row. It includes the cured, so it must exceed the cure fraction. Or a
#'   function of `n` that draws `n` censoring times. By default a fit uses its data's own censoring,
#'   and a model uses none, so that the cured have time `Inf`.
#' @param ... Must be empty.
#' @return A list of `nsim` data frames, with the covariates, `time`, `status` and `cured`.
#' @examples
#' model <- cure_model(~ 1 | x, coef = c(
#'   "incidence_(Intercept)" = 0, incidence_x = 1, shape = 1.5, scale = 2
#' ))
#' trials <- simulate(model, 2, seed = 1, newdata = data.frame(x = rep(0:1, 100)), censoring = 0.5)
#' head(trials[[1]])
#' @export
simulate.cure_fit <- function(object, nsim = 1, seed = NULL, newdata = NULL, censoring = NULL,
                              ...) {
  check_no_dots(...)
  nsim <- check_count(nsim, "nsim")
  if (nsim * max(NROW(newdata), if (is.null(newdata)) object$nobs) > limits$rows) {
    abort(
      c("The data sets would have more than ", plain_number(limits$rows), " rows in all."),
      "Simulate fewer in each call, or use `cure_study()`, which keeps none."
    )
  }
  population <- simulation_population(object, newdata)
  table <- population$variables
  if (!is.null(population$entry)) table[["entry"]] <- population$entry
  own_entry <- if (is.null(newdata) && !is.null(population$entry)) "entry"
  is_own_entry <- identical(as.double(population$variables[["entry"]]), population$entry)
  taken <- c(simulated_columns, if (!is_own_entry) own_entry)
  taken <- intersect(names(population$variables), taken)
  if (length(taken) > 0) {
    abort(c("The covariate ", code(taken[1]), " has the name of a simulated column."), "Rename it.")
  }
  source <- simulation_source(object, population, censoring)
  input <- list(seed = draw_seed(seed), replicates = as.double(seq_len(nsim)))
  source$censoring <- censoring_for(
    source$censoring, nrow(table), input$seed, input$replicates, source$entry
  )
  lapply(call_rust(rust_simulate, c(source, input)), function(draw) {
    structure(c(table, draw), class = "data.frame", row.names = .set_row_names(nrow(table)))
  })
}

#' @rdname simulate.cure_fit
#' @export
simulate.cure_model <- simulate.cure_fit

simulated_columns <- c("time", "status", "cured")

# The subjects to simulate: their `design`, `variables` and any `entry` times; and for a fit's own
# subjects, their `rows` in its model frame.
simulation_population <- function(object, newdata = NULL) {
  if (is.null(newdata) && inherits(object, "cure_fit")) {
    return(own_population(object))
  }
  if (NROW(newdata) == 0) {
    abort(
      "`newdata` must have a row for each subject to simulate.",
      "With no covariates, use `data.frame(id = 1:100)`."
    )
  }
  population <- complete_design(object, newdata)
  newdata <- as_plain_data(newdata)
  replaced <- setdiff(simulated_columns, object$variables)
  population$variables <- newdata[setdiff(names(newdata), replaced)]
  population$entry <- new_entry(object, newdata)
  population
}

own_population <- function(fit) {
  if (!are_counts(row_weights(fit))) {
    warn(
      "The fit's `weights` aren't whole, so each of its rows is simulated once, with no weight.",
      "To simulate the population that they stand for, give its subjects as `newdata`."
    )
  }
  rows <- person_rows(fit)
  list(
    design = select_design(fit_design(fit), rows), rows = rows,
    variables = take_rows(fit_variables(fit), rows),
    entry = if ("entry" %in% data_features(fit$model)) response_table(fit$model)$entry[rows]
  )
}

# The times at which new subjects enter: as the fit's own response has them, or else in a column
# `entry` that is not just a covariate. NULL if they are there from the start.
new_entry <- function(object, newdata) {
  is_delayed <- inherits(object, "cure_fit") && "entry" %in% data_features(object$model)
  response <- if (is_delayed) object$formula[[2]]
  written <- if (is.call(response) && "Surv" %in% all.names(response[[1]])) {
    match.call(Surv, response)$time
  }
  entry <- if (any(all.vars(written) %in% names(newdata))) {
    evaluate_extra(written, "entry", newdata, list(environment(object$terms)))$value
  } else if (!"entry" %in% object$variables) {
    newdata[["entry"]]
  }
  if (is.null(entry)) {
    return(NULL)
  }
  if (!is.numeric(entry) || !all(is.finite(entry) & entry >= 0)) {
    abort(
      "The entry times in `newdata` must be numbers, none negative, infinite or `NA`.",
      "A column `entry` is the time to which each subject has survived; rename any other."
    )
  }
  as.double(entry)
}

# What Rust needs to draw data sets. A fit's own censoring comes with its own ties.
simulation_source <- function(object, population, censoring = NULL) {
  check_has_estimate(object)
  is_as_observed <- inherits(object, "cure_fit") && is.null(censoring)
  c(native_cohort(object, population$design), list(
    entry = population$entry,
    censoring = resolve_censoring(censoring, object, population$design, population$entry),
    recording = if (is_as_observed) recording_of(object$model)
  ))
}
