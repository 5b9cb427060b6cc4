# Several states as one fit. It has the subjects of one of its `members`, so that populations are
# made as for any fit. Each member has a `fit`, and its `weight` in the `law` of one transition.

new_system <- function(x) {
  is_joined <- x$graph$structure == "joint"
  members <- unlist(recursive = FALSE, lapply(seq_along(x$estimates), function(k) {
    leaves <- leaf_members(x$estimates[[k]])
    Map(leaves$estimates, leaves$weights, f = function(leaf, weight) {
      fit <- estimate_point(leaf)
      if (is_joined) fit$is_whole <- TRUE
      list(estimate = leaf, fit = fit, law = as.double(k), weight = weight)
    })
  }))
  fits <- lapply(members, `[[`, "fit")
  variables <- variables_of(fits)
  is_first <- is_partition(x$graph) | x$graph$from[vapply(members, `[[`, 1, "law")] == 1
  system <- leading_fit(fits[is_first], variables)
  system[c("causes", "events", "steps", "is_all_cause", "is_whole", "scenario")] <- NULL
  levels <- unlist(unname(lapply(c(fits, fits[[1]][["causes"]]), `[[`, "xlevels")), FALSE)
  system[c("variables", "xlevels")] <- list(variables, levels[!duplicated(names(levels))])
  system[c("members", "graph")] <- list(unname(members), x$graph)
  relative <- Find(has_life_table, fits)
  if (!is.null(relative)) {
    system$arguments[c("ratetable", "smr", "scale")] <- remembered_population(relative)[c(
      "table", "smr", "scale"
    )]
    system$extras[c("rmap", "smr")] <- list(relative$extras[["rmap"]], relative$extras[["smr"]])
  }
  if (inherits(x, "cure_causes")) system <- with_all_causes(system, x, fits)
  unclass(system)
}

# The largest of the fits that has all the `variables`. If none has, the system holds no data.
leading_fit <- function(fits, variables) {
  size <- function(fit) {
    has_all <- holds_data(fit) &&
      !any(vapply(lapply(variables, raw_variable, fit = fit), is.null, NA))
    if (has_all) nrow(fit$model) else 0
  }
  sizes <- vapply(fits, size, 1)
  fit <- fits[[which.max(sizes)]]
  if (max(sizes) == 0 && holds_data(fit)) {
    fit$digest <- list(follow_up = follow_up(fit))
    fit$model <- empty_frame(fit$model)
  }
  fit
}

with_all_causes <- function(system, x, fits) {
  if (holds_data(system)) system$model <- fits[[1]][["events"]] %||% all_events(fits)
  system[c("loglik", "df", "status")] <- list(x$loglik, x$df, x$status)
  system
}

# Whether its curve is one of the hazard in excess of a background.
needs_background <- function(fit) is_relative(fit) || has_floor(fit)

# The member that knows the unit of time, and any background.
background_source <- function(system) {
  fits <- single_fits(system)
  fit <- Find(is_relative, fits) %||% Find(has_floor, fits) %||%
    Find(function(one) length(one[["scenario"]]$smr) > 0, fits) %||% Find(
    Negate(is.null), fits[lengths(lapply(fits, time_scale)) > 0]
  )
  replace(fit %||% fits[[1]], "is_all_cause", list(NULL))
}

# Where background deaths come from (`exposed`) and lead to (`death`). A fit of relative survival
# leaves them out, and beside such a fit any other that leads to death already has them.
background_exposure <- function(system) {
  graph <- system$graph
  laws <- vapply(system$members, `[[`, 1, "law")
  relative <- unique(
    laws[vapply(system$members, function(member) needs_background(member$fit), NA)]
  )
  if (is_partition(graph)) {
    return(list(exposed = if (length(relative) > 0) relative else c(1, 2), death = 3))
  }
  death <- if (length(relative) > 0) graph$to[relative[1]] else death_state(graph)
  counted <- if (length(relative) > 0) graph$from[setdiff(which(graph$to == death), relative)]
  list(exposed = setdiff(graph$from, counted), death = as.double(death))
}

# What Rust needs for the rows of a system's `design`.
native_system <- function(system, design) {
  members <- lapply(seq_along(system$members), function(k) {
    member <- system$members[[k]]
    check_has_estimate(member$fit)
    c(
      native_cohort(member$fit, linked_design(design, "members", k), design),
      member[c("law", "weight")]
    )
  })
  design$episodes <- NULL
  list(graph = system$graph, members = members, design = design, threads = fit_threads(system))
}

# For each member, a root of its covariance, on columns that are common to all of them.
system_roots <- function(x, system) {
  alone <- setdiff(seq_along(system$members), unlist(lapply(x$shared, `[[`, "positions")))
  sets <- c(x$shared, lapply(alone, function(k) {
    list(positions = k, roots = list(own_root(system$members[[k]]$fit)))
  }))
  widths <- vapply(sets, function(set) ncol(set$roots[[1]]), 1)
  roots <- list()
  for (k in seq_along(sets)) {
    roots[sets[[k]]$positions] <- lapply(sets[[k]]$roots, function(root) {
      wide <- matrix(0, nrow(root), sum(widths) + 1)
      wide[, sum(widths[seq_len(k - 1)]) + seq_len(widths[k])] <- root
      list(root = wide, rows = nrow(root))
    })
  }
  roots
}

# For each transition, a fit whose response has that transition as its event.
observed_fits <- function(system) {
  laws <- vapply(system$members, `[[`, 1, "law")
  fits <- lapply(system$members[!duplicated(laws)], `[[`, "fit")
  if (system$graph$structure == "joint") fits[[1]]$causes else fits
}
