# A fit's predictions as emmeans takes them: `X %*% bhat`, with the covariance `V` of `bhat`.

linear_basis <- function(fit, design, part, covariance, holds_offset) {
  if (part == "latency" && is_time_varying(fit)) {
    abort(
      "With `tvc()` the latency part has no single hazard ratio.",
      "Use `mode = \"survival\"`, or `predict(type = \"lp\", times = )`."
    )
  }
  in_part <- fit$parameters$part == part
  known <- has_variance(fit)
  variance <- matrix(NA_real_, length(in_part), length(in_part))
  variance[known, known] <- covariance_of(covariance, names(fit$coefficients), known)
  link <- switch(part, incidence = fit$link, activation = "logit", latency = "log")
  label <- switch(part,
    incidence = if (link == "log") "eta" else "susceptible", activation = "active",
    latency = "ratio"
  )
  columns <- design$parts[names(fit$parts) == part]
  basis <- list(
    X = design_matrix(columns, design$rows),
    bhat = unname(fit$coefficients[in_part]), V = variance[in_part, in_part, drop = FALSE],
    misc = list(tran = link, inv.lbl = label, initMesg = part_titles(fit)[[part]])
  )
  if (part == "latency" && fit$effect == "probit") basis$misc[c("tran", "inv.lbl")] <- NULL
  # emmeans' counterfactuals would leave the offset out.
  if (holds_offset) with_constant(basis, columns[[1]]$offset %||% 0) else basis
}

# Adds known `values` to the predictions, as a column whose coefficient is exactly 1.
with_constant <- function(basis, values) {
  basis$X <- cbind(basis$X, values, deparse.level = 0)
  basis$bhat <- c(basis$bhat, 1)
  basis$V <- rbind(cbind(basis$V, numeric(nrow(basis$V))), 0)
  basis$misc$offset.mult <- 0
  basis
}

predicted_basis <- function(fit, design, type, at, offset, is_shared) {
  linked <- function(design) linked_predictions(fit, design, type, at)
  is_linear <- type == "cure" && fit$link == "logit" && !is_destructive(fit)
  is_linear <- is_linear && !"incidence" %in% random_parts(fit)
  basis <- if (is_linear && fit$status == "converged") {
    logit_cure_basis(fit, design)
  } else if (is_shared) {
    shared_basis(fit, design, linked)
  } else {
    distinct_basis(design, linked)
  }
  # emmeans will add the offset once more.
  if (!is.null(offset) && offset != 0) basis <- with_constant(basis, -offset)
  basis$misc <- list(offset.mult = 0, initMesg = paste0(
    "Predictions of ", if (is_relative(fit)) "relative ", type,
    if (type != "cure") paste(" at time", at)
  ))
  if (type != "rmst") basis$misc <- c(basis$misc, list(tran = "logit", inv.lbl = type))
  basis
}

# The logit of cure is then minus the incidence predictor. Said so, emmeans sees which contrasts are
# 0 by the model's form, as joint_tests() needs.
logit_cure_basis <- function(fit, design) {
  has_offset <- !is.null(attr(fit$parts$incidence, "offset"))
  basis <- linear_basis(fit, design, "incidence", fit$vcov, has_offset)
  basis$X <- -basis$X
  basis
}

# The `estimate` and `covariance` of the rows' predictions, on the scale of the means.
linked_predictions <- function(fit, design, type, at) {
  values <- average_design(fit, design, 1, type, at)
  if (type == "rmst") {
    return(values)
  }
  slope <- 1 / (values$estimate * (1 - values$estimate))
  list(estimate = qlogis(values$estimate), covariance = values$covariance * outer(slope, slope))
}

# Each distinct prediction acts as a coefficient of its own.
distinct_basis <- function(design, linked) {
  distinct <- distinct_design(design)
  values <- linked(distinct$design)
  list(
    X = diag(length(distinct$rows))[distinct$pattern, , drop = FALSE],
    bhat = values$estimate, V = values$covariance
  )
}

# Counterfactuals combine several grids, which must share their coefficients. To first order the
# predictions vary in a few directions only, and those of some of the fit's own rows span them all.
shared_basis <- function(fit, design, linked) {
  anchors <- anchor_rows(fit)
  anchored <- seq_len(anchors$rows)
  refuse <- function() {
    abort("`counterfactuals` can't carry this fit's uncertainty.", "Use `cure_average()`.")
  }
  covariance <- linked(anchors)$covariance
  if (!all(is.finite(covariance))) refuse()
  axes <- eigen(covariance, symmetric = TRUE)
  is_kept <- axes$values > 1e-12 * axes$values[1]
  root <- t(t(axes$vectors[, is_kept, drop = FALSE]) / sqrt(axes$values[is_kept]))
  batch <- function(rows) {
    values <- linked(stack_designs(anchors, select_design(design, rows)))
    slopes <- values$covariance[-anchored, anchored, drop = FALSE] %*% root
    variance <- diag(values$covariance)[-anchored]
    if (!isTRUE(all(abs(rowSums(slopes^2) - variance) <= 1e-4 * variance))) refuse()
    cbind(values$estimate[-anchored], slopes)
  }
  rows <- seq_len(design$rows)
  table <- do.call(rbind, lapply(split(rows, rows %/% 300), batch))
  basis <- list(X = table[, -1, drop = FALSE], bhat = numeric(ncol(root)), V = diag(ncol(root)))
  with_constant(basis, table[, 1])
}

# Some of the fit's rows, each column moved a little at random, to vary in every direction.
anchor_rows <- function(fit) {
  design <- unfolded_design(fit_design(fit))
  count <- 4 * length(fit$coefficients) + 20
  anchors <- select_design(design, rep_len(thinned(design$rows, count), count))
  moved <- function(column, all) {
    if (!is.null(column)) 0.8 * column + 0.2 * runif(count, min(all), max(all))
  }
  with_seed(1, fixed_kind = TRUE, for (k in seq_along(design$parts)) {
    anchors$parts[[k]]$blocks <- Map(moved, anchors$parts[[k]]$blocks, design$parts[[k]]$blocks)
  })
  anchors
}

stack_designs <- function(first, second) {
  first$parts <- Map(first$parts, second$parts, f = function(part, other) {
    part$blocks <- Map(c, part$blocks, other$blocks)
    part["offset"] <- list(c(part$offset, other$offset))
    part
  })
  first$marks <- if (!is.null(first$strata)) Map(c, first$marks["stratum"], second$marks["stratum"])
  first$rows <- first$rows + second$rows
  first
}

# emmeans wants NA for what is open, no rows for it in V, and a basis of what can't be estimated.
estimable_basis <- function(basis) {
  is_open <- !is.finite(diag(basis$V)) | !is.finite(basis$bhat)
  basis$bhat[is_open] <- NA
  basis$V <- basis$V[!is_open, !is_open, drop = FALSE]
  basis$nbasis <- if (any(is_open)) diag(length(is_open))[, is_open, drop = FALSE] else matrix(NA)
  basis
}
