#' Refit a cure model with changes
#'
#' A fit keeps its data and arguments, so it can be updated even after they are gone. To use changed
#' data, give `data`.
#'
#' In two cases the data are looked up again by name. One is when the fit was made outside any
#' function, and the data are still there. The other is when the new formula needs a column that the
#' fit didn't keep. If the data have changed since the fit, as after a loop that reuses a name, a
#' warning of class `curefit_warning_changed` says so.
#'
#' @param object A [cure_fit()].
#' @param formula. Changes to each part of the formula: `. ~ . + x | .` adds `x` to latency alone. A
#'   change with no `|` applies to both latency and incidence when the fit's formula has none, and
#'   otherwise to latency.
#' @param ... Arguments of [cure_fit()] to change. `NULL` restores the default. `family = "none"`
#'   drops the incidence and activation parts.
#' @param evaluate If `FALSE`, the new call is returned.
#' @return A [cure_fit()], or a call.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' update(fit, . ~ 1 | ., family = "geometric")
#' @export
update.cure_fit <- function(object, formula., ..., evaluate = TRUE) { # nolint: object_name_linter.
  local_progress("Fitting")
  caller <- parent.frame()
  if (is_fixing_slopes(caller)) {
    return(with_pooled_slopes(object, caller$beta))
  }
  if (is_stepping(caller)) {
    check_has_rows(object$model)
    # They evaluate what they get, and a fit evaluates to itself, wherever its data may be.
    return(signal_status(take_step(object, formula., caller)))
  }
  new <- updated(..., .fit = object, .formula = if (!missing(formula.)) formula., .caller = caller)
  if (evaluate) as_kept(signal_status(run_fit(new$setup()))) else new$call
}

# The changes in `...`, for any verb's fit: the new `call`, the verb's own `settings`, and a
# function that gives the `setup`. The dots in the other names keep them apart from the changes.
updated <- function(..., .fit, .formula, .caller, .verb = "cure_fit", .settings = list()) {
  check_has_rows(.fit$model)
  changes <- check_changes(as.list(substitute(list(...)))[-1], names(.settings))
  given <- function(names) {
    lapply(setNames(match(names, names(changes)), names), function(i) ...elt(i))
  }
  formula <- .fit$formula
  environment(formula) <- list2env(kept_objects(.fit), parent = .caller)
  if (!is.null(.formula)) formula <- update_formula(.fit, .formula, .caller)
  leading <- given(intersect(c("family", "ratetable"), names(changes)))
  leading <- c(leading, changes[names(changes) == "smr"])
  implied <- implied_changes(.fit, leading)
  implied <- implied[setdiff(names(implied), names(changes))]
  if (!is.null(leading$family)) formula <- family_formula(formula, leading$family)
  call <- changed_call(.fit$call, c(changes, implied), formula, .verb)
  quosures <- rlang::enquos0(...)
  setup <- function(is_wide = FALSE) {
    values <- c(given(setdiff(names(changes), c(extra_arguments, names(.settings)))), implied)
    values[extra_arguments] <- NULL
    changes <- c(changes, implied)
    source <- data_source(.fit, formula, .caller, values[names(values) == "data"])
    values$data <- NULL
    changed_extras <- intersect(names(changes), extra_arguments)
    .fit$extras[changed_extras] <- list(NULL)
    if ("smr" %in% changed_extras) .fit$arguments$smr <- 1
    warn_of_changes(.fit, formula, if (!isTRUE(source$is_given)) source$data, source$home)
    environment(formula) <- renewed_scope(environment(formula), source$home)
    extras <- kept_extras(.fit, source$data, source$home)
    for (name in changed_extras) {
      home <- if (!is.null(changes[[name]])) written_in(quosures[[name]], .caller)
      extras[name] <- list(evaluate_extra(changes[[name]], name, source$data, list(home)))
    }
    new <- setup_again(.fit, values, formula, source$data, extras, is_wide)
    new$call <- tidy_call(call, new$formula, .verb)
    check_update(.fit, new, changes)
    new
  }
  new_settings <- given(intersect(names(changes), names(.settings)))
  for (name in names(new_settings)) {
    .settings[name] <- list(new_settings[[name]] %||% formals(.verb)[[name]])
  }
  list(call = call, settings = .settings, setup = setup)
}

check_update <- function(old, new, changes) {
  if (!"scale" %in% names(changes)) warn_of_new_unit(old, new)
  if ("external" %in% names(changes) && is_count_table(old)) {
    abort("This fit's counts are its data, so `update()` can't change them.", "Call `cure_fit()`.")
  }
  if ("id" %in% names(changes)) warn_of_episodes(new)
  misplaced <- if (!"prior" %in% names(changes)) misplaced_priors(old, new)
  if (length(misplaced) > 0) warn(explain_misplaced(misplaced), "Give `prior` again.")
  if ("cluster" %in% names(changes) && is.null(changes$cluster) && is_clustered(new)) {
    abort("The clusters come from a `cluster()` term.", "Subtract that term from the formula.")
  }
}

# What must go with a change: the incidence part's settings with it, and a life table's with it.
implied_changes <- function(fit, changes) {
  implied <- list()
  if ("ratetable" %in% names(changes) && is.null(changes$ratetable)) {
    implied[c("rmap", "smr")] <- list(NULL)
  }
  # The table made the same hazards, and now makes others.
  if (!is.null(fit$arguments[["ratetable"]]) && any(c("ratetable", "smr") %in% names(changes))) {
    implied["bhazard"] <- list(NULL)
  }
  is_plain <- match_family(changes$family %||% fit$family)$is_ordinary
  if ("family" %in% names(changes) && is_plain != is_ordinary(fit)) {
    gone <- names(fit$coefficients)[fit$parameters$part %in% c("incidence", "activation", "phi")]
    gone <- c(gone, "sd_incidence", "cor")
    kept <- list(fixed = given_fixed(fit), start = fit$start)
    kept <- lapply(kept, function(values) values[!names(values) %in% gone])
    kept[lengths(kept) == 0] <- list(NULL)
    implied <- c(implied, list(link = NULL), kept)
    if (!is.null(fit$control$phi_range)) {
      implied$control <- replace(fit$control, "phi_range", list(NULL))
    }
  }
  implied
}

changed_call <- function(call, changes, formula, verb) {
  for (name in names(changes)) {
    if (!is.null(changes[[name]]) || name %in% names(call)) call[[name]] <- changes[[name]]
  }
  tidy_call(call, formula, verb)
}

check_changes <- function(changes, settings) {
  if (length(changes) > 0 && !is_named(changes)) abort("The arguments to change must be named.")
  known <- c(names(formals(cure_fit)), settings)
  for (name in setdiff(names(changes), known)) refuse_argument(name, known)
  changes
}

# Fits again with some of the arguments changed, and with no warning about the status. It keeps
# the fit's `kernels`, so that the two likelihoods can be compared.
refit <- function(fit, changes = list(), formula = fit$formula, data = fit$data,
                  extras = kept_extras(fit, data), kernels = fit[["kernels"]]) {
  run_fit(on_kernels_of(setup_again(fit, changes, formula, data, extras), fit, kernels))
}

on_kernels_of <- function(setup, fit, kernels = fit[["kernels"]]) {
  if (is_smoothed(setup) && setup$effect == fit$effect) setup$kernels <- kernels
  setup
}

setup_again <- function(fit, changes, formula, data, extras, is_wide = FALSE) {
  check_has_rows(fit$model)
  arguments <- with_defaults(replace(fit$arguments, names(changes), changes))
  arguments$na.action <- as_na_action(arguments$na.action %||% getOption("na.action"))
  setup <- prepare_fit(formula, data, extras, arguments, is_wide)
  setup$call <- tidy_call(fit$call, setup$formula)
  for (name in names(changes)) setup$call[name] <- list(custom_call(changes[[name]]))
  setup$made_at_top <- fit$made_at_top
  setup
}

# The fit with one term added to one part, or dropped from it. `home` has the term's variables.
with_term <- function(fit, sign, label, home) {
  changed <- changed_part(fit, sign, label)
  formula <- changed$formula
  environment(formula) <- list2env(kept_objects(fit), parent = home)
  refit(fit, changed$arguments, formula)
}

# For mice::D3(). As for a glm, the intercepts and the other parameters are estimated again.
with_pooled_slopes <- function(fit, values) {
  if (is_robust(fit) || has_smooths(fit) || has_additions(fit)) {
    abort(
      "`mice::D3()` needs a plain likelihood: no robust variance, prior, penalty or smooth term.",
      "Use `mice::D1()`."
    )
  }
  slopes <- values[are_slopes(fit, names(values)) & !is.na(values)]
  held <- given_fixed(fit)
  held[names(slopes)] <- slopes
  found <- if (length(slopes) > 0) refit(fit, list(fixed = held)) else fit
  replace(found, "pooled", list(union(fit[["pooled"]], names(slopes))))
}

# step() and stepAIC() ask for a change as "~ . - latency_age".
take_step <- function(fit, change, frame) {
  with_term(fit, substr(change, 5, 5), substring(change, 7), stepping_home(frame))
}

update_formula <- function(fit, change, caller) {
  if (is.character(change)) change <- as.formula(change, caller)
  if (!inherits(change, "formula")) abort("`formula.` must be a formula, such as `. ~ . + x | .`.")
  old <- split_at_bars(fit$formula[[3]])
  change <- with_clear_brackets(change, !is_ordinary(fit))
  new <- split_at_bars(change[[length(unclass(change))]])
  if (length(old) == 1 && length(new) > 1) old <- c(old, fit$parts$incidence[[2]] %||% old)
  # A change with no `.` is a whole new right side.
  is_whole <- !"." %in% all.names(join_with_bars(new))
  side <- function(k) {
    if (k > length(new)) {
      return(old[[k]])
    }
    changed_side(if (k <= length(old)) old[[k]] else 1, without_survival(new[[k]]))
  }
  count <- if (is_whole) length(new) else max(length(old), length(new))
  rhs <- join_with_bars(lapply(seq_len(count), side))
  lhs <- if (length(unclass(change)) == 3) change[[2]] else quote(.)
  lhs <- do.call(substitute, list(lhs, list(. = fit$formula[[2]])))
  # The fit's own objects come first, but for a constant or a function that the change names.
  home <- environment(change) %||% caller
  kept <- kept_objects(fit)
  is_mentioned <- names(kept) %in% all.names(change) & vapply(kept, NROW, 1) != fit$size
  env <- list2env(kept[!(is_mentioned & vapply(names(kept), exists, NA, home))], parent = home)
  new_formula(lhs, rhs, env)
}
