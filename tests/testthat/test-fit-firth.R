data <- known_data(80, seed = 2)
data$x <- data$x - mean(data$x)

plain_firth <- function(working, loglik = function(own) known_loglik(known_natural(own), data)) {
  loglik(working) + 0.5 * c(determinant(-numDeriv::hessian(loglik, working))$modulus)
}

test_that("the estimate maximises the log-likelihood plus half the log determinant", {
  fit <- cure_fit(Surv(time, status) ~ x, data, penalty = "firth")
  own <- coef(fit, scale = "unbounded")
  expect_equal(fit$maximum, plain_firth(own), tolerance = 1e-7)
  expect_equal(fit$loglik, known_loglik(coef(fit), data))
  slopes <- numDeriv::grad(plain_firth, own, "simple", method.args = list(eps = 1e-3)) +
    numDeriv::grad(plain_firth, own, "simple", side = rep(-1, 5), method.args = list(eps = 1e-3))
  expect_near(slopes / 2, numeric(5), 2e-3)
  expect_equal(coef(update(fit, method = "em")), coef(fit), tolerance = 1e-3)
  years <- update(fit, data = transform(data, x = x + 2000, time = 365 * time))
  expect_equal(coef(years)[2:4], coef(fit)[2:4], tolerance = 1e-6)
})

# logistf 1.26 on these counts, with its penalised profile limits.
test_that("where cure is plain to see, the incidence part is logistf's", {
  expected <- reference_table("logistf")
  cells <- data.frame(
    a = c(0, 0, 1, 1), b = c(0, 1, 0, 1), n = c(12, 9, 10, 8), events = c(0, 0, 4, 7)
  )
  rows <- cells[rep(1:4, cells$n), ]
  rows$status <- as.integer(sequence(cells$n) <= rows$events)
  rows$time <- 1000
  rows$time[rows$status == 1] <- qweibull(ppoints(11), 2)
  for (dist in c("weibull", "lognormal", "cox")) {
    fit <- cure_fit(Surv(time, status) ~ 1 | a + b, rows, dist = dist, penalty = "firth")
    expect_identical(fit$status, "converged")
    expect_near(coef(fit)[1:3], expected$estimate, 1e-5)
    expect_near(c(confint(fit, 1:3, method = "profile")), c(expected$lower, expected$upper), 2e-3)
  }
  drops <- fit$maximum - profile(fit, "incidence_a", c(expected$lower[2], expected$upper[2]))$loglik
  expect_near(2 * drops, rep(qchisq(0.95, 1), 2), 1e-3)
})

test_that("a slice of the stress run's separated cases has finite estimates", {
  stress <- benchmark("stress-cases.R")
  found <- do.call(rbind, lapply(stress$separated_cases(1:520), stress$firth_result))
  expect_gt(nrow(found), 5)
  expect_true(all(found$is_finite))
})

test_that("a free phi counts on its scale with no ends, and so stays off its edges", {
  fit <- cure_fit(Surv(time, status) ~ 1 | x, data, "negbin", "exponential", link = "log",
    penalty = "firth"
  )
  loglik <- function(own) {
    eta <- exp(own[1] + own[2] * data$x)
    base <- 1 + own[4] * eta * pexp(data$time, exp(own[3]))
    sum(data$status * log(eta * dexp(data$time, exp(own[3])) / base) - log(base) / own[4])
  }
  own <- unname(c(coef(fit)[1:2], log(coef(fit)[3]), coef(fit)[4]))
  expect_equal(fit$maximum, plain_firth(own, loglik) + log(own[4]), tolerance = 1e-6)
  runaway <- benchmark("stress-cases.R")$firth_result(502746)
  expect_true(runaway$is_finite)
})

test_that("it says when the penalty alone decides, and refuses what it can't do", {
  separated <- transform(data, status = status * (arm == "a"))
  fit <- cure_fit(Surv(time, status) ~ arm, separated, penalty = "firth")
  expect_match(printed(fit), "penalty alone decides")
  expect_refusal(anova(update(fit, . ~ 1 | .), fit), "`confint\\(\\)`")
  expect_refusal(update(fit, method = "sem"), "Stochastic EM")
  expect_refusal(update(fit, . ~ . + (1 | arm) | .), "random intercept")
  expect_refusal(update(fit, penalty = "lasso"), "\"firth\"")
  expect_true(all(abs(quietly(cure_boot(update(fit, . ~ 1 | .), 10, seed = 1))$coefficients) < 20))
})
