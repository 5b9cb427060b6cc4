# Where a refit's data and variables come from: those that the fit kept, or the user's own.

kept_extras <- function(fit, data, home = NULL) {
  lapply(setNames(nm = names(fit$extras)), function(name) {
    kept <- fit$extras[[name]]
    evaluate_extra(kept$expression, name, data, list(renewed_scope(kept$scope, home)))
  })
}

kept_objects <- function(fit) as.list(environment(fit$terms), all.names = TRUE)

# The same scope, with the values that `home` has now.
renewed_scope <- function(scope, home) {
  if (is.null(scope) || is.null(home)) {
    return(scope)
  }
  objects <- as.list(scope, all.names = TRUE)
  renewed <- intersect(names(scope), names(home))
  objects[renewed] <- mget(renewed, home)
  list2env(objects, parent = parent.env(scope))
}

# The `data` to refit, and the `home` from which to renew the other variables, if any. Rows would
# fall out of line if some variables were renewed and others kept. And a name may since have come to
# mean other data, so it is trusted only where it must be.
data_source <- function(fit, formula, caller, given) {
  home <- if (fit$made_at_top) globalenv() else caller
  scopes <- lapply(unname(fit$extras), function(extra) as.list(extra$scope))
  outside <- Filter(function(x) NROW(x) == fit$size, c(kept_objects(fit), unlist(scopes, FALSE)))
  is_there <- names(outside) %in% names(home)
  if (length(given) > 0) {
    if (!fit$made_at_top) check_unchanged(outside[is_there], home)
    data <- as_plain_data(given$data)
    return(list(data = data, is_given = TRUE, home = if (fit$made_at_top) home))
  }
  live <- if (is.name(fit$call$data)) get0(as.character(fit$call$data), home)
  if (all(is_there) && is_live_wanted(fit, formula, live)) {
    return(list(data = as_plain_data(live), home = home))
  }
  list(data = fit$data)
}

is_live_wanted <- function(fit, formula, live) {
  lacking <- setdiff(all.vars(formula), c(names(fit$data), all.vars(fit$formula), "."))
  is_same <- is.null(fit$data) || (is.data.frame(live) && all(names(fit$data) %in% names(live)))
  is_same && (fit$made_at_top || any(lacking %in% names(live)))
}

# A name may have moved on to other values, as it does in a loop, and the refit would look right.
warn_of_changes <- function(fit, formula, data, home) {
  if (is.null(home)) {
    return(invisible())
  }
  scopes <- lapply(unname(fit$extras), function(extra) as.list(extra$scope))
  kept <- c(as.list(environment(formula)), unlist(scopes, FALSE))
  expressions <- c(formula, fit$arguments$anc, lapply(fit$extras, `[[`, "expression"))
  used <- unlist(lapply(expressions, all.vars))
  kept <- kept[names(kept) %in% intersect(used, names(home))]
  is_same <- function(k) identical(kept[[k]], home[[names(kept)[k]]])
  changed <- names(kept)[!vapply(seq_along(kept), is_same, NA)]
  columns <- intersect(used, names(fit$data))
  if (!is.null(data) && !identical(.subset(data, columns), .subset(fit$data, columns))) {
    changed <- c(deparse1(fit$call$data), changed)
  }
  if (length(changed) > 0) {
    warn(
      c(code(unique(changed)), " changed after this fit was made; `update()` uses the new values."),
      "Pass `data` to say which rows are meant, or call `cure_fit()` again.",
      "curefit_warning_changed"
    )
  }
}

check_unchanged <- function(kept, home) {
  for (name in names(kept)) {
    if (!identical(kept[[name]], home[[name]])) {
      abort(
        c(code(name), " is not in `data`, and is no longer what the fit used."),
        "Make it a column of `data`, or call `cure_fit()` again."
      )
    }
  }
}
