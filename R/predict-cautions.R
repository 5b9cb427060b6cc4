# Warnings that an average may not describe the people whom it seems to.

# A covariate that is a subject's own is not seen after that subject's exit, and its last value is
# carried on. Kaplan-Meier's curve shows whether that biases the mean.
warn_if_paths_end <- function(fit, people, request, settings) {
  if (!has_timed_paths(fit, request)) {
    return(invisible())
  }
  fit$scenario <- NULL
  found <- fit$episodes
  variables <- fit_variables(replace(fit, "rows", found["rows"]))
  subject <- episode_subjects(found)
  changing <- names(Filter(function(values) is_changing(values, found, subject), variables))
  carried <- setdiff(
    changing, c(names(settings), names(period_variables(variables, found, subject)))
  )
  if (length(carried) == 0) {
    return(invisible())
  }
  sets <- sampled_hazards(fit)
  late <- sets$time[weighted_quantile(seq_along(sets$time), sets$events, 0.95)]
  time <- min(late, if (identical(request$axis$column, ".time")) max(request$axis$at))
  sets <- sets[sets$time <= time, ]
  observed <- c(1, observed_survival(sets))[nrow(sets) + 1]
  rows <- thinned(people$design$rows, 20000)
  design <- select_design(people$design, rows)
  fitted <- point_values(fit, design_plan(design, "survival", time, row_weights(fit)[rows]))
  if (isTRUE(abs(fitted - observed) > max(0.02, 2 * observed * sqrt(sum(sets$variance))))) {
    warn(
      c(code(carried), " is not known after a subject's exit, so its last value is carried on. ",
        "The mean survival at time ", signif(time, 3), " is then ", decimals(fitted, 3),
        ", where the data's own curve has ", decimals(observed, 3), "."),
      "Give whole paths as `newdata` with `id`, or set that variable with `by`.",
      "curefit_warning_paths"
    )
  }
}

# `by` may set a variable that says what the life table reads from another column, as an age group
# does. Each subject then keeps their own place, and the setting describes nobody.
warn_if_tied <- function(fit, request, newdata, settings, places) {
  data <- if (holds_data(fit)) NULL else newdata
  as_seen <- try_or_null(suppressWarnings(request_places(fit, request, data)))
  dimensions <- names(request$population$table$kind)
  varying <- Filter(function(dimension) length(unique(places[[dimension]])) > 1, dimensions)
  for (name in names(settings)) {
    values <- if (holds_data(fit)) try_or_null(fit_variables(fit, name)[[1]]) else data[[name]]
    is_left_behind <- function(dimension) {
      (tolower(name) == dimension || is_in_step(values, as_seen[[dimension]])) &&
        !moves_place(request, name, dimension)
    }
    for (dimension in Filter(is_left_behind, varying)) {
      warn_of_background(
        c("`by` sets ", code(name), " for everyone, but each subject keeps their own ",
          code(dimension), " in the life table."),
        c("To group the subjects by what they are, use `within = ", quoted(name), "`. To set ",
          code(dimension), " too, write `rmap` in terms of ", code(name), ".")
      )
    }
  }
}

moves_place <- function(request, name, dimension) {
  written <- request$population$rmap$expression
  source <- if (is_call_to(written, "list")) written[[dimension]] else written
  if (is.null(source)) tolower(name) == dimension else name %in% all.vars(source)
}

has_timed_paths <- function(fit, request) {
  !is.null(fit[["episodes"]]) && !is_system(fit) && prediction_axes[[request$quantity]] != "" &&
    !"entry" %in% data_features(fit$model)
}
