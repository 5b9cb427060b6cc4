test_that("residuals of right-censored data follow their definitions", {
  d <- known_data(60)
  fit <- cure_fit(Surv(time, status) ~ x, d, fixed = known)
  cumhaz <- -log(known_survival(d$time, d$x))
  m <- d$status - cumhaz
  expect_equal(residuals(fit, "coxsnell"), setNames(cumhaz, rownames(d)))
  expect_equal(unname(residuals(fit, "martingale")), m)
  expect_equal(
    unname(residuals(fit, "deviance")), sign(m) * sqrt(-2 * (m + d$status * log(cumhaz)))
  )
  least <- qnorm(1 - exp(-cumhaz))
  drawn <- unname(residuals(fit))
  expect_equal(drawn[d$status == 1], least[d$status == 1])
  expect_true(all((drawn > least)[d$status == 0]))
})

test_that("quantile residuals follow set.seed(), and the others leave the stream alone", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(60))
  first <- withr::with_seed(1, residuals(fit))
  expect_identical(withr::with_seed(1, residuals(fit)), first)
  expect_false(identical(withr::with_seed(2, residuals(fit)), first))
  before <- .Random.seed
  residuals(fit, "deviance")
  expect_identical(.Random.seed, before)
})

test_that("under the true model, quantile residuals are normal and martingales centred", {
  d <- with_visits(known_data(6000))
  d$entry <- runif(nrow(d), 0, 2)
  d$rate <- 0.15 * exp(d$x / 2)
  other <- rexp(nrow(d), d$rate)
  d$exit <- pmin(d$time, other)
  d$died <- d$status == 1 | other < d$time
  fits <- list(
    cure_fit(Surv(time, status) ~ x, d, fixed = known),
    cure_fit(Surv(left, right, type = "interval2") ~ x, d, fixed = known),
    cure_fit(Surv(entry, time, status) ~ x, d[d$time > d$entry, ], fixed = known),
    cure_fit(Surv(exit, died) ~ x, d, bhazard = rate, fixed = known),
    cure_fit(Surv(time, status) ~ x, d, dist = "cox")
  )
  for (fit in fits) {
    expect_gt(ks.test(residuals(fit), pnorm)$p.value, 0.01)
    expect_gt(t.test(residuals(fit, "martingale"))$p.value, 0.01)
  }
  wrong <- cure_fit(Surv(time, status) ~ x, d, fixed = replace(known, "shape", 1))
  expect_lt(ks.test(residuals(wrong), pnorm)$p.value, 1e-6)
})

test_that("interval residuals agree with integration and with a search for the best multiplier", {
  d <- with_visits(known_data(25))
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ x, d, fixed = known)
  events <- which(is.finite(d$right))
  a <- -log(known_survival(d$left, d$x))[events]
  b <- -log(known_survival(d$right, d$x))[events]
  mean <- mapply(a, b, FUN = function(a, b) {
    integrate(function(h) h * exp(-h), a, b)$value / (exp(-a) - exp(-b))
  })
  gain <- mapply(a, b, FUN = function(a, b) {
    loglik <- function(k) -exp(k) * a + log1p(-exp(-exp(k) * (b - a)))
    optimize(loglik, c(-5, 8), maximum = TRUE, tol = 1e-10)$objective - loglik(0)
  })
  expect_equal(unname(residuals(fit, "coxsnell")[events]), mean)
  expect_equal(unname(residuals(fit, "deviance")[events]), sign(1 - mean) * sqrt(2 * gain))
  drawn <- -pnorm(residuals(fit)[events], lower.tail = FALSE, log.p = TRUE)
  expect_true(all(drawn > a & drawn < b))
})

test_that("a narrow interval is like an exact time, and left censoring like an interval from 0", {
  d <- known_data(40)
  exact <- cure_fit(Surv(time, status) ~ x, d, fixed = known)
  d$right <- ifelse(d$status == 1, d$time * (1 + 1e-11), Inf)
  narrow <- cure_fit(Surv(time, right, type = "interval2") ~ x, d, fixed = known)
  expect_equal(residuals(narrow, "deviance"), residuals(exact, "deviance"))
  left <- cure_fit(Surv(time, status, type = "left") ~ x, d, fixed = known)
  expect_equal(
    unname(residuals(left, "deviance")[d$status == 0]),
    sqrt(-2 * log(1 - known_survival(d$time, d$x)))[d$status == 0]
  )
})

test_that("with bhazard a death counts by its chance of being in excess", {
  d <- known_data(30)
  fit <- cure_fit(Surv(time, status) ~ x, d, bhazard = rep(0.2, 30), fixed = known)
  cumhaz <- -log(known_survival(d$time, d$x))
  hazard <- known_density(d$time, d$x) * exp(cumhaz)
  expect_equal(unname(residuals(fit, "martingale")), d$status * hazard / (hazard + 0.2) - cumhaz)
  gain <- vapply(seq_len(30), function(i) {
    loglik <- function(k) d$status[i] * log(k * hazard[i] + 0.2) - k * cumhaz[i]
    max(optimize(loglik, c(0, 1e4), maximum = TRUE, tol = 1e-10)$objective, loglik(0)) - loglik(1)
  }, 1)
  expect_equal(unname(residuals(fit, "deviance"))^2, 2 * gain)
})

test_that("a Cox fit with nobody cured has coxph's residuals, with ties and weights", {
  d <- known_data(80)
  d$time <- round(d$time, 1)
  d$status[d$time == max(d$time)] <- 1
  d$w <- rep(1:2, 40)
  fit <- cure_fit(Surv(time, status) ~ x | 1, d,
    dist = "cox", weights = w, fixed = c("incidence_(Intercept)" = 40),
    control = cure_control(ties = "breslow")
  )
  cox <- survival::coxph(Surv(time, status) ~ x, d, weights = w, ties = "breslow")
  for (type in c("martingale", "deviance")) {
    expect_equal(residuals(fit, type), residuals(cox, type), tolerance = 1e-5)
  }
  expect_true(all(is.finite(residuals(fit))))
})

test_that("na.exclude pads, and bad arguments are refused", {
  d <- known_data(50)
  d$x[c(2, 9)] <- NA
  fit <- cure_fit(Surv(time, status) ~ x, d, na.action = na.exclude, fixed = known)
  expect_equal(unname(residuals(fit, "coxsnell")), -log(known_survival(d$time, d$x)))
  expect_named(residuals(fit), rownames(d))
  expect_length(residuals(update(fit, na.action = na.omit)), 48)
  expect_error(residuals(fit, "pearson"), "can't be", class = "curefit_error")
  expect_error(residuals(fit, kind = "deviance"), "no argument", class = "curefit_error")
})
