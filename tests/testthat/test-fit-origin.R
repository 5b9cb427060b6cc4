# A covariate's origin never matters, even where the baseline at 0 is beyond a double's range.

withr::with_seed(4, centred <- arm_data(2000, x = runif(2000, -5, 5), b = 0.4))
years <- transform(centred, x = x + 2015)
near <- cure_fit(by_arm, centred)
far <- cure_fit(by_arm, years)

test_that("a calendar year with a strong effect gives the centred fit's predictions and limits", {
  expect_identical(far$status, "converged")
  expect_match(printed(far), "can't be represented")
  for (interval in c("auto", "profile")) {
    at <- function(fit, data) {
      limits_of(predict(fit, data[1:3, ], "survival", 1, interval = interval))
    }
    expect_equal(at(far, years), at(near, centred), tolerance = 1e-5)
  }
  drawn <- function(fit, data) cure_draws(fit, 5, data[1, ], "rmst", 3, seed = 1)$predictions
  expect_equal(drawn(far, years)$.estimate, drawn(near, centred)$.estimate, tolerance = 1e-5)
})

test_that("so it does for robust errors, by either route", {
  slopes <- c("incidence_x", "latency_x")
  expected <- vcov(near, type = "robust")[slopes, slopes]
  expect_equal(vcov(far, type = "robust")[slopes, slopes], expected, tolerance = 1e-5)
  skip_if_not_installed("sandwich")
  expect_equal(sandwich::sandwich(far)[slopes, slopes], expected, tolerance = 1e-5)
})

test_that("a study with a calendar year covers the baseline", {
  truth <- cure_model(~ year | 1,
    dist = "exponential", coef = c("incidence_(Intercept)" = 0.5, latency_year = 0, rate = 1)
  )
  subjects <- data.frame(year = rep(2018:2020, 50))
  study <- quietly(summary(cure_study(truth, subjects, 400, function(n) runif(n, 0, 10), seed = 1)))
  expect_near(study$coverage[study$term == "rate"], 0.9475, 0.006)
})
