#' Power and sample size of a trial
#'
#' For a two-sided log-rank test of two arms, whose survival curves are a model's. Subjects
#' enter evenly during `accrual`, and are followed until `followup` after that.
#'
#' The mean and the variance of the test statistic are computed from those two curves, with no
#' approximation for small effects. So the hazards need not be proportional, as they seldom are when
#' cure fractions differ, and the effect may be large. The model is taken as known.
#'
#' Give two of `n`, `power` and `followup`, and the third is found. The follow-up that is found is
#' the shortest that gives the power. In a cure model, power stops growing once the events have
#' ended. So it may be that no follow-up is long enough. The error then gives the greatest power
#' that is possible.
#'
#' Each numeric argument may be a vector. They must have the same length or length 1, and the result
#' then has a value for each position.
#'
#' @param model A [cure_model()], or [another estimate][curefit-estimates] of one model. Any random
#'   intercepts are averaged over, and the subjects are taken to be independent.
#' @param newdata Two rows, with the covariates of each arm.
#' @param accrual,followup Times, in the model's unit. Either may be 0.
#' @param n,power The number of subjects in all, and the power.
#' @param ratio The size of the second arm over that of the first: 2 for a 2:1 trial.
#' @param alpha The level of the test.
#' @param dropout The rate at which subjects are lost, for each unit of time. To lose a share `q`
#'   by time `t`, give `-log(1 - q) / t`.
#' @param ... Must be empty.
#' @return A `power.htest`, with `n`, `power` and the `events` to expect. Round `n` up.
#' @examples
#' model <- cure_model(~ 1 | treated, coef = c(
#'   "incidence_(Intercept)" = 1, incidence_treated = -0.8, shape = 1.2, scale = 2
#' ))
#' arms <- data.frame(treated = 0:1)
#' cure_power(model, arms, accrual = 3, followup = 4, power = 0.9)
#' cure_power(model, arms, accrual = 3, n = c(600, 700), power = 0.9, ratio = 2)
#' @export
cure_power <- function(model, newdata, accrual, followup = NULL, n = NULL, power = NULL,
                       alpha = 0.05, dropout = 0, ..., ratio = 1) {
  check_no_dots(...)
  local_progress("Computing")
  if (any(missing(model), missing(newdata), missing(accrual))) {
    abort("`model`, `newdata` and `accrual` are all needed.")
  }
  given <- without_nulls(list(n = n, power = power, followup = followup))
  if (length(given) != 2) {
    abort("Give `followup` and one of `n` and `power`, or give those two and no `followup`.")
  }
  given <- c(given, list(accrual = accrual, alpha = alpha, dropout = dropout, ratio = ratio))
  count <- max(lengths(given))
  if (!all(vapply(given, is.numeric, NA)) || !all(lengths(given) %in% c(1, count))) {
    abort(c(code(names(given)), " must be numbers, all of the same length or of length 1."))
  }
  arms <- trial_arms(model, newdata)
  trials <- lapply(seq_len(count), function(k) {
    solved_trial(arms, check_trial(lapply(given, function(values) rep_len(values, count)[k])))
  })
  found <- do.call(Map, c(c, trials))
  end <- max(found$accrual + found$followup)
  warn_past_follow_up(arms$model, list(axis = list(at = end, column = ".time")))
  kept <- setdiff(names(given), "power")
  found[kept] <- given[kept]
  structure(class = "power.htest", c(found[c(
    "n", "events", "accrual", "followup", "dropout"
  )], list(
    ratio = ratio, sig.level = alpha, power = found$power, alternative = "two.sided",
    note = "n is the number in both arms together", method = "Log-rank test power calculation"
  )))
}

check_trial <- function(trial) {
  for (name in intersect(c("accrual", "followup", "dropout"), names(trial))) {
    if (!isTRUE(is.finite(trial[[name]]) & trial[[name]] >= 0)) {
      abort(c(code(name), " must be finite, and 0 or more."))
    }
  }
  for (name in intersect(c("alpha", "power"), names(trial))) level_quantile(trial[[name]], name)
  if (isTRUE(trial$accrual + trial$followup == 0)) {
    abort("`accrual` and `followup` can't both be 0.")
  }
  if (!isTRUE(trial$ratio > 0 & trial$ratio < Inf)) abort("`ratio` must be positive and finite.")
  if (!is.null(trial[["n"]]) && !isTRUE(trial$n >= 2 & trial$n < Inf)) {
    abort("`n` must be 2 or more: the subjects in both arms together.")
  }
  trial
}

# The trial, with whichever of `n`, `power` and `followup` it lacks, and its `events`.
solved_trial <- function(arms, trial) {
  if (is.null(trial$followup)) {
    trial$followup <- follow_up_for_power(arms, trial)
    # Accrual alone may give more than was asked for.
    if (trial$followup == 0) trial$power <- NULL
  }
  statistic <- log_rank_law(trial_curves(arms, trial), trial)
  if (is.null(statistic)) abort("The model gives no events within this trial.")
  power_at <- function(n) log_rank_power(statistic, n, trial$alpha)
  trial$n <- trial[["n"]] %||% size_for_power(trial$power, power_at, statistic$drift)
  trial$power <- trial$power %||% power_at(trial$n)
  c(trial[sort(names(trial))], events = trial$n * statistic$events)
}

log_rank_power <- function(statistic, n, alpha) {
  sum(pnorm((c(1, -1) * sqrt(n) * statistic$drift - qnorm(1 - alpha / 2)) / statistic$sd))
}

# Power may rise and then fall, so it is first found on a grid that spans the events.
follow_up_for_power <- function(arms, trial) {
  power_at <- function(followup) {
    trial$followup <- followup
    statistic <- if (trial$accrual + followup > 0) log_rank_law(trial_curves(arms, trial), trial)
    if (is.null(statistic)) trial$alpha else log_rank_power(statistic, trial$n, trial$alpha)
  }
  spanning <- sort(arms$busy[is.finite(arms$busy)])
  grid <- c(0, spanning[thinned(length(spanning), 40)], max(spanning, 0) * c(2, 10))
  powers <- vapply(grid, power_at, 1)
  first <- which(powers >= trial$power)[1]
  if (is.na(first)) {
    abort(
      c("No follow-up gives ", plain_number(trial$n), " subjects a power of ", trial$power,
        ". The greatest is about ", signif(max(powers), 3), "."),
      "Use more subjects."
    )
  }
  if (first == 1) {
    return(0)
  }
  uniroot(\(time) power_at(time) - trial$power, grid[first - 1:0], tol = 1e-9 * grid[first])$root
}

size_for_power <- function(power, power_at, drift) {
  if (power <= power_at(0)) abort("`power` must be above `alpha`.")
  if (abs(drift) < 1e-7) {
    abort(
      "The log-rank test can't tell these arms apart, so no `n` gives that power.",
      "Check that the rows of `newdata` differ. Curves that cross can also cancel."
    )
  }
  exp(uniroot(function(x) power_at(exp(x)) - power, c(0, 10), extendInt = "upX", tol = 1e-10)$root)
}

trial_cells <- 1000

# The `model`, the `design` of its two arms, and times that are `busy` with their events.
trial_arms <- function(model, newdata) {
  model <- estimate_point(sole_member(as_estimate(model, "model"), "`cure_power()`"))
  if (is_relative(model)) {
    abort(
      "The fit's curves are of relative survival, and a log-rank test counts all deaths.",
      "Fit all the deaths with no background."
    )
  }
  design <- whole_population(model, as_plain_data(newdata, "newdata") %||% data.frame())$design
  if (design$rows != 2) abort("`newdata` must have two rows, one for each arm.")
  busy <- predict_design(model, design, "uncured_quantile", ppoints(trial_cells))$estimate
  list(model = model, design = design, busy = busy)
}

# The `times` of a fine grid, and each arm's `survival` there as a column.
trial_curves <- function(arms, trial) {
  end <- trial$accrual + trial$followup
  times <- c(
    seq(0, end, length.out = trial_cells), trial$followup, arms$busy, arms$busy * (1 - 1e-8)
  )
  times <- sort(unique(times[which(times <= end)]))
  survival <- matrix(predict_design(arms$model, arms$design, "survival", times)$estimate, ncol = 2)
  if (anyNA(survival)) abort("The model has no survival curve at these covariates.")
  list(times = c(0, times), survival = rbind(1, survival))
}

# With `n` subjects the statistic is about normal, with mean `sqrt(n) * drift` and this `sd`, which
# comes from each subject's influence on its sum and on that sum's estimated variance. NULL if there
# are no events.
log_rank_law <- function(curves, trial) {
  last <- length(curves$times)
  followed <- function(t) {
    entered <- if (trial$accrual > 0) pmin(1, (trial$accrual + trial$followup - t) / trial$accrual)
    (entered %||% 1) * exp(-trial$dropout * t)
  }
  watched <- followed((curves$times[-1] + curves$times[-last]) / 2)
  allocation <- c(1, trial$ratio) / (1 + trial$ratio)
  in_arm <- outer(watched, allocation)
  at_risk <- in_arm * (curves$survival[-1, ] + curves$survival[-last, ]) / 2
  events <- in_arm * -diff(curves$survival)
  share <- at_risk[, 1] / pmax(rowSums(at_risk), 1e-300)
  hazard <- rowSums(events) / pmax(rowSums(at_risk), 1e-300)
  excess <- sum(events[, 1] - share * rowSums(events))
  variance <- sum(share * (1 - share) * rowSums(events))
  if (variance < 1e-12) {
    return(NULL)
  }
  spread <- function(arm) {
    gap <- (arm == 1) - share
    influence <- function(on_sum, on_variance) on_sum - excess * on_variance / (2 * variance)
    waiting <- influence(-gap, (1 - 2 * share) * gap) * hazard
    waited <- cumsum(waiting) - waiting / 2
    leaving <- -diff(c(followed(curves$times[-last]) * curves$survival[-last, arm], 0))
    values <- c(waited + influence(gap, share * (1 - share)), waited)
    failing <- events[, arm] / allocation[arm]
    chances <- c(failing, leaving - failing)
    sum(chances * (values - sum(chances * values))^2) / variance
  }
  list(
    drift = excess / sqrt(variance), sd = sqrt(sum(allocation * c(spread(1), spread(2)))),
    events = sum(events)
  )
}
