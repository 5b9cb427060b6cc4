# Aliased columns: those that are constant, or that earlier columns of their part determine.

# A column is aliased if the others leave less than this share of its length unexplained. The core
# refuses columns just below it.
alias_tolerance <- 4e-6

# For each part that has aliased columns, how its other columns give them. Coefficients that are
# `fixed` take no part. Unless the baseline `has_level`, it can't stand in for a constant column.
find_aliases <- function(design, fixed, has_level) {
  design <- design$episodes %||% design
  found <- list()
  last_clear <- NULL
  for (part in design$parts) {
    is_free <- !part$names %in% fixed
    is_slope <- is_free & part$assign > 0
    is_baseline <- part$role %in% c("latency", "tvc", "anc")
    aliasing <- list(
      blocks = part$blocks[is_slope], by_stratum = is_baseline && !is.null(design$strata),
      is_centred = any(is_free & !is_slope) || (is_baseline && has_level)
    )
    # The parts often have the same columns.
    if (!any(is_slope) || identical(aliasing, last_clear)) next
    relation <- part_aliases(aliasing, part$names[is_slope], design)
    if (is.null(relation)) last_clear <- aliasing else found <- c(found, list(relation))
  }
  found
}

# Most designs show on a few of their rows that they have no aliased column.
part_aliases <- function(aliasing, columns, design) {
  for (step in unique(pmax.int(design$rows %/% c(50 + 4 * length(columns), 2e4, Inf), 1))) {
    relation <- alias_relation(aliasing, columns, design, seq.int(1, design$rows, step))
    if (is.null(relation)) break
  }
  relation
}

block_matrix <- function(blocks, rows) matrix(unlist(lapply(blocks, `[`, rows)), length(rows))

alias_levels <- function(aliasing, design, rows) {
  (if (aliasing$by_stratum) design$marks$stratum[rows]) %||% rep(1, length(rows))
}

# Which of the `columns` are `aliased` in these rows, or NULL if none is. The columns times `slopes`
# are each stratum's `constants`, to within `slack`.
alias_relation <- function(aliasing, columns, design, rows) {
  x <- block_matrix(aliasing$blocks, rows)
  level <- alias_levels(aliasing, design, rows)
  origins <- x[match(seq_len(max(level)), level), , drop = FALSE] * aliasing$is_centred
  gaps <- x - origins[level, , drop = FALSE]
  gaps[abs(gaps) <= 1e-13 * abs(x)] <- 0
  if (aliasing$is_centred) gaps <- gaps - rep(.colMeans(gaps, nrow(x), ncol(x)), each = nrow(x))
  decomposition <- if (is.finite(sum(gaps^2))) qr.default(gaps, tol = alias_tolerance)
  if (is.null(decomposition) || decomposition$rank == ncol(x)) {
    return(NULL)
  }
  is_aliased <- !seq_len(ncol(x)) %in% decomposition$pivot[seq_len(decomposition$rank)]
  slopes <- qr.coef(decomposition, gaps[, is_aliased, drop = FALSE])
  slopes[is.na(slopes)] <- 0
  slopes[is_aliased, ] <- -diag(sum(is_aliased))
  list(
    columns = columns, by_stratum = aliasing$by_stratum, aliased = columns[is_aliased],
    slopes = slopes, constants = origins %*% slopes,
    slack = 1e-4 * apply(abs(gaps) %*% abs(slopes), 2, max)
  )
}

aliased_names <- function(object) {
  as.character(unlist(lapply(object[["aliases"]], `[[`, "aliased")))
}

# Within a fit an aliased coefficient is held at 0, and users see it as NA. `values` is a vector or
# a matrix, with the coefficients' names on each of its `margins`.
with_aliased_na <- function(values, object, margins = 1) {
  aliased <- aliased_names(object)
  for (cause in names(object[["causes"]])) {
    aliased <- c(aliased, paste0(cause, ":", aliased_names(object$causes[[cause]])))
  }
  if (is.null(dim(values))) {
    return(replace(values, names(values) %in% aliased, NA))
  }
  if (1 %in% margins) values[rownames(values) %in% aliased, ] <- NA
  if (2 %in% margins) values[, colnames(values) %in% aliased] <- NA
  values
}

# The values that the user gave in `fixed`.
given_fixed <- function(object) {
  kept <- object$fixed[!names(object$fixed) %in% aliased_names(object)]
  if (length(kept) > 0) kept
}

explain_aliases <- function(object) {
  aliased <- aliased_names(object)
  if (length(aliased) > 0) {
    list(
      brief = c("There is no estimate for ", code(aliased, 1), "."),
      cause = c(
        "There is no estimate for ", code(aliased), ", so `coef()` gives NA. Such a column is ",
        "constant", if (length(strata_of(object)) > 1) " within each stratum",
        ", or follows from the other columns."
      ),
      remedy = "The other coefficients are those of the model without it."
    )
  }
}

# New rows in which an aliased column no longer follows from the others have no estimate.
warn_if_not_estimable <- function(object, design, parts) {
  is_used <- vapply(design$parts, function(part) part$target %in% part_prefix(parts), NA)
  used <- unlist(lapply(design$parts[is_used], `[[`, "names"))
  rows <- seq_len(design$rows)
  blocks <- unlist(lapply(design$parts, function(part) setNames(part$blocks, part$names)), FALSE)
  departures <- function(alias) {
    x <- block_matrix(blocks[alias$columns], rows)
    gaps <- x %*% alias$slopes - alias$constants[alias_levels(alias, design, rows), , drop = FALSE]
    is_off <- t(abs(gaps) - 1e-9 * abs(x) %*% abs(alias$slopes)) > alias$slack
    intersect(alias$aliased[rowSums(is_off) > 0], used)
  }
  off <- unlist(lapply(object[["aliases"]], departures))
  if (length(off) > 0) {
    warn(
      c("These predictions depend on ", code(off), ", which the fit could not estimate. They ",
        "take its effect to be 0."),
      "Use rows like those of the fit's data, or fit data in which that term varies.",
      "curefit_warning_aliased"
    )
  }
}
