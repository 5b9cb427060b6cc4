# From a study's `fits` to what the replicate runner needs. Each specification is set up once, as a
# pilot fit with no iterations, so that it meets all of cure_fit()'s checks before any real work.

check_fits <- function(fits) {
  fits <- fits %||% list(true = list())
  is_list <- function(x) !is.object(x) && has_distinct_names(x)
  if (length(fits) == 0 || !is_list(fits) || !all(vapply(fits, is_list, NA))) {
    abort(
      "`fits` must be a list of lists of named `cure_fit()` arguments, each with its own name.",
      "For example: `fits = list(true = list(), poisson = list(family = \"poisson\"))`."
    )
  }
  fits
}

# For each specification: its pilot `fit`, and the `spec` and `design` for Rust.
pilot_fits <- function(fits, model, population) {
  response <- pilot_response(model, population)
  one <- function(given, name) {
    tryCatch(pilot_fit(given, model, population, response), curefit_error = function(e) {
      abort(c("In the fit ", code(name), ": ", conditionMessage(e)))
    })
  }
  Map(one, fits, names(fits))
}

# Times spread over the model's own distribution. A random draw might have no event.
pilot_response <- function(model, population, is_event = rows %% 3 != 0) {
  rows <- seq_len(population$design$rows)
  shares <- (rows * (sqrt(5) - 1) / 2) %% 1
  time <- paired_prediction(model, population$design, "uncured_quantile", shares, rows > 0)
  is_seen <- is.finite(time) & time > 0
  time[!is_seen] <- max(time[is_seen], 1)
  observed_response(population, time, is_seen & is_event)
}

observed_response <- function(population, time, status) {
  if (!is.null(population$episodes)) {
    return(pilot_episodes(population$episodes, time, status))
  }
  if (is.null(population$entry)) Surv(time, status) else Surv(0 * time, time, status)
}

# Every subject reaches its last episode.
pilot_episodes <- function(episodes, time, status) {
  is_last <- !duplicated(episodes$subject, fromLast = TRUE)
  start <- episodes$entry
  stop <- replace(c(start[-1], NA), is_last, start[is_last] + time)
  Surv(start, stop, replace(is_last, is_last, status))
}

# A pilot's `id` and `cluster`, which are those of the simulated subjects, and any `bhazard`.
pilot_extras <- function(given, model, population, data) {
  values <- list(id = population$episodes$subject)
  if (has_life_table(model)) values$bhazard <- rep(.Machine$double.eps, nrow(data))
  inherited <- if (is_clustered(model)) model[["extras"]]$cluster
  if (!is.null(inherited$expression) && !"cluster" %in% called_names(given$formula)) {
    clusters <- population$design$marks$cluster
    values$cluster <- clusters[values$id %||% TRUE] %||%
      evaluate_extra(inherited$expression, "cluster", data, list(inherited$scope))$value
  }
  lapply(Filter(Negate(is.null), values), function(value) list(value = value, expression = value))
}

pilot_setup <- function(given, model, population, response) {
  for (name in setdiff(names(given), fit_arguments)) refuse_argument(name, fit_arguments)
  arguments <- inherit_arguments(given, model)
  data <- study_data(model, population, c(arguments$formula, arguments$anc))
  rhs <- parse_formula(arguments$formula, NULL, data)$rhs
  check_study_response(arguments$formula, model)
  data$.response <- response
  formula <- new_formula(quote(.response), rhs, environment(arguments$formula))
  extras <- pilot_extras(given, model, population, data)
  setup <- prepare_fit(formula, data, extras, c(arguments[-1], list(na.action = na.fail)))
  if (holds_data(model) && "interval" %in% data_features(model$model)) {
    check_design_support(setup, model$model, NULL)
  }
  aliased <- setdiff(aliased_names(setup), aliased_names(model))
  if (length(aliased) > 0) {
    abort(
      c("The column of ", code(aliased[1]), " is constant in these subjects, or follows from the ",
        "other columns."),
      "Give subjects in whom it varies, or drop the term."
    )
  }
  setup
}

pilot_fit <- function(given, model, population, response) {
  pilot <- setup <- pilot_setup(given, model, population, response)
  pilot$method <- "newton"
  pilot$control[c("maxit", "starts", "trace")] <- list(0, 1, FALSE)
  list(fit = run_fit(pilot), spec = native_spec(setup), design = setup$design)
}

# All of `fit_arguments`, in order: those given, then the true model's, then cure_fit()'s.
inherit_arguments <- function(given, model) {
  family <- match_model_choice(given$family %||% model$family, "family")
  dist <- match_model_choice(given$dist %||% model$dist, "dist")
  formula <- family_formula(model$formula, family)
  inherited <- list(formula = formula, family = model$family, dist = model$dist)
  inherited$method <- model$method
  inherited$penalty <- model[["penalty"]]
  inherited$prior <- model[["arguments"]]$prior
  inherited$control <- inherit_control(model, family)
  if (dist != "cox" || is_cox(model)) inherited$effect <- model$effect
  if (!family_of(list(family = family))$log_link_only && !is_ordinary(model)) {
    inherited$link <- model$link
  }
  if (is_same_choice(dist, model$dist)) {
    inherited$knots <- model$knots
    inherited$anc <- model[["anc"]] %||% model$arguments$anc
  }
  if (all(names(given) %in% c("method", "start", "control"))) inherited$fixed <- model$fixed
  inherited[names(given)] <- given
  inherited$formula <- inherited$formula %||% formula
  inherited <- with_defaults(inherited)
  lapply(setNames(nm = fit_arguments), function(name) inherited[[name]])
}

inherit_control <- function(model, family) {
  control <- model$control %||% cure_control()
  phi <- family_of(model)$phi
  if (!is_same_choice(family, model$family)) {
    control["phi_range"] <- list(NULL)
  } else if (!is.null(phi) && !phi$is_intercept && model$coefficients[["phi"]] < 0) {
    # The usual range would leave out the truth.
    control$phi_range <- control$phi_range %||% c(phi$least, Inf)
  }
  control
}

check_study_response <- function(formula, model) {
  known <- list(quote(Surv(time, status)), quote(survival::Surv(time, status)))
  known <- c(known, quote(Surv(entry, time, status)))
  if (is_fitted(model)) known <- c(known, model$formula[[2]])
  if (length(formula) == 3 && !any(vapply(known, identical, NA, formula[[2]]))) {
    abort(
      c("The response is the simulated one, and can't be ", code(deparse1(formula[[2]])), "."),
      "Leave it out: `~ latency | incidence`."
    )
  }
}

# The covariates, with any others of a fit's data that `formulas` name.
study_data <- function(model, population, formulas) {
  data <- population$episodes$variables %||% population$variables
  if (!is.null(population$rows)) {
    named <- unlist(lapply(formulas, function(x) if (is.call(x)) all.vars(x[[length(x)]])))
    outcome <- all.vars(model$formula[[2]])
    others <- setdiff(intersect(named, names(model$data)), c(names(data), outcome))
    data[others] <- episode_variables(model, population, others)
  }
  for (name in intersect(names(data), model$variables)) {
    data[[name]] <- with_true_reference(data[[name]], name, model)
  }
  data
}

# The level that has no coefficient comes first, so that the fit's coefficients are the model's.
with_true_reference <- function(column, name, model) {
  if (!is.factor(column) && !is.character(column)) {
    return(column)
  }
  levels <- levels(factor(column))
  labels <- outer(paste0(part_prefix(names(model$parts)), "_", name), levels, paste0)
  is_coded <- matrix(labels %in% names(model$coefficients), ncol = length(levels))
  part <- match(length(levels) - 1, rowSums(is_coded))
  # A term such as as.integer(group) reads the order of the levels.
  calls <- Filter(is.call, term_variables(delete.response(model$terms)))
  if (is.na(part) || name %in% unlist(lapply(calls, all.vars))) {
    return(column)
  }
  factor(as.character(column), levels[order(is_coded[part, ])])
}

# Each pair of specifications of which the first is nested in the second.
nested_pairs <- function(pilots) {
  nested_models(Filter(Negate(is_untestable), lapply(pilots, `[[`, "fit")), nesting)
}

is_untestable <- function(fit) {
  is_robust(fit) || has_additions(fit) || has_smooths(fit) || has_residual_kernels(fit)
}

nested_models <- function(models, nest_of) {
  pairs <- expand.grid(alternative = names(models), null = names(models), stringsAsFactors = FALSE)
  pairs <- pairs[pairs$null != pairs$alternative, ]
  one <- function(null, alternative) {
    tryCatch(
      list(
        null = null, alternative = alternative,
        nest = nest_of(models[[null]], models[[alternative]])
      ),
      curefit_error = function(e) NULL
    )
  }
  unname(Filter(Negate(is.null), Map(one, pairs$null, pairs$alternative)))
}
