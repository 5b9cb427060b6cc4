# Ongoing trials and loan books, simulated in plain R with their futures, to check forecasts.

# Event times of a Weibull mixture, given no event by `so_far`.
later_events <- function(uncured, shape, scale, so_far = 0) {
  waiting <- uncured * pweibull(so_far, shape, scale, FALSE)
  level <- runif(length(uncured)) * (waiting + 1 - uncured)
  ifelse(level < waiting, qweibull(pmin(level / uncured, 1), shape, scale, FALSE), Inf)
}

# Two arms, who enter evenly during `accrual`. The analysis is at time `now`. Each case has a `fit`,
# the `arguments` of its forecasts, and a function that draws a `future` from the truth.
ongoing_trial <- function(n, accrual, now, dropout, horizon, events) {
  entry <- runif(n, 0, accrual)
  x <- rbinom(n, 1, 0.5)
  draw <- function(so_far) later_events(plogis(0.8 - 0.5 * x), 1.3, 1.5 * exp(0.2 * x), so_far)
  event <- draw(0)
  so_far <- pmax(now - entry, 0)
  seen <- pmin(event, rexp(n) / dropout, so_far)
  data <- data.frame(x, time = seen, status = +(event == seen))
  future <- function() {
    ahead <- draw(so_far) - so_far
    waits <- (ahead + pmax(entry - now, 0))[seen == so_far & ahead < rexp(n) / dropout]
    list(waits = waits, amounts = rep(1, length(waits)))
  }
  list(
    fit = suppressWarnings(cure_fit(Surv(time, status) ~ x, data[entry < now, ])),
    arguments = list(
      newdata = data[entry < now & seen == so_far, ], given = quote(time),
      accrual = entry[entry >= now] - now, dropout = dropout
    ),
    times = horizon, events = events, future = future
  )
}

# Loans of three or five years, with skewed losses. Each dealer's loans share a random intercept
# with this `spread`, which the model has too unless it is 0.
loan_book <- function(n, horizon, events, spread = 0, dealers = 30) {
  loans <- data.frame(
    score = rnorm(n), term = sample(c(36, 60), n, TRUE), loss = exp(rnorm(n)),
    dealer = sample(dealers, n, TRUE)
  )
  uncured <- plogis(-1.2 - 0.7 * loans$score + rnorm(dealers, 0, spread)[loans$dealer])
  draw <- function(so_far) later_events(uncured, 1.5, 16 * exp(0.1 * loans$score), so_far)
  event <- draw(0)
  loans$time <- pmin(event, runif(n, 1, 48), loans$term)
  loans$status <- +(event == loans$time)
  future <- function() {
    event <- draw(loans$time)
    is_to_come <- loans$status == 0 & event <= loans$term
    list(waits = (event - loans$time)[is_to_come], amounts = loans$loss[is_to_come])
  }
  formula <- Surv(time, status) ~ score
  if (spread > 0) formula <- Surv(time, status) ~ score | score + (1 | dealer)
  list(
    fit = suppressWarnings(cure_fit(formula, loans)),
    arguments = list(until = quote(term), weights = quote(loss)), times = horizon, events = events,
    future = future
  )
}

forecast_designs <- list(
  "Trial of 800, fully recruited" = function() ongoing_trial(800, 3, 4, 0.03, 1, 40),
  "Trial of 800, still recruiting" = function() ongoing_trial(800, 4, 3, 0.05, 2, 150),
  "Trial of 600, half recruited" = function() ongoing_trial(600, 3, 1.5, 0.02, 2, 200),
  "2,000 loans" = function() loan_book(2000, 12, 100),
  "2,000 loans from 30 dealers" = function() loan_book(2000, 12, 100, spread = 0.6),
  "20,000 loans" = function() loan_book(20000, 12, 1000)
)

# For one data set, the shares of its futures whose total and whose waiting time lie within the 95%
# limits.
forecast_coverage <- function(design, nsim = 1000, futures = 100) {
  case <- design()
  outcomes <- replicate(futures, {
    future <- case$future()
    sorted <- order(future$waits)
    reached <- which(cumsum(future$amounts[sorted]) >= case$events)
    c(sum(future$amounts[future$waits <= case$times]), c(future$waits[sorted][reached], Inf)[1])
  })
  covered <- function(truth, ...) {
    found <- do.call(cure_forecast, c(list(case$fit, ..., nsim = nsim), case$arguments))
    mean((found$.lower <= truth & truth <= found$.upper) %in% TRUE)
  }
  c(covered(outcomes[1, ], times = case$times), covered(outcomes[2, ], events = case$events))
}
