data <- transform(known_data(400), time = pmin(time, 3), status = status * (time <= 3))
data <- transform(data, time = time * ifelse(status == 1, 1, 0.7), term = 4, loss = exp(x))
fit <- cure_fit(Surv(time, status) ~ x | x, data)
live <- subset(data, status == 0)

risk_of <- function(t, rows = live, b = coef(fit), from = rows$time) {
  1 - known_survival(from + t, rows$x, b) / known_survival(from, rows$x, b)
}

test_that("the expected total is the sum of the subjects' risks", {
  found <- cure_forecast(fit, c(2, 0, Inf, 0.5), nsim = 50, seed = 1)
  expect_named(found, c(".time", ".estimate", ".se", ".lower", ".upper"))
  expect_equal(found$.estimate, vapply(c(2, 0, Inf, 0.5), \(t) sum(risk_of(t)), 1))
  expect_equal(
    found, cure_forecast(fit, c(2, 0, Inf, 0.5), live, given = time, nsim = 50, seed = 1)
  )
  losses <- cure_forecast(fit, until = term, weights = loss, within = ~arm, nsim = 50)
  expected <- tapply(live$loss * risk_of(live$term - live$time), live$arm, sum)
  expect_equal(losses$.estimate, c(expected), ignore_attr = TRUE)
  expect_message(cure_forecast(fit, 1, live, nsim = 10), "from time 0")
})

test_that("dropout and accrual give the integrals that they should", {
  seen_by <- function(t, rows, from) {
    density <- function(u) {
      sum(known_density(from + u, rows$x, coef(fit)) / known_survival(from, rows$x, coef(fit)))
    }
    if (t > 0) integrate(\(u) exp(-0.2 * u) * vapply(u, density, 1), 0, t)$value else 0
  }
  entries <- c(0, 0.4, 1.1, 2.5)
  expected <- vapply(c(1, 3, Inf), FUN.VALUE = 1, function(t) {
    seen_by(t, live, live$time) + 20 * sum(vapply(t - entries, seen_by, 1, data, 0)) / nrow(data)
  })
  found <- cure_forecast(fit, c(1, 3, Inf), accrual = rep(entries, 20), dropout = 0.2, nsim = 50)
  expect_equal(found$.estimate, expected, tolerance = 5e-4)
})

test_that("with a known model, the limits are those of chance alone", {
  model <- cure_model(~ x | x, coef = known)
  risk <- 1 - known_survival(1, 0)
  for (n in c(10, 500, 2e5)) {
    found <- cure_forecast(model, 1, data.frame(x = numeric(n)), nsim = 4000, seed = 1)
    spread <- sqrt(n * risk * (1 - risk))
    expect_near(
      c(found$.lower, found$.upper), qbinom(c(0.025, 0.975), n, risk), 0.15 * spread + 0.5
    )
    expect_near(found$.se / spread, 1, 0.05)
  }
  # The chance of the event by the time of the kth among n has a beta law.
  waits <- cure_forecast(
    model, newdata = data.frame(x = numeric(300)), events = c(1, 50, 290), nsim = 4000, seed = 1
  )
  for (k in 1:2) {
    reached <- 1 - known_survival(unlist(waits[k, c(".lower", ".estimate", ".upper")]), 0)
    expect_near(
      pbeta(reached, waits$.events[k], 301 - waits$.events[k]), c(0.025, 0.5, 0.975), 0.02
    )
  }
  expect_identical(limits_of(waits[3, ]), rep(Inf, 3), ignore_attr = TRUE)
})

test_that("a sample of the rows carries the estimate's error as all of them do", {
  many <- withr::with_seed(1, data.frame(x = rnorm(5000), time = runif(5000), loss = rexp(5000)^2))
  total <- function(b) sum(many$loss * risk_of(1, many, b))
  chance <- sum(many$loss^2 * risk_of(1, many) * (1 - risk_of(1, many)))
  found <- cure_forecast(fit, 1:100 / 100, many, given = time, weights = loss, seed = 1)[100, ]
  expect_equal(found$.estimate, total(coef(fit)))
  expect_near(found$.se / sqrt(by_delta(fit, total)[2]^2 + chance), 1, 0.08)
})

test_that("every kind of estimate forecasts", {
  kinds <- quietly(estimate_kinds(data))
  for (name in names(kinds)) {
    found <- quietly(cure_forecast(kinds[[name]]$x, 1, live, given = time, nsim = 100, seed = 1))
    expect_equal(
      found$.estimate, at_point(kinds[[name]], \(b) sum(risk_of(1, live, b))), label = name
    )
    expect_true(found$.lower < found$.estimate && found$.estimate < found$.upper)
  }
  expect_warning(cure_forecast(kinds$path$x, 1, nsim = 10), "only for random events")
  both <- cure_forecast(list(a = fit, b = update(fit, family = "poisson")), 1, nsim = 10)
  expect_identical(as.character(both$.model), c("a", "b"))
})

test_that("every design gives the sum of its predictions", {
  for (design in c("entry", "interval", "weights", "episodes", "strata", "cluster")) {
    for (dist in c("weibull", if (design != "interval") "cox")) {
      x <- cross_fit(design, dist)$fit
      response <- response_table(x$model)
      so_far <- numeric(x$size)
      so_far[closing_rows(x) %||% seq_len(x$size)] <- response$left
      risks <- quietly(
        predict(x, type = "risk", times = 1, given = so_far, interval = "none")
      )$.estimate
      expected <- sum((response$weight * risks)[response$right == Inf])
      expect_equal(quietly(cure_forecast(x, 1, nsim = 20))$.estimate, expected, label = design)
    }
  }
  relative <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)
  alive <- subset(deaths, status == 0)
  survival <- predict(relative, alive, "all_cause_survival", 5, given = years, interval = "none")
  expect_equal(cure_forecast(relative, 5, nsim = 20)$.estimate, sum(1 - survival$.estimate))
})

test_that("the subjects of a new group share its random intercept", {
  centres <- centre_data(centre_model("incidence"), 40, 25)
  mixed <- cure_fit(Surv(time, status) ~ x | z + (1 | g), centres)
  new <- data.frame(x = numeric(400), z = 0)
  apart <- cure_forecast(mixed, 2, new, seed = 1)
  together <- cure_forecast(mixed, 2, cbind(new, g = "new"), seed = 1)
  expect_near(together$.estimate / apart$.estimate, 1, 0.04)
  expect_gt(together$.se, 2.5 * apart$.se)
  seen <- cure_forecast(mixed, 2, cbind(new, g = 3), seed = 1)
  own <- predict(mixed, cbind(new[1, ], g = 3), "risk", 2, re.form = NULL)
  expect_near(c(seen$.estimate, seen$.se) / 400, c(own$.estimate, own$.se), 0.02)
})

test_that("a slice of the benchmark covers", {
  skip_on_cran()
  cases <- benchmark("forecast-cases.R")
  shares <- withr::with_seed(1, replicate(15, {
    cases$forecast_coverage(function() cases$loan_book(800, 12, 30), nsim = 200)
  }))
  expect_near(rowMeans(shares), c(0.95, 0.95), 0.05)
})

test_that("limits cover early in a trial, when the likelihood has a long ridge", {
  skip_on_cran()
  cases <- benchmark("forecast-cases.R")
  design <- cases$forecast_designs[["Trial of 600, half recruited"]]
  # With normal draws or a bootstrap, these two hold only 70% of their futures.
  for (seed in c(8, 14)) {
    expect_gt(min(withr::with_seed(seed, cases$forecast_coverage(design, nsim = 100))), 0.9)
  }
})

test_that("what can't be forecast is refused, or has a warning", {
  expect_refusal(cure_forecast(fit), "one of `times` and `events`")
  expect_refusal(cure_forecast(fit, events = 2.5), "whole numbers")
  expect_refusal(cure_forecast(fit, 1, accrual = -1), "`accrual`")
  expect_refusal(cure_forecast(fit, 1, dropout = NA), "`dropout`")
  expect_refusal(
    cure_forecast(fit, 1, weights = replace(loss, status == 0, NA)), "`weights` is missing"
  )
  expect_refusal(cure_forecast(cure_model(fit), 1), "Give `newdata`")
  expect_refusal(cure_forecast(update(fit, bhazard = rep(0.01, 400)), 1), "`ratetable`")
  expect_warning(cure_forecast(quietly(update(fit, dist = "cox")), 2, nsim = 10), "too few")
})
