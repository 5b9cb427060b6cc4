#' Draw coefficients and curves for probabilistic sensitivity analysis
#'
#' Draws coefficients from the normal approximation to their distribution, and predicts with each
#' draw.
#'
#' Positive parameters are drawn on the log scale, and the COM-Poisson's `phi` as 2^-phi. A draw is
#' replaced if it leaves a coefficient's range, or gives no valid survival curve for a row of
#' `newdata`. Fixed coefficients and those on an edge don't vary, except for `phi` where
#' [predict.cure_fit()] carries its uncertainty.
#'
#' The approximation is poor when follow-up is short, or `phi` is on an edge. A few of the
#' predictions are held against their [default limits][curefit-intervals], and a warning of class
#' `curefit_warning_draws` says when the draws miss those. [cure_boot()] then serves better. A Cox
#' baseline and an unidentified fit are refused.
#'
#' @param fit A [cure_fit()].
#' @param nsim The number of draws.
#' @inheritParams predict.cure_fit
#' @param type What to predict, as in [predict.cure_fit()].
#' @param seed A seed for these draws alone, or `NULL` to use R's random stream.
#' @return A list. `coefficients` is a matrix with a row for each draw. `predictions` is a data
#'   frame with `.draw`, and the columns of [predict.cure_fit()] up to `.estimate`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' draws <- cure_draws(fit, 200, data.frame(group = "Poor"), type = "rmst", times = 20, seed = 1)
#' head(draws$coefficients)
#' quantile(draws$predictions$.estimate, c(0.025, 0.5, 0.975))
#' @export
cure_draws <- function(fit, nsim = 1000, newdata = NULL, type = "cure", times = NULL, p = NULL,
                       seed = NULL, ratetable = NULL, rmap = NULL, scale = 365.25, ...) {
  check_no_dots(...)
  check_drawable(check_fit(fit))
  nsim <- check_count(nsim, "nsim")
  check_prediction_size(nsim, NROW(newdata %||% fit$model) * max(1, length(c(times, p))))
  population <- list(
    ratetable = ratetable, rmap = substitute(rmap), scale = scale, env = parent.frame()
  )
  plan <- prediction_plan(fit, newdata, type, times, p, population)
  is_valid <- curve_check(fit, plan$rows$design)
  stream <- replicate_seed(draw_seed(seed), 0)
  drawn <- with_seed(stream, valid_draws(fit, nsim, is_valid), fixed_kind = TRUE)
  estimates <- lapply(drawn, function(one) planned_values(one, plan, z = 0)$estimate)
  coefficients <- do.call(rbind, lapply(drawn, `[[`, "coefficients"))
  check_draws_agree(fit, plan, estimates)
  list(coefficients = coefficients, predictions = draws_table(plan, estimates))
}

check_drawable <- function(fit) {
  refuse_stepwise(fit, "`cure_draws()`", "Use `cure_boot()`, or fit `dist = \"spline\"`.")
  refuse_irregular(fit, "draw from")
}

# Of `count` normal draws on the centred working scale, those that lie in range, each as a fit.
ranged_draws <- function(fit, count) {
  cohort <- native_cohort(fit, select_design(fit_design(fit), 1))
  estimate <- cohort$estimate
  centre <- estimate[["values"]] %||% working_values(fit$coefficients, fit$parameters$scale)
  varies <- which(diag(estimate$covariance) > 0)
  draws <- matrix(centre, length(centre), count)
  if (length(varies) > 0) {
    # The root of the correlations doesn't depend on units, and exists when they are singular.
    covariance <- estimate$covariance[varies, varies, drop = FALSE]
    parts <- eigen(cov2cor(covariance), symmetric = TRUE)
    root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
    noise <- matrix(rnorm(length(varies) * count), ncol = count)
    draws[varies, ] <- draws[varies, ] + sqrt(diag(covariance)) * root %*% noise
  }
  ends <- vapply(fit$parameters[c("lower", "upper")], working_values, centre, fit$parameters$scale)
  ends <- matrix(ends, ncol = 2)
  is_outside <- draws < pmin(ends[, 1], ends[, 2]) | draws > pmax(ends[, 1], ends[, 2])
  draws <- draws[, colSums(is_outside[varies, , drop = FALSE]) == 0, drop = FALSE]
  natural <- call_rust(rust_natural, c(cohort, list(draws = draws)))
  is_fixed <- fit$parameters$standing == "fixed"
  natural[is_fixed, ] <- fit$coefficients[is_fixed]
  lapply(seq_len(ncol(draws)), function(k) {
    working <- list(values = draws[, k], centres = estimate$centres, offsets = estimate$offsets)
    with_estimate(fit, natural[, k], working)
  })
}

valid_draws <- function(fit, nsim, is_valid) {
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
    kept <- c(kept, Filter(is_valid, ranged_draws(fit, count)))
  }
  kept[seq_len(nsim)]
}

# A test of a draw against the limits that ranges don't express: a spline's survival must
# fall, and some values of phi allow only some of eta.
curve_check <- function(fit, design) {
  is_spline <- dist_of(fit)$form == "spline"
  if (is.null(design) || (!is_spline && is.null(family_of(fit)$phi))) {
    return(function(drawn) TRUE)
  }
  design <- distinct_design(design)$design
  times <- Inf
  if (is_spline) {
    knots <- log(fit$knots)
    knots <- c(knots[1] - 1, knots, knots[length(knots)] + 1)
    times <- exp(approx(knots, n = 16 * (length(knots) - 1) + 1)$y)
  }
  function(drawn) {
    cumhaz <- tryCatch(
      predict_design(drawn, design, "cumhaz", times)$estimate,
      curefit_error = function(e) NA
    )
    !anyNA(cumhaz) && !any(diff(matrix(cumhaz, length(times))) < -1e-12, na.rm = TRUE)
  }
}

# A few rows and times that stand for all, and the `positions` of their values among all.
plan_sample <- function(plan) {
  ends <- function(count, most) unique(round(seq(count, 1, length.out = most)))
  at <- plan$axis$at
  times <- order(at)[utils::head(ends(length(at), 3), 2)]
  rows <- ends(plan$rows$design$rows, 3)
  plan$axis$at <- at[times]
  plan$rows$design <- select_design(plan$rows$design, rows)
  plan$rows$backgrounds <- plan$rows$backgrounds[rows]
  c(plan, list(positions = c(outer(times, (rows - 1) * length(at), `+`))))
}

check_draws_agree <- function(fit, plan, estimates) {
  if (is.null(plan$rows$design)) {
    return()
  }
  few <- plan_sample(plan)
  limits <- function(interval) {
    found <- planned_values(fit, few, qnorm(0.975), interval)
    c(found, list(both = cbind(found$lower, found$upper)))
  }
  due <- suppressWarnings(limits("auto"), classes = "curefit_warning_interval")
  drawn <- rbind(vapply(estimates, `[`, due$estimate, few$positions))
  # The tails of a few draws are mostly chance, so Wald's limits stand in for them.
  reached <- if (ncol(drawn) < 500) {
    limits("wald")$both
  } else {
    t(apply(drawn, 1, quantile, c(0.025, 0.975), na.rm = TRUE))
  }
  arms <- lapply(list(reached, due$both), function(ends) abs(ends - due$estimate))
  is_off <- abs(log(arms[[1]] / arms[[2]])) > log(1.4) &
    abs(arms[[1]] - arms[[2]]) > 0.01 * max(0, abs(due$estimate[is.finite(due$estimate)]))
  worst <- row(is_off)[which(is_off)[1]]
  if (!is.na(worst)) {
    span <- function(ends) paste(signif(ends[worst, ], 3), collapse = " to ")
    warn(
      c("The normal approximation is poor: it gives a prediction 95% limits of ", span(reached),
        ", where the likelihood gives ", span(due$both), "."),
      "For draws, use the replicates of `cure_boot()`; for limits, `predict()`.",
      "curefit_warning_draws"
    )
  }
}

draws_table <- function(plan, estimates) {
  one <- planned_table(plan, list(estimate = estimates[[1]]))
  known <- rep(one$.row %in% plan$rows$complete, length(estimates))
  table <- take_rows(one, rep(seq_len(nrow(one)), length(estimates)))
  table$.estimate[known] <- unlist(estimates)
  new_table(c(list(.draw = rep(seq_along(estimates), each = nrow(one))), table), nrow(table))
}
