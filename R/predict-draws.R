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
#' The approximation is poor when latency covariates lie far from 0, as a calendar year does. There
#' is a warning if 100 or more draws disagree with the intervals of [predict.cure_fit()]. A Cox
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
  coefficients <- with_seed(stream, valid_draws(fit, nsim, is_valid), fixed_kind = TRUE)
  estimates <- lapply(seq_len(nsim), function(i) {
    planned_values(with_coefficients(fit, coefficients[i, ]), plan, z = 0)$estimate
  })
  if (nsim >= 100) check_draws_agree(estimates, planned_values(fit, plan, qnorm(0.975)))
  list(coefficients = coefficients, predictions = draws_table(plan, estimates))
}

check_drawable <- function(fit) {
  if (is_cox(fit)) {
    abort(
      "A Cox baseline has no parameters to draw, and its uncertainty would be left out.",
      "Use `cure_boot()`, or fit `dist = \"spline\"`."
    )
  }
  refuse_irregular(fit, "draw from")
}

with_coefficients <- function(fit, values) {
  fit$coefficients[] <- values
  fit
}

# Of `count` normal draws on the working scale, those that lie in range, on the natural scale.
ranged_draws <- function(fit, count) {
  covariance <- fit$uncertainty$covariance
  varies <- which(diag(covariance) > 0)
  draws <- matrix(fit$coefficients, length(fit$coefficients), count)
  if (length(varies) > 0) {
    # The root of the correlations doesn't depend on units, and exists when they are singular.
    parts <- eigen(cov2cor(covariance[varies, varies, drop = FALSE]), symmetric = TRUE)
    root <- parts$vectors %*% (sqrt(pmax(parts$values, 0)) * t(parts$vectors))
    noise <- matrix(rnorm(length(varies) * count), ncol = count)
    steps <- sqrt(diag(covariance)[varies]) * root %*% noise
    for (k in seq_along(varies)) {
      j <- varies[k]
      draws[j, ] <- take_steps(fit$coefficients[[j]], steps[k, ], fit$parameters$scale[j])
    }
  }
  is_inside <- !is.na(draws) & draws >= fit$parameters$lower & draws <= fit$parameters$upper
  t(draws[, colSums(!is_inside[varies, , drop = FALSE]) == 0, drop = FALSE])
}

take_steps <- function(value, steps, scale) {
  switch(scale,
    log = value * exp(steps),
    halving = -log2(ifelse(2^-value + steps < 0, NA, 2^-value + steps)),
    value + steps
  )
}

valid_draws <- function(fit, nsim, is_valid) {
  kept <- matrix(0, 0, length(fit$coefficients), dimnames = list(NULL, names(fit$coefficients)))
  tried <- 0
  while (nrow(kept) < nsim) {
    if (tried > 200 * (nrow(kept) + 5)) {
      abort(
        "Nearly all draws leave the model's range, so the normal approximation doesn't hold.",
        "Use `cure_boot()`, or a simpler model."
      )
    }
    count <- max(nsim - nrow(kept), 20)
    tried <- tried + count
    draws <- ranged_draws(fit, count)
    is_kept <- vapply(seq_len(nrow(draws)), function(i) is_valid(draws[i, ]), NA)
    kept <- rbind(kept, draws[is_kept, , drop = FALSE])
  }
  kept[seq_len(nsim), , drop = FALSE]
}

# A test of coefficients against the limits that ranges don't express: a spline's survival must
# fall, and some values of phi allow only some of eta.
curve_check <- function(fit, design) {
  is_spline <- dist_of(fit)$form == "spline"
  if (is.null(design) || (!is_spline && is.null(family_of(fit)$phi))) {
    return(function(values) TRUE)
  }
  design <- distinct_design(design)$design
  times <- Inf
  if (is_spline) {
    knots <- log(fit$knots)
    knots <- c(knots[1] - 1, knots, knots[length(knots)] + 1)
    times <- exp(approx(knots, n = 16 * (length(knots) - 1) + 1)$y)
  }
  function(values) {
    drawn <- with_coefficients(fit, values)
    cumhaz <- tryCatch(
      predict_design(drawn, design, "cumhaz", times)$estimate,
      curefit_error = function(e) NA
    )
    !anyNA(cumhaz) && !any(diff(matrix(cumhaz, length(times))) < -1e-12, na.rm = TRUE)
  }
}

check_draws_agree <- function(estimates, expected) {
  slack <- 1e-6 * abs(expected$estimate)
  is_outside <- function(x) x < expected$lower - slack | x > expected$upper + slack
  share <- max(Reduce(`+`, lapply(estimates, is_outside)) / length(estimates), 0, na.rm = TRUE)
  if (share > 0.2) {
    warn(
      c("The normal approximation is poor: ", round(100 * share), "% of the draws of a prediction ",
        "lie outside its 95% interval."),
      "Centre the latency covariates, as in `I(year - 2000)`, or use `cure_boot()`."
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
