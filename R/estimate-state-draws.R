# The uncertainty of several states, from that of their members.

# "wald", "draws" or "none".
uncertainty_kind <- function(system) {
  leaves <- lapply(system$members, `[[`, "estimate")
  is_unknown <- function(x) inherits(x, "cure_path") || (inherits(x, "cure_model") && is_fitted(x))
  if (any(vapply(leaves, is_unknown, NA))) {
    return("none")
  }
  is_single <- !anyDuplicated(vapply(system$members, `[[`, 1, "law")) &&
    !has_uncertain_values(system)
  if (is_single && all(vapply(leaves, inherits, NA, c("cure_fit", "cure_model")))) {
    "wald"
  } else {
    "draws"
  }
}

# Bootstraps that resampled the same subjects in the same way.
have_paired_draws <- function(estimates) {
  estimates <- lapply(estimates, scenario_content)
  keys <- lapply(estimates, function(x) if (inherits(x, "cure_boot")) x[["resampling"]])
  is_in_step <- function(x) {
    matched <- shared_subjects(list(estimates[[1]]$fit, x$fit))
    identical(matched[[1]], matched[[2]]) && length(matched[[1]]) == nrow(x$fit$model)
  }
  length(keys) > 1 && !is.null(keys[[1]]) && length(unique(keys)) == 1 &&
    all(vapply(estimates[-1], is_in_step, NA))
}

usable_pairs <- function(boots) {
  Reduce(`&`, lapply(boots, function(boot) scenario_content(boot)$status != "failed"))
}

# The `coefficients` of `nsim` draws, and their `estimates` as Rust takes them.
state_draws <- function(x, system, plan, nsim, seed) {
  members <- system$members
  design <- plan$whole %||% plan$design
  designs <- lapply(
    seq_along(members), function(k) if (!is.null(design)) linked_design(design, "members", k)
  )
  laws <- vapply(members, `[[`, 1, "law")
  # For each law, the member that each draw comes from.
  sources <- lapply(split(seq_along(members), laws), function(rows) {
    rows[draw_sources(vapply(members[rows], `[[`, 1, "weight"), nsim, member_seed(seed, rows[1]))]
  })
  counts <- tabulate(unlist(sources), length(members))
  drawn <- vector("list", length(members))
  for (set in x$shared) {
    fits <- lapply(members[set$positions], `[[`, "fit")
    drawn[set$positions] <- normal_draws(
      fits, nsim, designs[set$positions], seed, set$roots, set$positions[1]
    )
  }
  if (isTRUE(x$is_paired)) {
    usable <- which(usable_pairs(x$estimates))[seq_len(nsim)]
    drawn <- lapply(lapply(x$estimates, scenario_content), replicate_draws, usable = usable)
  }
  for (k in which(lengths(drawn) == 0 & counts > 0)) {
    drawn[[k]] <- in_member(
      names(x$estimates)[laws[k]], member_draws(members[[k]], designs[[k]], counts[k], seed, k)
    )
  }
  estimates <- matrix(list(list()), length(members), nsim)
  for (k in which(counts > 0)) estimates[k, sources[[laws[k]]] == k] <- drawn[[k]]$estimates
  coefficients <- Map(sources, names(x$estimates), f = function(source, name) {
    joined <- joined_coefficients(lapply(drawn, `[[`, "coefficients"), source)
    if (x$graph$structure != "joint") {
      colnames(joined) <- paste0(name, ":", colnames(joined), recycle0 = TRUE)
    }
    joined
  })
  list(
    coefficients = do.call(cbind, unname(coefficients)),
    estimates = lapply(seq_len(nsim), function(draw) list(members = estimates[, draw]))
  )
}

normal_draws <- function(fits, nsim, designs, seed, roots = list(NULL), position = 1) {
  for (fit in fits) refuse_irregular(fit, "draw from")
  stream <- replicate_seed(member_seed(seed, position), 0)
  with_seed(stream, valid_draws(fits, nsim, designs, roots), fixed_kind = TRUE)
}

member_draws <- function(member, design, nsim, seed, position) {
  x <- member$estimate
  if (inherits(x, "cure_fit")) {
    return(normal_draws(list(member$fit), nsim, list(design), seed, position = position)[[1]])
  }
  if (!is.finite(held_draws(x))) {
    fit <- member$fit
    if (is_fitted(fit)) warn_of_constant_draws()
    return(list(
      coefficients = t(fit$coefficients)[rep(1, nsim), , drop = FALSE],
      estimates = rep(list(native_estimate(fit)), nsim)
    ))
  }
  target <- planned_target(design_plan(blank_design(member$fit), "cure"))
  drawn <- estimate_draws(x, target, nsim, seed)
  # Chains or replicates that were made with one seed move together.
  order <- with_seed(replicate_seed(seed, position), sample.int(nsim), fixed_kind = TRUE)
  own <- names(member$fit$coefficients)
  list(
    coefficients = drawn$coefficients[order, own, drop = FALSE], estimates = drawn$estimates[order]
  )
}

# Each fit's own survival at the last time shows whether the normal approximation holds for it.
warn_of_poor_members <- function(system, plan, class) {
  if (is.null(plan$design)) {
    return(invisible())
  }
  rows <- thinned(plan$design$rows, 2)
  for (k in seq_along(system$members)) {
    fit <- system$members[[k]]$estimate
    if (!inherits(fit, "cure_fit") || !holds_data(fit) || system$members[[k]]$weight < 0.2) next
    design <- select_design(linked_design(plan$design, "members", k), rows)
    own <- design_plan(design, "survival", max(plan$axis$at))
    fit$scenario <- NULL
    limits <- lapply(c("wald", "auto"), function(interval) {
      found <- suppressWarnings(likelihood_limits(fit, own, qnorm(0.975), interval))
      cbind(found$lower, found$upper)
    })
    gaps <- abs(limits[[1]] - limits[[2]])
    if (!isTRUE(all(gaps <= pmax(0.02, 0.2 * (limits[[2]][, 2] - limits[[2]][, 1]))))) {
      states <- system$graph$states
      law <- system$members[[k]]$law
      name <- if (is_partition(system$graph)) c("pfs", "os")[law] else states[system$graph$to[law]]
      warn(
        c("The normal approximation is poor for the fit of ", quoted(name), ", so the uncertainty ",
          "of these results may be missing or wrong."),
        "Use `cure_boot()` or `cure_bayes()` in place of the fits.", class
      )
    }
  }
}
