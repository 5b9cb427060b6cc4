# The terms of each part: which can be added or dropped, and the maximum without some.

# Each of `terms` alone under its label and, with `whole`, in all its parts under its name.
term_groups <- function(terms, whole) {
  groups <- split(terms, factor(terms$label, terms$label))
  if (!whole) {
    return(groups)
  }
  together <- split(terms, factor(terms$key, unique(terms$key)))
  c(groups, setNames(together, terms$name[!duplicated(terms$key)]))
}

droppable_terms <- function(fit, scope) {
  terms <- fit_terms(fit)
  if (is.null(scope)) {
    outermost <- prefixed_labels(lapply(fit$parts, drop.scope))
    is_outermost <- terms$label %in% outermost | terms$name %in% names(tvc_labels(fit))
    return(terms[is_outermost & !terms$is_held & !terms$is_needed, ])
  }
  if (inherits(scope, "formula")) scope <- scope_labels(fit, scope)
  check_names(scope, unique(c(terms$name, terms$label)), "scope", "term")
  terms <- terms[terms$name %in% scope | terms$label %in% scope, ]
  is_varying <- terms$name %in% names(tvc_labels(fit))
  terms <- terms[!terms$is_needed | terms$label %in% scope & !any(is_varying), ]
  if (any(terms$is_needed)) {
    abort(
      c(code(terms$label[terms$is_needed][1]), " can't be dropped while its `tvc()` term stays."),
      "To test both at once, give `anova()` the fit without them."
    )
  }
  if (any(terms$is_held)) {
    not_nested(c(code(terms$label[terms$is_held]), " has a coefficient that is fixed away from 0"))
  }
  terms
}

# The terms that step() offers, but for those that `fixed` holds.
stepped_terms <- function(fit, scope) {
  terms <- fit_terms(fit)
  offered <- lapply(unmarked_labels(scope), split_label, fit = fit)
  keys <- vapply(offered, function(label) paste(label$part, term_keys(label$term)), "")
  is_offered <- paste(names(fit$parts)[terms$part], terms$key) %in% keys
  terms[is_offered & !terms$is_held & !terms$is_needed, ]
}

# A formula with one side names terms of any part, and one with several names those of each.
scope_labels <- function(fit, scope) {
  sides <- split_at_bars(scope[[length(scope)]])
  labels <- function(side, part) side_labels(changed_side(fit$parts[[part]][[2]] %||% 1, side))
  if (length(sides) == 1) {
    return(unique(unlist(lapply(names(fit$parts), labels, side = sides[[1]]))))
  }
  parts <- c("latency", "incidence", "activation")[seq_along(sides)]
  unlist(Map(\(side, part) paste0(part, "_", labels(side, part), recycle0 = TRUE), sides, parts))
}

# The maximum without these rows of fit_terms().
fit_without <- function(problem, terms) {
  gone <- unlist(terms$columns)
  reduced <- function(part) {
    part[c("names", "blocks")] <- lapply(part[c("names", "blocks")], `[`, !part$names %in% gone)
    part
  }
  is_used <- function(part) part$role != "tvc" || length(part$names) > 0
  all_reduced <- function(parts) Filter(is_used, lapply(parts, reduced))
  problem$design$parts <- all_reduced(problem$design$parts)
  if (!is.null(problem$design$episodes)) {
    problem$design$episodes$parts <- all_reduced(problem$design$episodes$parts)
  }
  problem$spec$least_nodes <- NULL
  problem$spec <- maximising_spec(problem$spec)
  problem$spec$fixed <- problem$spec$fixed[!names(problem$spec$fixed) %in% gone]
  smooths <- Filter(function(one) !any(one$names %in% gone), problem$spec$smooths)
  problem$spec$smooths <- held_like(smooths, smooths)
  result <- call_rust(rust_fit, c(problem, list(seed = 0)))
  if (result$status == "failed") result$loglik <- NA_real_
  smooths <- with_smoothness(smooths, result$smoothness)
  list(
    loglik = result$loglik, maximum = result$loglik + result$added, smooths = smooths,
    df = sum(result$standing != "fixed") - smooth_total(smooths, "lost_df"), status = result$status
  )
}

addable_labels <- function(fit, scope) {
  current <- part_labels(fit)
  if (inherits(scope, "formula")) {
    upper <- scope_by_part(fit, scope)
    next_terms <- function(current, upper) {
      side <- function(labels) terms(reformulate(c("1", labels)))
      add.scope(side(current), side(c(current, upper)))
    }
    return(prefixed_labels(Map(next_terms, current[names(upper)], upper)))
  }
  unlist(lapply(scope, function(label) {
    if (!is.null(split_label(fit, label))) {
      return(label)
    }
    main <- current[names(current) %in% c("incidence", "latency")]
    if (is_tvc(str2lang(label))) main$incidence <- NULL
    prefixed_labels(lapply(main, other_terms, labels = label))
  }))
}
