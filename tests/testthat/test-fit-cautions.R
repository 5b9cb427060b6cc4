test_that("the search passes a local maximum on a row of Barui's Table 4.1", {
  melanoma <- transform(MASS::Melanoma, years = time / 365.25, died = status == 1)
  fit <- cure_fit(Surv(years, died) ~ thickness + ulcer, melanoma, "negbin", fixed = c(phi = 6.9))
  expect_near(fit$loglik, -199.699, 1e-3)

  rival <- fit$rivals[[1]]
  there <- update(fit, start = rival$coefficients, control = cure_control(starts = 1))
  expect_near(there$loglik, rival$loglik, 1e-6)
  expect_true(fit$loglik - there$loglik > 0.01 && fit$loglik - there$loglik < 2)
  expect_match(printed(fit), "another maximum")
})

test_that("a background that predicts too many deaths is named, and a spike is not converged", {
  withr::local_seed(1)
  t <- ifelse(runif(300) < 0.6, rweibull(300, 1.5, 2), Inf)
  limit <- runif(300, 4, 12)
  with_rate <- function(rate) {
    cure_fit(Surv(pmin(t, limit), t <= limit) ~ 1, bhazard = rep(rate, 300))
  }
  warning <- expect_warning(
    fit <- suppressWarnings(with_rate(0.25), classes = "curefit_warning_unidentified"),
    class = "curefit_warning_background"
  )
  counts <- as.numeric(regmatches(warning$message, gregexpr("[0-9]+", warning$message))[[1]])
  expect_near(counts, c(0.25 * sum(pmin(t, limit)), sum(t <= limit)), c(20, 0.5))
  expect_identical(fit$status, "unidentified")
  expect_silent(with_rate(0.01))
})

test_that("print() says how much is extrapolated, also when the fitted tail has ended", {
  deaths <- transform(subset(survival::colon, etype == 2), years = time / 365.25)
  early <- printed(summary(cure_fit(Surv(pmin(years, 3), status * (years <= 3)) ~ 1, deaths)))
  curve <- summary(survival::survfit(Surv(years, status) ~ 1, deaths), 2:3)$surv
  share <- -diff(curve) / (1 - curve[2])
  expect_match(early, paste0(round(100 * share), "% came in the last third"))
  expect_match(early, "still falling")
  whole <- printed(cure_fit(by_arm, known_data(500)))
  expect_match(whole, "Extrapolation")
  expect_no_match(whole, "still falling|depends on")
})

test_that("overflow never raises a likelihood", {
  data <- data.frame(time = c(0.5, 1, 2), status = c(1, 1, 0))
  held <- function(family, dist, ...) {
    held <- c(...)
    quietly(cure_fit(Surv(time, status) ~ 1, data, family, dist, link = "log", fixed = held))$loglik
  }
  # The baseline underflows at each time, though eta times it is about 1.
  for (family in c("poisson", "geometric")) {
    log_f <- plnorm(data$time, 3760, 100, log.p = TRUE)
    exposure <- exp(708.9 + log_f)
    log_s <- if (family == "poisson") -exposure else -log1p(exposure)
    log_h <- 708.9 + dlnorm(data$time, 3760, 100, log = TRUE) + (family == "geometric") * log_s
    found <- held(family, "lognormal", "incidence_(Intercept)" = 708.9, meanlog = 3760, sdlog = 100)
    expect_lte(found, sum(log_s + data$status * log_h))
  }
  # A tiny rate and a huge shape: each event's cumulative hazard is beyond a double's range.
  expect_lt(held("bernoulli", "gompertz", "incidence_(Intercept)" = 0, shape = 1e140, rate = 1), 0)
})

test_that("a huge hazard ratio doesn't come free where the baseline underflows", {
  data <- data.frame(time = 1, status = 1, x = 1)
  held <- c("incidence_(Intercept)" = 450, latency_x = 360, meanlog = 39.6, sdlog = 1)
  log_cumhaz <- 810 + plnorm(1, 39.6, log.p = TRUE)
  expected <- 810 + dlnorm(1, 39.6, log = TRUE) - exp(log_cumhaz)
  fit <- function(effect, values) {
    quietly(cure_fit(Surv(time, status) ~ x | 1, data, "poisson", "lognormal", effect, "log",
      fixed = values
    ))
  }
  expect_lte(fit("ph", held)$loglik, expected)
  expect_lte(fit("po", held * c(1, -1, 1, 1))$loglik, expected)
})
