arms <- data.frame(x = 0:1)

test_that("for a small effect under proportional hazards it is Schoenfeld's formula", {
  model <- cure_model(~x, "none", "exp", coef = c(latency_x = -0.05, rate = 0.3))
  found <- cure_power(model, arms, 2, 3, power = 0.9, dropout = 0.1)
  expect_s3_class(found, "power.htest")
  expect_near(found$events / (4 * (qnorm(0.975) + qnorm(0.9))^2 / 0.05^2), 1, 2e-3)
  rate <- 0.3 * exp(c(0, -0.05))
  exit <- rate + 0.1
  seen <- rate / exit * (1 - (exp(-3 * exit) - exp(-5 * exit)) / (2 * exit))
  expect_near(found$events / found$n, mean(seen), 1e-5)
  expect_near(cure_power(model, arms, 2, 3, n = found$n, dropout = 0.1)$power, 0.9, 1e-8)
  expect_near(cure_power(model, arms[c(1, 1), , drop = FALSE], 0, 3, n = 100)$power, 0.05, 1e-4)
})

test_that("the simulated power is the target where hazards cross", {
  skip_on_cran()
  power <- benchmark("power-cases.R")
  found <- withr::with_seed(
    1, power$simulated_power(power$trial_designs[["Crossing hazards"]], 1500)
  )
  expect_near(found$simulated, found$target, 3 * sqrt(0.8 * 0.2 / 1500))
})

test_that("a fit serves as the model, with a Cox baseline too", {
  rows <- data.frame(group = c("Medium", "Poor"))
  size <- function(...) {
    cure_power(cure_fit(Surv(recyrs, censrec) ~ group, breast, ...), rows, 2, 2, power = 0.8)$n
  }
  expect_near(log(size(dist = "cox")), log(size(dist = "lognormal")), 0.15)
})

test_that("what can't be answered is refused", {
  model <- cure_model(~ x | x, coef = known)
  rows <- data.frame(x = 0:1, z = 0)
  expect_refusal(cure_power(model, rows, 1, 1), "one of `n` and `power`")
  expect_refusal(cure_power(model, rows[c(1, 1), ], 1, 1, power = 0.8), "can't tell these arms")
  expect_refusal(cure_power(model, rows[1, ], 1, 1, 100), "two rows")
  expect_refusal(cure_power(model, rows, -1, 1, 100), "`accrual`")
  expect_refusal(cure_power(model, rows, 1, 1, power = 0.01), "above `alpha`")
  expect_refusal(cure_power(model, rows, 1, 1, power = 80), "`power`")
})

test_that("unequal arms follow Schoenfeld's formula, and simulation", {
  model <- cure_model(~x, "none", "exp", coef = c(latency_x = -0.01, rate = 0.3))
  found <- cure_power(model, arms, 2, 3, power = 0.9, ratio = c(1, 2, 1 / 3))
  expected <- (qnorm(0.975) + qnorm(0.9))^2 / 0.01^2 / c(1 / 4, 2 / 9, 3 / 16)
  expect_near(found$events / expected, rep(1, 3), 4e-3)
  skip_on_cran()
  power <- benchmark("power-cases.R")
  found <- withr::with_seed(
    1, power$simulated_power(power$trial_designs[["Cure alone, 2:1"]], 1000)
  )
  expect_near(found$simulated, found$target, 3 * sqrt(0.8 * 0.2 / 1000))
})

test_that("it finds the shortest follow-up that gives the power", {
  model <- cure_model(~ x | x, coef = known)
  found <- cure_power(model, arms, 1, n = c(90, 120, 5000), power = 0.8, ratio = 2)
  again <- cure_power(model, arms, 1, found$followup, n = found$n, ratio = 2)
  expect_near(again$power[1:2], c(0.8, 0.8), 1e-6)
  expect_identical(found$followup[3], 0)
  expect_equal(found$power, again$power, tolerance = 1e-6)
  expect_refusal(cure_power(model, arms, 1, n = 10, power = 0.9), "The greatest is about 0")
  expect_refusal(cure_power(model, arms, 1:2, 1:3, n = 10), "same length")
  expect_refusal(cure_power(model, arms, 1, 1, n = 10, ratio = 0), "`ratio`")
})
