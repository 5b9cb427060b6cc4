#' Power and sample size of a trial
#'
#' For a two-sided log-rank test of two equal arms, whose survival curves are a model's. Subjects
#' enter evenly during `accrual`, and are followed until `followup` after that.
#'
#' The mean and the variance of the test statistic are worked out under those curves, and not near
#' the null. So the hazards need not be proportional, as they seldom are when cure fractions differ,
#' and the effect may be large. The model is taken as known.
#'
#' @param model A [cure_model()], or [another estimate][curefit-estimates] of one model. Any random
#'   intercepts are averaged over, and the subjects are taken to be independent.
#' @param newdata Two rows, with the covariates of each arm.
#' @param accrual,followup Times, in the model's unit. Either may be 0.
#' @param n,power The number of subjects in all, and the power. Give one of them.
#' @param alpha The level of the test.
#' @param dropout The rate at which subjects are lost, for each unit of time. To lose a share `q`
#'   by time `t`, give `-log(1 - q) / t`.
#' @param ... Must be empty.
#' @return A `power.htest`, with `n`, `power` and the `events` to expect. Round `n` up.
#' @examples
#' model <- cure_model(~ 1 | treated, coef = c(
#'   "incidence_(Intercept)" = 1, incidence_treated = -0.8, shape = 1.2, scale = 2
#' ))
#' cure_power(model, data.frame(treated = 0:1), accrual = 3, followup = 4, power = 0.9)
#' @export
cure_power <- function(model, newdata, accrual, followup, n = NULL, power = NULL, alpha = 0.05,
                       dropout = 0, ...) {
  check_no_dots(...)
  local_progress("Computing")
  if (any(missing(model), missing(newdata), missing(accrual), missing(followup))) {
    abort("`model`, `newdata`, `accrual` and `followup` are all needed.")
  }
  if (is.null(n) == is.null(power)) abort("Give one of `n` and `power`, and not both.")
  level_quantile(alpha, "alpha")
  trial <- check_trial(list(accrual = accrual, followup = followup, dropout = dropout))
  statistic <- log_rank_law(trial_curves(model, newdata, trial), trial)
  z <- qnorm(1 - alpha / 2)
  power_at <- function(n) sum(pnorm((c(1, -1) * sqrt(n) * statistic$drift - z) / statistic$sd))
  if (is.null(n)) {
    n <- size_for_power(power, power_at, statistic$drift)
  } else if (!is_number(n) || !isTRUE(n >= 2 & n < Inf)) {
    abort("`n` must be one number, 2 or more: the subjects in both arms together.")
  }
  structure(class = "power.htest", c(list(n = n, events = n * statistic$events), trial, list(
    sig.level = alpha, power = power %||% power_at(n), alternative = "two.sided",
    note = "n is the number in both arms together", method = "Log-rank test power calculation"
  )))
}

check_trial <- function(trial) {
  for (name in names(trial)) {
    if (!is_number(trial[[name]]) || !is.finite(trial[[name]]) || trial[[name]] < 0) {
      abort(c(code(name), " must be one finite number, 0 or more."))
    }
  }
  if (trial$accrual + trial$followup == 0) abort("`accrual` and `followup` can't both be 0.")
  trial
}

size_for_power <- function(power, power_at, drift) {
  level_quantile(power, "power")
  if (power <= power_at(0)) abort("`power` must be above `alpha`.")
  if (abs(drift) < 1e-7) {
    abort(
      "The log-rank test can't tell these arms apart, so no `n` gives that power.",
      "Check that the rows of `newdata` differ. Curves that cross can also cancel."
    )
  }
  exp(uniroot(function(x) power_at(exp(x)) - power, c(0, 10), extendInt = "upX", tol = 1e-10)$root)
}

# The `times` of a fine grid, and each arm's `survival` there as a column.
trial_curves <- function(model, newdata, trial, cells = 1000) {
  model <- estimate_point(sole_member(as_estimate(model, "model"), "`cure_power()`"))
  if (is_relative(model)) {
    abort(
      "The fit's curves are of relative survival, and a log-rank test counts all deaths.",
      "Fit all the deaths with no background."
    )
  }
  design <- whole_population(model, as_plain_data(newdata, "newdata") %||% data.frame())$design
  if (design$rows != 2) abort("`newdata` must have two rows, one for each arm.")
  end <- trial$accrual + trial$followup
  warn_past_follow_up(model, list(axis = list(at = end, column = ".time")))
  busy <- predict_design(model, design, "uncured_quantile", ppoints(cells))$estimate
  times <- c(seq(0, end, length.out = cells), trial$followup, busy, busy * (1 - 1e-8))
  times <- sort(unique(times[which(times <= end)]))
  survival <- matrix(predict_design(model, design, "survival", times)$estimate, ncol = 2)
  if (anyNA(survival)) abort("The model has no survival curve at these covariates.")
  list(times = c(0, times), survival = rbind(1, survival))
}

# With `n` subjects the statistic is about normal, with mean `sqrt(n) * drift` and this `sd`, which
# comes from each subject's influence on its sum and on that sum's estimated variance.
log_rank_law <- function(curves, trial) {
  last <- length(curves$times)
  followed <- function(t) {
    entered <- if (trial$accrual > 0) pmin(1, (trial$accrual + trial$followup - t) / trial$accrual)
    (entered %||% 1) * exp(-trial$dropout * t)
  }
  watched <- followed((curves$times[-1] + curves$times[-last]) / 2)
  at_risk <- watched * (curves$survival[-1, ] + curves$survival[-last, ]) / 2
  events <- watched * -diff(curves$survival)
  share <- at_risk[, 1] / pmax(rowSums(at_risk), 1e-300)
  hazard <- rowSums(events) / pmax(rowSums(at_risk), 1e-300)
  excess <- sum(events[, 1] - share * rowSums(events)) / 2
  variance <- sum(share * (1 - share) * rowSums(events)) / 2
  if (variance < 1e-12) abort("The model gives no events within this trial.")
  spread <- function(arm) {
    gap <- (arm == 1) - share
    influence <- function(on_sum, on_variance) on_sum - excess * on_variance / (2 * variance)
    waiting <- influence(-gap, (1 - 2 * share) * gap) * hazard
    waited <- cumsum(waiting) - waiting / 2
    leaving <- -diff(c(followed(curves$times[-last]) * curves$survival[-last, arm], 0))
    values <- c(waited + influence(gap, share * (1 - share)), waited)
    chances <- c(events[, arm], leaving - events[, arm])
    sum(chances * (values - sum(chances * values))^2) / variance
  }
  list(
    drift = excess / sqrt(variance), sd = sqrt((spread(1) + spread(2)) / 2),
    events = sum(events) / 2
  )
}
