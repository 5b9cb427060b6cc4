data <- known_data(300)
fit <- cure_fit(Surv(time, status) ~ x + arm | x, data)

test_that("Schoenfeld residuals weigh those at risk by their hazards", {
  simple <- cure_fit(by_arm, data)
  events <- data[data$status == 1, ][order(data$time[data$status == 1]), ]
  expected <- events$x - vapply(events$time, function(time) {
    x <- data$x[data$time >= time]
    weighted.mean(x, known_density(time, x, coef(simple)) / known_survival(time, x, coef(simple)))
  }, 1)
  expect_near(unname(residuals(simple, "schoenfeld")[, 1]), expected, 1e-8)
  expect_draws(plot(fit, "residuals", residual = "schoenfeld"))
})

test_that("with nobody cured they are coxph's", {
  uncured <- data[data$status == 1, ]
  no_cure <- c("incidence_(Intercept)" = 40)
  own <- cure_fit(Surv(time, status) ~ x + arm | 1, uncured, fixed = no_cure)
  cox <- survival::coxph(Surv(time, status) ~ x + arm, uncured)
  own <- update(own, fixed = c(own$fixed, setNames(coef(cox), c("latency_x", "latency_armb"))))
  expect_near(c(residuals(own, "schoenfeld")), c(residuals(cox, "schoenfeld")), 1e-4)
})

test_that("the statistic is the score test of a hazard ratio that moves with the baseline", {
  data$x <- data$x - mean(data$x)
  simple <- cure_fit(by_arm, data)
  logliks <- function(b) {
    base <- (data$time / b[5])^b[4]
    ratio <- exp(b[3] * data$x)
    drift <- b[6] * data$x
    hazard <- ratio * b[4] * base / data$time * (1 + drift * (1 - exp(-base)))
    uncured <- plogis(b[1] + b[2] * data$x)
    waiting <- uncured * exp(-ratio * (base + drift * (base - 1 + exp(-base))))
    log(ifelse(data$status == 1, waiting * hazard, 1 - uncured + waiting))
  }
  at <- c(coef(simple), 0)
  hessian <- numDeriv::hessian(function(b) sum(logliks(b)), at)
  efficient <- numDeriv::jacobian(logliks, at) %*% c(-solve(hessian[-6, -6], hessian[-6, 6]), 1)
  expected <- sum(efficient)^2 / sum(efficient^2)
  expect_equal(unname(cure_gof(simple, statistic = "ph")$statistic), expected, tolerance = 1e-3)
})

test_that("it finds the term whose hazards cross, with a Cox baseline too", {
  withr::local_seed(1)
  n <- 800
  crossing <- data.frame(x = rnorm(n), arm = gl(2, 1, n), limit = runif(n, 0, 10))
  event <- ifelse(runif(n) < 0.7, rweibull(n, c(0.9, 1.8), 2), Inf)
  crossing <- transform(crossing, time = pmin(event, limit), status = event <= limit)
  for (dist in c("weibull", "cox")) {
    test <- cure_gof(update(fit, data = crossing, dist = dist), statistic = "ph")
    expect_identical(test$table$term, c("x", "arm", "GLOBAL"))
    expect_identical(test$table$p.value < 0.001, c(FALSE, TRUE, TRUE))
    expect_output(print(test), "GLOBAL")
  }
})

test_that("it refuses a fit that has no proportional hazards to test", {
  expect_refusal(cure_gof(update(fit, dist = "lognormal"), statistic = "ph"), "effect = ")
  expect_refusal(cure_gof(update(fit, . ~ 1 | .), statistic = "ph"), "latency covariates")
})
