# Draws of an estimate from its normal approximation.

standard_normals <- function(rows, count) matrix(rnorm(rows * count), rows, count)

# The errors of the working values in `count` draws.
normal_errors <- function(covariance, count) {
  varies <- which(diag(covariance) > 0)
  errors <- matrix(0, nrow(covariance), count)
  if (length(varies) > 0) {
    root <- covariance_root(covariance[varies, varies, drop = FALSE])
    errors[varies, ] <- root %*% standard_normals(length(varies), count)
  }
  errors
}

# Those errors as `values`, and for a step baseline the errors of its `steps`.
# `both` may give the two together, as a root of their covariance does.
joint_errors <- function(estimate, count, both = NULL) {
  steps <- estimate$steps
  check_prediction_size(count, length(steps$time))
  if (is.null(both) && !is.null(steps[["influence"]])) {
    both <- steps$influence %*% standard_normals(ncol(steps$influence), count)
  }
  if (!is.null(both)) {
    is_step <- seq_len(nrow(both)) > nrow(both) - length(steps$time)
    values <- both[!is_step, , drop = FALSE]
    noise <- both[is_step, , drop = FALSE]
  } else {
    values <- normal_errors(estimate$covariance, count)
    noise <- if (!is.null(steps)) step_noise(steps, count)
  }
  list(values = values, steps = if (!is.null(steps)) crossprod(steps$slopes, values) + noise)
}

# Given the coefficients, each step's error is carried on to the next.
step_noise <- function(steps, count) {
  noise <- t(sqrt(steps$noise_variance) * standard_normals(length(steps$time), count))
  for (k in seq_along(steps$time)[-1]) noise[, k] <- noise[, k] + steps$carry[k] * noise[, k - 1]
  modes <- steps[["modes"]] %||% matrix(0, 0, ncol(noise))
  t(noise) + crossprod(modes, standard_normals(nrow(modes), count))
}

moved_steps <- function(steps, errors) {
  is_moved <- is.finite(steps$cumhaz) & steps$cumhaz > 0
  cumhaz <- steps$cumhaz * exp(ifelse(is_moved, errors / steps$cumhaz, 0))
  stratum <- steps[["stratum"]]
  cumhaz <- if (is.null(stratum)) cummax(cumhaz) else ave(cumhaz, stratum, FUN = cummax)
  c(
    list(cumhaz = cumhaz), steps[intersect(c("time", "stratum", "is_grouped", "is_open"),
      names(steps))]
  )
}

# `count` normal draws on the centred working scale, with NULL for those that leave the range.
ranged_draws <- function(fit, count, errors = NULL) {
  cohort <- native_cohort(fit, blank_design(fit))
  estimate <- cohort$estimate
  scale <- fit$parameters$scale
  centre <- estimate[["values"]] %||% working_values(fit$coefficients, scale)
  errors <- joint_errors(estimate, count, errors)
  draws <- centre + errors$values
  ends <- lapply(fit$parameters[c("lower", "upper")], working_values, scale)
  # The weights of any kernels follow the coefficients, and only their sum need be a hazard.
  shown <- draws[seq_along(scale), , drop = FALSE]
  is_outside <- (shown < do.call(pmin, ends) | shown > do.call(pmax, ends)) &
    shown != centre[row(shown)]
  kept <- which(colSums(is_outside) == 0)
  natural <- call_rust(rust_natural, c(cohort, list(draws = draws[, kept, drop = FALSE])))
  is_fixed <- fit$parameters$standing == "fixed"
  natural[is_fixed, ] <- fit$coefficients[is_fixed]
  replace(vector("list", count), kept, lapply(seq_along(kept), function(k) {
    list(
      values = draws[, kept[k]], centres = estimate$centres, offsets = estimate$offsets,
      natural = natural[, k],
      steps = if (!is.null(errors$steps)) moved_steps(estimate$steps, errors$steps[, kept[k]])
    )
  }))
}

# For each of some fits: the `coefficients` of `nsim` draws that give each row of its design a
# curve, and their `estimates`. Any `roots` make the fits' errors dependent.
valid_draws <- function(fits, nsim, designs, roots = list(NULL)) {
  kept <- rep(list(list()), length(fits))
  tried <- 0
  while (length(kept[[1]]) < nsim) {
    if (tried > 200 * (length(kept[[1]]) + 5)) {
      abort(
        "Nearly all draws leave the model's range, so the normal approximation doesn't hold.",
        "Use `cure_boot()`, or a simpler model."
      )
    }
    count <- max(nsim - length(kept[[1]]), 20)
    tried <- tried + count
    shared <- if (!is.null(roots[[1]])) standard_normals(ncol(roots[[1]]), count)
    drawn <- Map(fits, roots, f = function(fit, root) {
      ranged_draws(fit, count, if (!is.null(root)) root %*% shared)
    })
    valid <- which(Reduce(`&`, lapply(drawn, lengths), TRUE))
    for (k in seq_along(fits)) valid <- valid[have_curves(
      fits[[k]], drawn[[k]][valid], designs[[k]]
    )]
    kept <- Map(function(earlier, more) c(earlier, more[valid]), kept, drawn)
  }
  Map(fits, lapply(kept, `[`, seq_len(nsim)), f = function(fit, estimates) {
    coefficients <- do.call(rbind, lapply(estimates, `[[`, "natural"))
    list(coefficients = `colnames<-`(coefficients, names(fit$coefficients)), estimates = estimates)
  })
}

# Tests draws against the limits that ranges don't express: a spline's survival must fall, as must
# that of kernels, and some values of phi allow only some of eta.
have_curves <- function(fit, drawn, design) {
  is_valid <- rep(TRUE, length(drawn))
  if (is.null(design) || length(drawn) == 0) {
    return(is_valid)
  }
  if (isTRUE(fit[["is_whole"]])) {
    views <- lapply(seq_along(fit$causes), with_cause, fit = replace(fit, "is_whole", FALSE))
    designs <- lapply(seq_along(views), design_of_cause, design = design)
    return(Reduce(`&`, Map(have_curves, views, list(drawn), designs)))
  }
  design$marks$given <- design$marks$until <- NULL
  design$backgrounds <- design$cycles <- design$is_at_until <- NULL
  design <- replace(distinct_design(design)$design, "is_unchanged", TRUE)
  check <- function(design, times) {
    batches <- split(drawn, (seq_along(drawn) * design$rows * length(times)) %/% 1e6)
    unlist(lapply(batches, function(batch) {
      cumhaz <- repeat_design(fit, batch, design, 1, "cumhaz", times)
      rises <- cumhaz - rbind(0, cumhaz[-nrow(cumhaz), , drop = FALSE])
      rises[seq(1, nrow(cumhaz), length(times)), ] <- 0
      colSums(is.na(cumhaz) | rises < -1e-12, na.rm = TRUE) == 0
    }), use.names = FALSE)
  }
  if (any(fit$parameters$part == "phi")) is_valid <- check(design, Inf)
  if (is_custom(fit$dist)) {
    is_valid <- is_valid & check(select_design(design, thinned(design$rows, 10)), exp(-14:14))
  }
  if (is_spline(fit) || is_smoothed(fit)) is_valid <- is_valid & check_at_knots(fit, design, check)
  is_valid
}

check_at_knots <- function(fit, design, check) {
  knots <- log(fit$knots %||% fit$kernels)
  knots <- c(knots[1] - 1, knots, knots[length(knots)] + 1)
  # Without `anc` or strata all rows share the spline.
  is_shared <- !any(fit$parameters$part == "anc") && is.null(design$strata)
  shown <- thinned(design$rows, if (is_shared) 10 else Inf)
  check(select_design(design, shown), exp(approx(knots, n = 16 * (length(knots) - 1) + 1)$y))
}
