# Draws of an estimate from its normal approximation.

standard_normals <- function(rows, count) matrix(rnorm(rows * count), rows, count)

# The errors of the working values in `count` draws.
normal_errors <- function(covariance, count) {
  varies <- which(diag(covariance) > 0)
  errors <- matrix(0, nrow(covariance), count)
  if (length(varies) > 0) {
    # The root of the correlations doesn't depend on units, and exists when they are singular.
    covariance <- covariance[varies, varies, drop = FALSE]
    parts <- eigen(cov2cor(covariance), symmetric = TRUE)
    root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
    errors[varies, ] <- sqrt(diag(covariance)) * root %*% standard_normals(length(varies), count)
  }
  errors
}

# Those errors as `values`, and for a step baseline the errors of its `steps`.
joint_errors <- function(estimate, count) {
  steps <- estimate$steps
  check_prediction_size(count, length(steps$time))
  if (!is.null(steps[["influence"]])) {
    both <- steps$influence %*% standard_normals(ncol(steps$influence), count)
    is_step <- seq_len(nrow(both)) > nrow(steps$slopes)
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

# Of `count` normal draws on the centred working scale, those that lie in range.
ranged_draws <- function(fit, count) {
  cohort <- native_cohort(fit, frame_design(fit, new_frame(fit, data.frame(row.names = 1L)))$design)
  estimate <- cohort$estimate
  scale <- fit$parameters$scale
  centre <- estimate[["values"]] %||% working_values(fit$coefficients, scale)
  errors <- joint_errors(estimate, count)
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
  lapply(seq_along(kept), function(k) {
    list(
      values = draws[, kept[k]], centres = estimate$centres, offsets = estimate$offsets,
      natural = natural[, k],
      steps = if (!is.null(errors$steps)) moved_steps(estimate$steps, errors$steps[, kept[k]])
    )
  })
}

# The `coefficients` of `nsim` draws that give each row of `design` a curve, and their `estimates`.
valid_draws <- function(fit, nsim, design) {
  kept <- list()
  tried <- 0
  while (length(kept) < nsim) {
    if (tried > 200 * (length(kept) + 5)) {
      abort(
        "Nearly all draws leave the model's range, so the normal approximation doesn't hold.",
        "Use `cure_boot()`, or a simpler model."
      )
    }
    count <- max(nsim - length(kept), 20)
    tried <- tried + count
    drawn <- ranged_draws(fit, count)
    kept <- c(kept, drawn[have_curves(fit, drawn, design)])
  }
  kept <- kept[seq_len(nsim)]
  coefficients <- do.call(rbind, lapply(kept, `[[`, "natural"))
  list(coefficients = `colnames<-`(coefficients, names(fit$coefficients)), estimates = kept)
}

# Tests draws against the limits that ranges don't express: a spline's survival must fall, as must
# that of kernels, and some values of phi allow only some of eta.
have_curves <- function(fit, drawn, design) {
  is_valid <- rep(TRUE, length(drawn))
  if (is.null(design) || length(drawn) == 0) {
    return(is_valid)
  }
  design$marks$given <- design$marks$until <- NULL
  design$backgrounds <- design$cycles <- design$is_at_until <- NULL
  design <- distinct_design(design)$design
  check <- function(design, times) {
    batches <- split(drawn, (seq_along(drawn) * design$rows * length(times)) %/% 1e6)
    unlist(lapply(batches, function(batch) {
      cumhaz <- repeat_design(fit, batch, design, 1, "cumhaz", times)
      rises <- cumhaz - rbind(0, cumhaz[-nrow(cumhaz), , drop = FALSE])
      rises[seq(1, nrow(cumhaz), length(times)), ] <- 0
      colSums(is.na(cumhaz) | rises < -1e-12, na.rm = TRUE) == 0
    }), use.names = FALSE)
  }
  if (!is.null(family_of(fit)$phi)) is_valid <- check(design, Inf)
  if (is_spline(fit) || is_smoothed(fit)) {
    knots <- log(fit$knots %||% fit$kernels)
    knots <- c(knots[1] - 1, knots, knots[length(knots)] + 1)
    # Without `anc` or strata all rows share the spline.
    is_shared <- !any(fit$parameters$part == "anc") && is.null(design$strata)
    shown <- thinned(design$rows, if (is_shared) 10 else Inf)
    times <- exp(approx(knots, n = 16 * (length(knots) - 1) + 1)$y)
    is_valid <- is_valid & check(select_design(design, shown), times)
  }
  is_valid
}
