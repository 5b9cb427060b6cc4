# Ongoing trials and loan books, simulated in plain R with their futures, to check forecasts.

# Two arms of a Weibull mixture, who enter evenly during `accrual`. The analysis is at time `now`.
ongoing_trial <- function(n, accrual, now, dropout, horizon, events) {
  entry <- sort(runif(n, 0, accrual))
  x <- rbinom(n, 1, 0.5)
  event <- ifelse(runif(n) < plogis(0.8 - 0.5 * x), rweibull(n, 1.3, 1.5 * exp(0.2 * x)), Inf)
  lost <- rexp(n) / dropout
  seen <- pmin(event, lost, now - entry)
  data <- data.frame(x, time = seen, status = +(event == seen), is_live = seen == now - entry)
  waits <- sort((entry + event - now)[event < lost & entry + event > now])
  data <- data[entry < now, ]
  list(
    fit = suppressWarnings(cure_fit(Surv(time, status) ~ x, data)),
    arguments = list(
      newdata = data[data$is_live, ], given = quote(time), accrual = entry[entry >= now] - now,
      dropout = dropout
    ),
    times = horizon, total = sum(waits <= horizon), events = events, wait = c(waits, Inf)[min(events, length(waits) + 1)]
  )
}

# Loans of three or five years, with skewed losses. Each dealer's loans share a random intercept
# with this `spread`, which the model has too unless it is 0.
loan_book <- function(n, horizon, events, spread = 0, dealers = 30) {
  loans <- data.frame(
    score = rnorm(n), term = sample(c(36, 60), n, TRUE), loss = exp(rnorm(n)), age = runif(n, 1, 48),
    dealer = sample(dealers, n, TRUE)
  )
  odds <- -1.2 - 0.7 * loans$score + rnorm(dealers, 0, spread)[loans$dealer]
  event <- ifelse(runif(n) < plogis(odds), rweibull(n, 1.5, 16 * exp(0.1 * loans$score)), Inf)
  loans$time <- pmin(event, loans$age, loans$term)
  loans$status <- +(event == loans$time)
  is_to_come <- event > loans$age & event <= loans$term
  waits <- (event - loans$age)[is_to_come]
  losses <- loans$loss[is_to_come]
  formula <- if (spread > 0) Surv(time, status) ~ score | score + (1 | dealer) else Surv(time, status) ~ score
  reached <- which(cumsum(losses[order(waits)]) >= events)
  list(
    fit = suppressWarnings(cure_fit(formula, loans)),
    arguments = list(until = quote(term), weights = quote(loss)), times = horizon,
    total = sum(losses[waits <= horizon]), events = events, wait = c(sort(waits)[reached], Inf)[1]
  )
}

forecast_designs <- list(
  "Trial of 800, fully recruited" = function() ongoing_trial(800, 3, 4, 0.03, 1, 40),
  "Trial of 800, still recruiting" = function() ongoing_trial(800, 4, 3, 0.05, 2, 150),
  "Trial of 600, early" = function() ongoing_trial(600, 3, 1.5, 0.02, 2, 200),
  "2,000 loans" = function() loan_book(2000, 12, 100),
  "2,000 loans from 30 dealers" = function() loan_book(2000, 12, 100, spread = 0.6),
  "50,000 loans" = function() loan_book(50000, 12, 2500)
)

# Whether the 95% limits hold the total, and the waiting time, of one simulated future.
forecast_hits <- function(design, nsim = 1000) {
  case <- design()
  holds <- function(truth, ...) {
    found <- do.call(cure_forecast, c(list(case$fit, ..., nsim = nsim), case$arguments))
    isTRUE(found$.lower <= truth && truth <= found$.upper)
  }
  c(total = holds(case$total, times = case$times), wait = holds(case$wait, events = case$events))
}
