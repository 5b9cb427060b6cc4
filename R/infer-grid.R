# The members of a grid: one model fitted again under each combination of some choices.

model_choices <- c("family", "dist", "effect", "link")

# A member is a list of its `choices`, its `fit` if it has one, and perhaps a `note`.
grid_members <- function(x, axes, home) {
  fit <- estimate_fit(x)
  axes <- Map(grid_axis, axes, names(axes), list(fit), list(home))
  grid <- expand.grid(lapply(axes, names), stringsAsFactors = FALSE)
  cells <- lapply(seq_len(nrow(grid)), function(k) Map(`[[`, axes, grid[k, ]))
  choices <- lapply(cells, grid_choices, fit = fit)
  check_cox_grid(choices)
  if (!is.null(grid$knots)) {
    has_knots <- vapply(choices, function(chosen) dist_of(chosen)$has_knots, NA)
    if (!any(has_knots)) check_knots(axes$knots[[1]], choices[[1]])
    grid$knots[!has_knots] <- NA
  }
  kept <- which(!duplicated(grid))
  members <- each_model(kept, function(k) {
    tryCatch(grid_member(x, choices[[k]], cells[[k]], choices), curefit_error = function(e) {
      list(choices = choices[[k]], note = gsub("\n", " ", conditionMessage(e), fixed = TRUE))
    })
  })
  varied <- grid[kept, lengths(axes) > 1 | nrow(grid) == 1, drop = FALSE]
  labels <- apply(varied, 1, function(labels) paste(labels[!is.na(labels)], collapse = ", "))
  setNames(members, labels)
}

# The values along one axis, under their labels.
grid_axis <- function(values, name, fit, home) {
  if (name %in% model_choices) {
    return(choice_axis(values, name))
  }
  if (!is.list(values) || inherits(values, "cure_knots")) values <- list(values)
  if (length(values) == 0) abort(c(code(name), " must be a list of one or more."))
  labels <- names(values) %||% character(length(values))
  if (name == "formula") {
    if (!all(vapply(values, inherits, NA, "formula"))) {
      abort(
        "`formula` must be a list of formulas.", "For example: `list(. ~ ., . ~ . + <column> | .)`."
      )
    }
    values <- lapply(values, update_formula, fit = fit, caller = home)
  } else {
    values <- lapply(values, function(knots) check_knots(knots, list(dist = "piecewise-linear")))
  }
  usual <- vapply(values, if (name == "formula") formula_label else knots_label, "")
  setNames(values, make.unique(ifelse(nzchar(labels), labels, usual), " #"))
}

choice_axis <- function(values, name) {
  if (is_custom(values)) values <- list(values)
  if (!(is.character(values) || is.list(values)) || length(values) == 0) {
    abort(c(code(name), " must be one or more strings, or a list."))
  }
  match_one <- function(value) {
    if (name == "effect") match_choice(value, catalogue()$effect, name) else
      match_model_choice(value, name)
  }
  given <- if (is.list(values)) names(values)
  values <- lapply(values, match_one)
  labels <- vapply(values, as.vector, "")
  labels[nzchar(given)] <- given[nzchar(given)]
  setNames(values, make.unique(unname(labels), " #"))[!duplicated(values)]
}

formula_label <- function(formula) paste("~", deparse1(formula[[3]]))

knots_label <- function(knots) {
  if (!inherits(knots, "cure_knots")) {
    return(paste("knots", paste(signif(knots, 3), collapse = " ")))
  }
  paste0(counted(knots$pieces, "piece"), if (knots$rule != "quantile") paste(" by", knots$rule))
}

grid_choices <- function(cell, fit) {
  choices <- utils::modifyList(fit[model_choices], cell[intersect(names(cell), model_choices)])
  if (is.null(cell$effect) && is.null(fit$arguments$effect)) {
    choices$effect <- effect_for(fit$parts, NULL) %||% dist_of(choices)$default_effect
  }
  is_default <- is_ordinary(fit) || (is.null(fit$arguments$link) && !is_destructive(fit))
  if (is_default) choices$link <- family_of(choices)$default_link
  if (family_of(choices)$log_link_only) choices$link <- if (is_ordinary(choices)) "none" else "log"
  choices
}

# A grid of Cox baselines under AFT and another effect has nothing to rank.
check_cox_grid <- function(choices) {
  kinds <- unique(vapply(choices, has_residual_kernels, NA))
  if (all(vapply(choices, is_cox, NA)) && length(kinds) > 1) check_same_kind(choices)
}

check_cox_member <- function(choices, peers) {
  if (!all(vapply(peers, is_cox, NA))) abort(other_kind, "Give it a grid of its own.")
  if (is_ordinary(choices)) check_same_kind(peers)
}

grid_member <- function(x, choices, cell, peers) {
  fit <- estimate_fit(x)
  if (is_cox(choices)) check_cox_member(choices, peers)
  if (!dist_of(choices)$has_knots) cell$knots <- NULL
  if (identical(choices, fit[model_choices]) && is.null(cell$knots) && is.null(cell$formula)) {
    return(list(choices = choices, fit = x))
  }
  misplaced <- misplaced_priors(fit, choices)
  if (length(misplaced) > 0) {
    abort(explain_misplaced(misplaced), "Fit it with a prior of its own, or put that on `cure()`.")
  }
  changes <- grid_changes(fit, choices, cell$knots)
  # The given fit has already raised any warning about the data.
  member <- suppressWarnings(refit_alike(x, changes, cell$formula), classes = "curefit_warning")
  made <- estimate_fit(member)
  check_same_rows(list(fit, made))
  freed <- intersect(setdiff(names(fit$fixed), names(made$fixed)), names(made$coefficients))
  list(
    choices = choices, fit = member,
    note = if (length(freed) > 0) paste0("Not held fixed here: ", code(freed), ".")
  )
}

grid_changes <- function(fit, choices, knots) {
  changes <- choices
  changes$knots <- knots
  if (!is.null(fit$start)) changes["start"] <- list(NULL)
  if (!is.null(fit$knots) && !dist_of(choices)$has_knots) changes["knots"] <- list(NULL)
  if (!is.null(fit$fixed)) changes["fixed"] <- list(fixed_that_carry(fit, choices))
  if (!is_same_choice(choices$family, fit$family) && !is.null(fit$control$phi_range)) {
    changes$control <- replace(fit$control, "phi_range", list(NULL))
  }
  changes
}

# With fewer terms a fit might take in rows in which those are missing.
refit_alike <- function(x, changes, formula = NULL) {
  fit <- estimate_fit(x)
  formula <- family_formula(formula %||% fit$formula, changes$family)
  extras <- kept_extras(fit, fit$data)
  if (!is.null(fit$na.action) && !identical(formula, fit$formula)) {
    rows <- fit[["episodes"]]$rows %||% fit$rows
    extras$subset <- evaluate_extra(rows, "subset", fit$data, list(baseenv()))
  }
  setup <- setup_again(fit, changes, formula, fit$data, extras)
  setup["na.action"] <- list(setup$na.action %||% fit$na.action)
  if (inherits(x, "cure_fit")) {
    return(run_fit(on_kernels_of(setup, fit)))
  }
  setup$call[[1]] <- as.name("cure_bayes")
  sample_posterior(setup, x$settings)
}

# The fixed values that mean the same under other `choices`. Aliases are found afresh.
fixed_that_carry <- function(fit, choices) {
  fixed <- given_fixed(fit)
  if (length(fixed) == 0) {
    return(NULL)
  }
  part <- parts_of(fit, names(fixed))
  is_dropped <- are_slopes(fit, names(fixed)) & fixed == 0
  is_gone <- is_ordinary(choices) & part %in% c("incidence", "activation")
  kept <- fixed[(parts_alike(fit, choices)[part] | is_dropped) & !is_gone]
  if (length(kept) > 0) kept
}

# With several causes, each choice lists those of the causes.
listed_choices <- function(x) {
  fits <- if (inherits(x, "cure_causes")) cause_fits(x) else list(estimate_fit(x))
  lapply(
    setNames(nm = model_choices), function(name) toString(unique(vapply(fits, `[[`, "", name)))
  )
}

# As grid_members(), for a fit with several causes.
causes_grid <- function(x, axes, home) {
  first <- cause_fits(x)[[1]]
  given <- axes[["formula"]]
  axes <- Map(grid_axis, axes, names(axes), list(first), list(home))
  if (!is.null(given)) axes$formula[] <- lapply(c(given), updated_formulas, x = x, caller = home)
  grid <- expand.grid(lapply(axes, names), stringsAsFactors = FALSE)
  members <- each_model(seq_len(nrow(grid)), function(k) {
    cell <- Map(`[[`, axes, grid[k, ])
    changes <- c(cell[names(cell) != "formula"], list(start = NULL))
    choices <- utils::modifyList(listed_choices(x), cell[intersect(names(cell), model_choices)])
    tryCatch(curefit_error = function(e) {
      list(choices = choices, note = squish(gsub("\n", " ", conditionMessage(e))))
    }, {
      fit <- suppressWarnings(
        refit_causes(x, changes, cell$formula %||% x$inputs$formula), classes = "curefit_warning"
      )
      list(choices = listed_choices(fit), fit = fit)
    })
  })
  setNames(members, apply(grid[lengths(axes) > 1 | nrow(grid) == 1], 1, toString))
}
