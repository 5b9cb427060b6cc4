# A Monte Carlo study of competing risks. Each specification has an analysis for each cause.

causes_study <- function(model, newdata, censoring, fits, settings, id) {
  if (!is_competing(model$graph) || is_partition(model$graph) ||
        !all(vapply(model$estimates, inherits, NA, c("cure_fit", "cure_model")))) {
    abort(
      "A study of several events needs fits or models of competing risks.",
      "For other histories, fit the data sets from `simulate()`."
    )
  }
  if (is.function(newdata) || !is.null(settings$checkpoint)) {
    abort("A study of several causes takes no `checkpoint`, and no function as `newdata`.")
  }
  source <- history_source(model, newdata, censoring, id)
  truths <- true_causes(model, source)
  fits <- check_fits(fits)
  pilots <- Map(fits, names(fits), f = function(given, name) {
    in_member(name, causes_pilot(given, model, truths))
  })
  targets <- lapply(seq_along(truths), function(k) {
    study_targets(
      truths[[k]]$curve, truths[[k]]$population, lapply(pilots, function(one) one$causes[[k]])
    )
  })
  z <- level_quantile(settings$level)
  analyses <- unlist(recursive = FALSE, lapply(unname(pilots), function(pilot) {
    Map(pilot$analyses, targets, f = function(analysis, target) {
      patterns <- select_design(analysis$design, target$rows)
      c(
        analysis,
        list(patterns = patterns, times = target$times, z = z, interval = settings$interval)
      )
    })
  }))
  job <- list(
    source = history_job_source(source, "A study"), analyses = unname(analyses),
    nsim = settings$nsim, seed = draw_seed(settings$seed)
  )
  records <- split(
    run_replicates(job, settings$threads), rep(seq_along(pilots), each = length(truths))
  )
  collected <- Map(pilots, records, f = function(pilot, records) {
    collect_causes(records, pilot, model, truths, targets, z)
  })
  warn_if_empty(structure(class = "cure_study", list(
    fits = collected, nests = nested_causes(pilots), nobs = source$population$design$rows,
    truth = paste0(
      "competing risks of ", toString(names(truths)), "; join: ", model[["join"]] %||% "independent"
    ),
    nsim = settings$nsim, level = settings$level,
    horizon = max(unlist(lapply(targets, `[[`, "times"))),
    seed = job$seed, format = 1L
  )))
}

# For each cause: the `model` that describes it, its own `curve`, and the `population` of that.
true_causes <- function(model, source) {
  causes <- model$graph$states[model$graph$to]
  is_joined <- model$graph$structure == "joint"
  setNames(nm = causes, Map(seq_along(causes), cause_fits(model), f = function(k, described) {
    design <- linked_design(source$population$design, "members", if (is_joined) 1 else k)
    if (is_joined) design <- design_of_cause(design, k)
    population <- replace(source$population, "design", list(design))
    list(model = described, curve = own_curve(model, causes[k]), population = population)
  }))
}

# The pilot of each of the `causes`, their `analyses`, the `join`, and any `joint` pilot fit.
causes_pilot <- function(given, model, truths) {
  join <- match_choice(
    given$join %||% model[["join"]] %||% "independent", c("independent", names(catalogue()$join)),
    "join"
  )
  causes <- names(truths)
  check_joined_count(join, causes, NULL)
  own <- cause_arguments(given[names(given) != "join"], causes)
  formulas <- by_cause(given[["formula"]], "formula", causes)
  for (k in which(lengths(formulas) > 0)) own[[k]]$formula <- formulas[[k]][-2[length(
    formulas[[k]]
  ) == 3]]
  # The causes take turns to have each row's event.
  turn <- seq_len(truths[[1]]$population$design$rows) %% (length(causes) + 1)
  inputs <- Map(own, truths, seq_along(causes), f = function(given, truth, k) {
    response <- pilot_response(truth$curve, truth$population, turn == k)
    list(
      given[lengths(given) > 0 | !names(given) %in% c("fixed", "start", "prior")], truth$model,
      truth$population, response
    )
  })
  pilot <- list(join = join, causes = lapply(inputs, do.call, what = pilot_fit))
  if (join == "independent") {
    analysis <- function(one, k) c(one[c("spec", "design")], cause = k)
    return(c(pilot, list(analyses = Map(analysis, pilot$causes, seq_along(causes)))))
  }
  tau <- if (!"fixed" %in% names(given) && identical(join, model[["join"]])) causes_model(model)$tau
  held <- c(given[names(given) != "fixed"], list(fixed = c(given$fixed, tau = tau)))
  setup <- joint_setup(lapply(inputs, do.call, what = pilot_setup), join, held)
  analyses <- lapply(seq_along(causes), function(k) {
    list(spec = native_spec(with_cause(setup, k)), design = design_of_cause(setup$design, k))
  })
  layout <- setup_layout(setup)
  joint <- c(setup, list(parameters = layout, coefficients = setNames(nm = layout$name)))
  c(
    pilot,
    list(
      analyses = analyses, joint = joint,
      tau = if ("tau" %in% names(setup$fixed)) setup$fixed[["tau"]]
    )
  )
}

# As collect_records(), from the records of each cause.
collect_causes <- function(records, pilot, model, truths, targets, z) {
  # A cause's model means something else in a mixture.
  is_alike <- (pilot$join == "mixture") == identical(model[["join"]], "mixture")
  known <- if (is_alike) 1 else NA
  truth <- Map(truths, pilot$causes, f = function(truth, one) {
    known * true_coefficients(truth$model, truth$population, one)
  })
  fits <- lapply(pilot$causes, `[[`, "fit")
  if (!is.null(pilot$joint)) {
    tau <- if (identical(pilot$join, model[["join"]])) {
      coef(model)["tau"]
    } else {
      if (model$graph$structure != "joint") 0
    }
    whole <- setNames(
      c(prefixed_values(truth), tau, NA)[seq_along(pilot$joint$coefficients)],
      names(pilot$joint$coefficients)
    )
    truth[] <- list(whole)
    fits[] <- list(pilot$joint)
  }
  each <- Map(records, fits, truth, targets, f = function(records, fit, truth, target) {
    target$cure <- known * target$cure
    target$survival <- known * target$survival
    collect_records(records, fit, truth, target, z)
  })
  joined_causes(setNames(each, names(truths)), !is.null(pilot$joint))
}

joined_causes <- function(each, is_joined) {
  # Every cause's analysis of a joint model has all the coefficients.
  columns <- function(field) {
    do.call(cbind, Map(each, names(each), seq_along(each), f = function(one, name, k) {
      values <- rbind(one[[field]])
      is_own <- if (field == "squared_error" || !is_joined) TRUE else one$is_cure
      colnames(values)[is_own] <- paste0(name, ":", colnames(values)[is_own])
      values[, is_own | k == 1, drop = FALSE]
    }))
  }
  total <- function(field) Reduce(`+`, lapply(each[if (is_joined) 1 else TRUE], `[[`, field))
  matrices <- lapply(
    setNames(nm = c("estimate", "se", "lower", "upper", "squared_error", "truth")), columns
  )
  is_cure <- unlist(
    Map(function(one, k) one$is_cure[one$is_cure | k == 1 | !is_joined], each, seq_along(each))
  )
  c(replace(matrices, "truth", list(matrices$truth[1, ])), lapply(
    setNames(nm = c("loglik", "iterations", "df")), total
  ), list(
    status = statuses[do.call(
      pmax, lapply(unname(each), function(one) match(one$status, statuses))
    )],
    is_cure = unname(is_cure), is_cox = any(vapply(each, `[[`, NA, "is_cox")),
    has_residual_kernels = any(vapply(each, `[[`, NA, "has_residual_kernels")),
    errors = unlist(lapply(unname(each), `[[`, "errors"))
  ))
}

nested_causes <- function(pilots) {
  models <- lapply(pilots, function(pilot) {
    list(fits = lapply(pilot$causes, `[[`, "fit"), join = pilot$join, tau = pilot$tau)
  })
  is_plain <- vapply(models, function(model) !any(vapply(model$fits, is_untestable, NA)), NA)
  nested_models(models[is_plain], causes_nesting)
}
