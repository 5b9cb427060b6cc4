#' Simulate from a cure model
#'
#' Times are drawn by inverting the model's own survival function.
#'
#' Without `newdata`, a fit gives one row for each of its subjects: a whole frequency weight repeats
#' its row, and a subject who entered late is drawn on condition of surviving to its `entry`. A fit
#' with `bhazard` gives times to the excess event alone. Simulated times are exact or
#' right-censored, whatever the fit's data were. Exponential censoring times, and those of a
#' function, count from a subject's entry.
#'
#' @param object A [cure_model()] or a [cure_fit()].
#' @param nsim The number of data sets.
#' @param seed As for [set.seed()]. By default the draws follow R's random stream.
#' @param newdata A data frame with a row of covariates for each subject.
#' @param censoring A proportion to reach with exponential censoring: one overall, with a common
#'   rate, or one for each row. It includes the cured, so it must exceed the cure fraction. Or a
#'   function of `n` that draws `n` censoring times. By default a fit uses its data's own censoring,
#'   estimated by reverse Kaplan-Meier, and a model uses none, so that the cured have time `Inf`.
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
  table$entry <- population$entry %||% table$entry
  taken <- intersect(names(population$variables), simulated_columns)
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

# The subjects to simulate: their `design` and `variables`; and for a fit's own subjects, their
# `rows` in its model frame and their `entry` times, if any.
simulation_population <- function(object, newdata = NULL) {
  if (is.null(newdata) && inherits(object, "cure_fit")) {
    weights <- row_weights(object)
    rows <- rep(seq_along(weights), if (all(weights == round(weights))) weights else 1)
    is_delayed <- "entry" %in% data_features(object$model)
    return(list(
      design = select_design(fit_design(object), rows), rows = rows,
      variables = fit_variables(object)[rows, , drop = FALSE],
      entry = if (is_delayed) response_table(object$model)$entry[rows]
    ))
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
  population
}

# What Rust needs to draw data sets.
simulation_source <- function(object, population, censoring = NULL) {
  check_has_estimate(object)
  c(native_subjects(object, population$design), list(
    entry = population$entry,
    censoring = resolve_censoring(censoring, object, population$design, population$entry)
  ))
}
