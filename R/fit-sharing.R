# Fits to the same subjects: which those are, and the errors that the fits then share.
#
# An estimate's error is about the sum of its subjects' influences. So two fits' covariance is the
# sum of the products of those, as when their estimating equations are stacked.

# The positions in each of two fits of the subjects that they share, or NULL.
shared_subjects <- function(fits) {
  if (!all(vapply(fits, holds_data, NA))) {
    return(NULL)
  }
  outcomes <- lapply(fits, function(fit) response_table(fit$model)[c("entry", "left", "right")])
  columns <- intersect(names(fits[[1]]$data), names(fits[[2]]$data))
  agree <- function(tables, positions) {
    values <- Map(
      function(table, rows) lapply(take_rows(table, rows), as.vector), tables, positions
    )
    length(values[[1]]) > 0 && length(positions[[1]]) > 0 && identical(values[[1]], values[[2]])
  }
  matched <- matched_by_id(fits)
  if (!is.null(matched)) {
    return(matched)
  }
  labels <- lapply(fits, function(fit) rownames(fit$model))
  named <- lapply(labels, match, x = intersect(labels[[1]], labels[[2]]))
  if (agree(outcomes, named) || agree(lapply(fits, fit_variables, columns), named)) {
    return(named)
  }
  # The same outcomes in another order. Ties are put in the order of the covariates.
  covariates <- intersect(columns, c(fits[[1]]$variables, fits[[2]]$variables))
  sorted <- Map(fits, outcomes, f = function(fit, outcome) {
    keys <- c(outcome, Filter(function(x) is.null(dim(x)), fit_variables(fit, covariates)))
    do.call(order, unname(keys))
  })
  if (agree(outcomes, sorted)) sorted
}

# As shared_subjects(), by the fits' `id`, or by a column with such a name. The covariates that both
# have must agree too, since two trials may each number their subjects from 1.
matched_by_id <- function(fits) {
  columns <- intersect(names(fits[[1]]$data), names(fits[[2]]$data))
  named <- grep("^(id|.*[._]id|(patient|subject|usubj|subj|pat)[._]?(id|no)?)$", columns, TRUE)
  ids <- lapply(fits, function(fit) {
    label_column(fit, "id") %||% if (length(named) > 0) fit_variables(fit, columns[named[1]])[[1]]
  })
  both <- intersect(ids[[1]], ids[[2]])
  if (length(both) == 0 || any(vapply(ids, anyDuplicated, 1) > 0)) {
    return(NULL)
  }
  matched <- lapply(ids, match, x = both)
  outcomes <- unlist(lapply(fits, function(fit) all.vars(fit$formula[[2]])))
  alike <- Map(fits, matched, f = function(fit, rows) {
    lapply(take_rows(fit_variables(fit, setdiff(columns, outcomes)), rows), as.vector)
  })
  is_same <- unlist(Map(identical, alike[[1]], alike[[2]]))
  varies <- vapply(alike[[1]], function(values) length(unique(values)) > 1, NA)
  is_covariate <- names(is_same) %in% c(fits[[1]]$variables, fits[[2]]$variables)
  if (all(is_same[is_covariate]) && mean(is_same[varies]) > 0.5) matched
}

# The symmetric root of a covariance, or of its inverse if `power` is -1. Its rows are scaled first,
# so that it doesn't depend on units.
covariance_root <- function(covariance, power = 1, sizes = sqrt(diag(covariance))) {
  sizes[!sizes > 0 | is.na(sizes)] <- 1
  scaled <- covariance / tcrossprod(sizes)
  if (length(scaled) == 0) {
    return(scaled)
  }
  parts <- eigen(replace(scaled, !is.finite(scaled), 0), symmetric = TRUE)
  roots <- ifelse(
    parts$values > (power < 0) * 1e-12 * parts$values[1], abs(parts$values)^(power / 2), 0
  )
  root <- parts$vectors %*% (roots * t(parts$vectors))
  if (power > 0) sizes * root else t(t(root) / sizes)
}

# A matrix whose product with independent standard normals is a fit's error, as Rust takes it.
own_root <- function(fit) {
  estimate <- native_estimate(fit)
  size <- length(estimate[["values"]] %||% estimate$coefficients)
  estimate$steps[["influence"]] %||% covariance_root(estimate$covariance %||% diag(0, size))
}

# For each set of fits that share subjects: their `positions`, and their `roots` on common columns.
shared_roots <- function(estimates) {
  is_usable <- function(x) inherits(x, "cure_fit") && holds_data(x) && x$status != "failed"
  left <- which(vapply(estimates, is_usable, NA))
  has_units <- function(fit) !is.null(label_column(fit, "cluster") %||% label_column(fit, "group"))
  left <- left[order(!vapply(estimates[left], has_units, NA))]
  sets <- list()
  while (length(left) > 1) {
    first <- estimates[[left[1]]]
    matches <- lapply(estimates[left], function(fit) shared_subjects(list(first, fit)))
    is_shared <- replace(lengths(matches) > 0, 1, TRUE)
    if (sum(is_shared) > 1) {
      roots <- stacked_roots(estimates[left[is_shared]], matches[is_shared])
      sets <- c(sets, list(list(positions = left[is_shared], roots = roots)))
    }
    left <- left[!is_shared]
  }
  sets
}

# `matches` holds each fit's subjects against the first fit's.
stacked_roots <- function(fits, matches) {
  first <- label_column(fits[[1]], "cluster") %||% label_column(fits[[1]], "group")
  first <- as.integer(first %||% seq_len(nrow(fits[[1]]$model)))
  counts <- vapply(fits, function(fit) nrow(fit$model), 1)
  units <- Map(matches, counts, cumsum(counts), f = function(matched, count, after) {
    replace(after + seq_len(count), matched[[2]], first[matched[[1]]])
  })
  # Several units may count as one, which keeps a long baseline's influence small.
  steps <- max(vapply(fits, function(fit) length(fit$steps$time), 1))
  all <- unique(unlist(units))
  count <- min(length(all), max(2e6 %/% steps, 200))
  roots <- Map(fits, units, f = function(fit, units) {
    unit_root(fit, (match(units, all) - 1) %% count + 1, count)
  })
  stacked <- do.call(rbind, unname(roots))
  if (nrow(stacked) < count) stacked <- triangular_root(stacked)
  owner <- rep(seq_along(roots), vapply(roots, nrow, 1))
  lapply(seq_along(roots), function(k) stacked[owner == k, , drop = FALSE])
}

# The influence of each of `count` units. It is scaled to give the fit's own covariance, unless a
# Cox baseline is part of it.
unit_root <- function(fit, units, count) {
  problem <- native_problem(fit)
  problem$design$marks$cluster <- as.double(units)
  found <- call_rust(rust_influence, problem)
  root <- cbind(found, matrix(0, nrow(found), count - ncol(found)))
  if (has_counts(fit) && !is_robust(fit) && !anyDuplicated(units)) {
    # A whole weight stands for so many independent people.
    root[, units] <- t(t(root[, units, drop = FALSE]) / sqrt(row_weights(fit)))
  }
  if (is_stepwise(fit)) {
    return(root)
  }
  covariance <- problem$estimate$covariance
  whitening <- covariance_root(tcrossprod(root), -1, sqrt(diag(covariance)))
  covariance_root(covariance) %*% whitening %*% root
}
