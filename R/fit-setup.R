# From the arguments of a fit to what Rust needs, and from its answer to the fit.

# The arguments that say what is fitted, whatever the data.
fit_arguments <- c(
  "formula", "family", "dist", "effect", "link", "method", "knots", "anc", "fixed", "start",
  "control", "prior", "penalty"
)

# Everything of a fit but its estimates, with the `design` to fit. If it `is_wide`, it may have any
# number of columns.
prepare_fit <- function(formula, data, extras, arguments, is_wide = FALSE) {
  labels <- lapply(extras[c("id", "cluster")], function(extra) all.vars(extra$expression))
  parsed <- parse_formula(formula, arguments$anc, data, unlist(labels))
  parsed$parts <- family_parts(parsed, arguments$family)
  earlier <- if (inherits(arguments$start, estimate_classes)) arguments$start
  if (!is.null(earlier)) arguments["start"] <- list(NULL)
  spec <- prepare_spec(arguments, parsed$parts)
  smr <- split_smr(extras[["smr"]], names(data))
  if (!is.null(smr)) {
    arguments$smr <- smr$number
    extras["smr"] <- list(smr$column)
  }
  arguments <- check_population_arguments(arguments, extras)
  sides <- c(list(parsed$response), part_expressions(parsed$parts))
  scope <- capture_scope(sides, environment(formula) %||% globalenv(), names(data))
  if (is.null(scope$Surv)) scope$Surv <- Surv
  terms <- frame_terms(parsed$response, parsed$parts, with_strata_function(scope, parsed$parts))
  read <- new.env()
  made <- prepare_subjects(with_smooth_readers(terms, read), parsed$parts, data, extras, arguments)
  made <- with_smooth_bases(made, read, scope)
  frame <- made$frame
  check_design_support(spec, frame, arguments$anc)
  if (!is.null(made$episodes)) check_takes_paths(spec)
  parts <- parsed$parts
  if (is_wide) parts[] <- lapply(parts, `attr<-`, "is_wide", TRUE)
  strata <- frame_strata(parts$latency, made$episodes$frame %||% frame)
  attr(parts$latency, "strata_levels") <- levels(strata)
  parts <- with_time_functions(parts, frame, made$episodes$frame %||% frame)
  design <- fit_design(list(parts = parts, model = frame, episodes = made$episodes))
  check_design(design, is_wide)
  spec <- with_data_needs(spec, frame)
  check_takes_moves(spec, design)
  check_firth_baseline(spec, any(!is.null(made$episodes), is_time_varying(parsed)))
  if (!is_stepwise(spec)) check_coefficient_count(2 * length(design$strata), "strata()")
  is_variable <- function(name) name %in% names(data) || NROW(scope[[name]]) == made$size
  if (length(arguments$anc) > 0) arguments$anc <- lapply(arguments$anc, `environment<-`, scope)
  arguments["na.action"] <- list(detach_function(arguments$na.action %||% na.pass, list()))
  arguments$prior <- read_prior(arguments$prior)
  arguments$external <- read_external(arguments[["external"]])
  setup <- c(spec, list(
    format = fit_format, formula = new_formula(parsed$response, parsed$rhs, scope),
    terms = attr(frame, "terms"), parts = parts, contrasts = design$contrasts,
    xlevels = lapply(Filter(is.factor, .subset(frame, seq_along(term_variables(terms)))), levels),
    variables = Filter(is_variable, all.vars(terms[[3]])),
    model = frame, episodes = made$episodes, na.action = attr(frame, "na.action"),
    data = data, size = made$size, rows = made$rows, arguments = arguments,
    extras = lapply(extras, `[`, c("expression", "scope")), design = design
  ))
  setup$robust <- wants_sandwich(setup)
  if (is_grouped(setup)) setup <- with_interval_rates(setup)
  setup <- with_smooth_penalties(setup, made$bases, is_wide)
  if (!is_wide) setup <- with_aliases(setup)
  setup$priors <- c(match_priors(setup), external_terms(setup))
  if (!is.null(earlier)) setup["start"] <- list(earlier_start(earlier, setup))
  setup
}

wants_sandwich <- function(setup) {
  given <- setup$arguments[["robust"]]
  if (!is.null(given)) {
    return(check_flag(given, "robust"))
  }
  has_weights <- !is.null(.subset2(setup$model, "(weights)"))
  is_clustered(setup) || (has_weights && !are_counts(round(episode_weights(setup), 10)))
}

# Holds the coefficient of each aliased column at 0.
with_aliases <- function(setup) {
  held <- names(setup$fixed)
  has_free_baseline <- function() {
    layout <- setup_layout(setup)
    is_cox(setup) || any(layout$part == "baseline" & !layout$name %in% held)
  }
  aliases <- find_aliases(
    setup$design, c(held, penalised_names(setup)), is.null(held) || has_free_baseline()
  )
  if (length(aliases) > 0) {
    setup$aliases <- aliases
    aliased <- aliased_names(setup)
    setup$fixed <- c(setup$fixed, setNames(numeric(length(aliased)), aliased))
  }
  setup
}

# As build_frame(), with a row for each subject, and any `episodes`.
prepare_subjects <- function(terms, parts, data, extras, arguments) {
  values <- without_nulls(lapply(extras, `[[`, "value"))
  written <- label_expressions(parts, extras)
  for (kind in names(written)[!names(written) %in% names(values)]) {
    values[[kind]] <- evaluate_label(written[[kind]], kind, data, environment(terms))
  }
  background <- frame_background(arguments, values$rmap, values[["smr"]], data)
  values[["smr"]] <- NULL
  made <- build_frame(terms, data, values, arguments$na.action, background)
  if (!is.null(written[["id"]])) made <- fold_episodes(made, parts)
  if (isFALSE(arguments[["robust"]]) && !is.null(written$cluster)) {
    warn("With `robust = FALSE` the clusters are ignored.", "Leave out `robust` to allow for them.")
    made$frame[["(cluster)"]] <- NULL
  }
  if (length(written) > 0) {
    made$frame <- with_label_factors(made$frame, list(parts = parts, extras = extras))
  }
  made
}

prepare_spec <- function(arguments, parts) {
  spec <- resolve_choices(
    arguments$family, arguments$dist, effect_for(parts, arguments$effect), arguments$link,
    !is.null(parts$activation)
  )
  spec <- c(spec, list(
    method = match_choice(arguments$method, c("newton", "em", "sem"), "method"),
    knots = check_knots(arguments$knots, spec),
    fixed = check_coefficients(arguments$fixed, "fixed"),
    start = check_coefficients(arguments$start, "start"),
    control = as_control(arguments$control)
  ))
  check_phi(spec, parts)
  check_random_support(spec, parts)
  spec$penalty <- check_firth(arguments$penalty, spec, parts)
  spec
}

check_given_names <- function(setup, known = setup_layout(setup)$name) {
  for (name in c("fixed", "start")[lengths(setup[c("fixed", "start")]) > 0]) {
    check_names(names(setup[[name]]), known, name)
  }
}

with_placed_knots <- function(setup, layout) {
  setup["knots"] <- list(if (!is.null(setup$knots)) layout$knots)
  if (is_smoothed(setup)) setup$kernels <- layout$knots
  setup
}

run_fit <- function(setup) {
  check_given_names(setup)
  if (is_robust(setup) && !is.null(setup[["penalty"]])) {
    plain <- run_fit(`[[<-`(setup, "penalty", NULL))
    if (is_clustered(setup)) refuse_lone_firth(setup, plain, "limits with `cluster`")
    if (isTRUE(setup$arguments[["robust"]])) refuse_lone_firth(setup, plain, "robust limits")
    # The sandwich is far too small for a level with no events, so here it can't be the default.
    if (!is_regular(plain$status)) setup$robust <- FALSE
  }
  input <- list(
    spec = native_spec(setup), design = with_sandwich_units(setup$design, setup),
    response = fitted_response(setup), threads = fit_threads(setup),
    seed = if (setup$method == "sem") draw_seed() else 0
  )
  result <- call_rust(rust_fit, input, rownames(setup$model))
  labels <- result$layout$name
  coefficients <- setNames(result$coefficients, labels)
  coefficients[names(setup$fixed)] <- setup$fixed
  history <- cbind(result$history, result$history_loglik)
  colnames(history) <- c(labels, "loglik")
  setup$design <- NULL
  setup <- with_placed_knots(setup, result$layout)
  weights <- input$response$weights
  square <- function(x) `dimnames<-`(x, list(labels, labels))
  fit <- `class<-`(c(list(
    coefficients = coefficients, vcov = square(result$vcov),
    loglik = result$loglik, maximum = result$maximum, df = length(labels) - length(setup$fixed),
    nobs = if (is.null(weights)) input$design$rows else sum(weights),
    status = result$status, remark = result$remark, starts = result$starts,
    iterations = result$iterations, history = history,
    parameters = c(
      result$layout[c("part", "scale", "lower", "upper")], result[c("standing", "se")]
    ),
    working = c(result$working, list(natural = coefficients)), steps = result$steps,
    unclustered = if (!is.null(result$unclustered)) square(result$unclustered),
    quadrature = result$quadrature,
    effects = if (!is.null(result$effects)) {
      c(result$effects, list(levels = levels(label_column(setup, "group"))))
    },
    rivals = lapply(result$rivals, function(rival) {
      list(coefficients = setNames(rival$coefficients, labels), loglik = rival$loglik)
    })
  ), setup), c("cure_fit", "cure_estimate"))
  if (has_additions(setup)) fit$added <- result$added
  fit <- with_fitted_smooths(fit, result)
  if (is_at_prior_pole(fit)) fit[c("status", "remark")] <- list("failed", "unboundedprior")
  if (length(result$defaults) > 0) fit$defaults <- result$defaults
  if (setup$control$trace) print(`rownames<-`(history, seq_len(nrow(history)) - 1))
  fit
}

# An `smr` as the user wrote it, as the `number` for everyone and any `column` of the data.
split_smr <- function(written, columns) {
  if (is.null(written)) {
    return(NULL)
  }
  if (!is_smr_column(written, columns)) {
    return(list(number = written$value))
  }
  if (is.character(written$value)) written$expression <- as.name(written$value[1])
  list(number = 1, column = written)
}

# The spec, marked if these data need a Cox baseline smoothed, or their times grouped.
with_data_needs <- function(spec, frame) {
  if (needs_smoothing(spec, frame)) spec$is_smoothed <- TRUE
  if (needs_grouping(spec, frame)) spec$is_grouped <- TRUE
  spec
}
