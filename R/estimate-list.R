# A named list of estimates as one estimate. A contrast compares each of them with the first.

# nolint start: object_name_linter. These are methods.

#' @export
as_estimate.list <- function(x, argument = "fit") {
  if (length(x) == 0 || !has_distinct_names(x)) {
    abort(
      c(
        code(argument),
        " must be an estimate, or a list of estimates that each have their own name."
      ),
      "For example: `list(control = fit1, treated = fit2)`."
    )
  }
  estimates <- Map(as_estimate, x, paste0(argument, "$", names(x)))
  if (any(vapply(estimates, inherits, NA, "cure_list"))) {
    abort(
      c(code(argument), " has a list within it."), "Give one list, with a name for each estimate."
    )
  }
  structure(list(estimates = estimates), class = c("cure_list", "cure_estimate"))
}

#' @export
estimate_members.cure_list <- function(x) list(estimates = x$estimates)

#' @export
own_curve.cure_list <- function(x, cause) {
  replace(x, "estimates", list(lapply(x$estimates, own_curve, cause)))
}

#' @export
estimate_fit.cure_list <- function(x) estimate_fit(x$estimates[[1]])

#' @export
estimate_values.cure_list <- function(x, target, level, interval) {
  apart <- without_contrast(target, x)
  tables <- Map(x$estimates, names(x$estimates), f = function(member, name) {
    in_member(name, estimate_values(member, apart, level, interval))
  })
  if (!has_contrast(target)) {
    return(stacked_by_model(tables))
  }
  contrasts <- lapply(setNames(nm = names(tables)[-1]), function(name) {
    pair <- c(name, names(tables)[1])
    values <- paired_contrast(x$estimates[pair], tables[pair], target, level, interval)
    with_values(contrast_table(tables[pair], target$contrast), values)
  })
  stacked_by_model(contrasts)
}

#' @export
estimate_draws.cure_list <- function(x, target, nsim, seed) {
  seed <- draw_seed(seed)
  apart <- without_contrast(target, x)
  drawn <- Map(x$estimates, names(x$estimates), f = function(member, name) {
    source <- Position(function(other) have_same_source(other, member), x$estimates)
    in_member(name, separate_draws(member, apart, nsim, seed, source))
  })
  coefficients <- Map(drawn, names(drawn), f = function(one, name) {
    `colnames<-`(one$coefficients, paste0(name, ":", colnames(one$coefficients), recycle0 = TRUE))
  })
  tables <- lapply(drawn, `[[`, "table")
  values <- lapply(drawn, `[[`, "values")
  if (has_contrast(target)) {
    for (k in seq_along(drawn)[-1]) warn_if_unpaired(x$estimates[c(k, 1)])
    tables <- lapply(setNames(nm = names(tables)[-1]), function(name) {
      contrast_table(tables[c(name, names(tables)[1])], target$contrast)
    })
    values <- lapply(values[-1], contrasted, values[[1]], target$contrast)
  }
  list(
    coefficients = do.call(cbind, unname(coefficients)), table = stacked_by_model(tables),
    values = do.call(rbind, unname(values))
  )
}

# The estimates are taken to be independent.
#' @export
estimate_moments.cure_list <- function(x, targets) {
  each <- lapply(x$estimates, estimate_moments, lapply(targets, without_contrast, x))
  if (any(lengths(each) == 0)) {
    return(NULL)
  }
  estimate <- unlist(lapply(each, `[[`, "estimate"), use.names = FALSE)
  # By row of a table, subgroup and member.
  size <- length(estimate) / length(each) / length(targets)
  positions <- array(seq_along(estimate), c(size, length(targets), length(each)))
  covariance <- matrix(0, length(estimate), length(estimate))
  for (k in seq_along(each)) covariance[positions[, , k], positions[, , k]] <- each[[k]]$covariance
  in_table_order <- function(members) c(aperm(positions[, , members, drop = FALSE], c(1, 3, 2)))
  contrast_moments(
    list(estimate = estimate, covariance = covariance), in_table_order(-1),
    in_table_order(rep(1, length(each) - 1)), targets[[1]]$contrast
  )
}

#' @export
held_draws.cure_list <- function(x) min(vapply(x$estimates, held_draws, 1))

# nolint end

without_contrast <- function(target, x) {
  if (has_contrast(target)) {
    if (length(x$estimates) < 2) abort("A contrast needs at least two estimates in the list.")
    target$contrast <- "none"
  }
  target
}

# Posteriors or bootstraps that were made with one seed have draws that move together, so all but
# the first are shuffled.
separate_draws <- function(member, target, nsim, seed, position) {
  seed <- member_seed(seed, position)
  drawn <- estimate_draws(member, target, nsim, seed)
  # Normal draws need no shuffle, and a scenario's uncertain values must stay in step.
  keeps_order <- !is.finite(held_draws(member)) && has_uncertain_values(estimate_fit(member))
  if (position > 1 && !keeps_order) {
    order <- with_seed(replicate_seed(seed, 1), sample.int(nsim), fixed_kind = TRUE)
    drawn$coefficients <- drawn$coefficients[order, , drop = FALSE]
    drawn$values <- drawn$values[, order, drop = FALSE]
  }
  drawn
}

# The first of two named tables, labelled as its contrast with the second.
contrast_table <- function(tables, contrast) {
  if (!identical(tables[[1]]$.type, tables[[2]]$.type)) {
    abort(
      c(
        "Only one of ", quoted(names(tables)),
        " has a background, so they predict different things."
      ),
      "Fit both with a life table, or both without one."
    )
  }
  table <- tables[[1]]
  label <- contrast_label(names(tables)[1], names(tables)[2], contrast)
  joined_table(list(table, data.frame(.contrast = rep(label, nrow(table)))))
}
