recurrence <- transform(
  subset(survival::colon, etype == 1), years = time / 365.25, x = +(rx == "Lev+5FU")
)

test_that("the cure spline is rstpm2's model", {
  fit <- cure_fit(Surv(years, status) ~ 1 | x, recurrence, "poisson", "spline-cure",
    link = "log", knots = c(0.02, 0.5, 1, 2, 4, 8)
  )
  # From reference/events-and-scenarios.md: rstpm2 and plain R.
  expect_near(fit$loglik, -1263.86426, 1e-3)
  expect_near(coef(fit)[["incidence_x"]], -0.503920, 1e-4)
  arms <- data.frame(x = 0:1)
  expect_near(predict(fit, arms)$.estimate, c(0.432429, 0.602608), 1e-4)
  expect_equal(
    limits_of(predict(fit, arms, "survival", 9)), limits_of(predict(fit, arms)), tolerance = 1e-3
  )
  expect_equal(predict(fit, arms, "hazard", c(8, 9))$.estimate, rep(0, 4))
  expect_true(all(is.na(predict(fit, arms, "uncured_hazard", 9)$.estimate)))
  expect_near(
    predict(fit, arms, "uncured_quantile", p = 1, interval = "none")$.estimate, c(8, 8), 1e-3
  )
  mean_time <- integrate(
    \(t) predict(fit, arms[1, , drop = FALSE], "uncured_survival", t, interval = "none")$.estimate,
    0, 8
  )
  expect_equal(predict(fit, arms, "uncured_mean")$.estimate[1], mean_time$value, tolerance = 1e-4)
})

test_that("its default knots recover a registry's cure", {
  registry <- withr::with_seed(1, registry_data(20000))
  for (family in c("poisson", "bernoulli")) {
    fit <- expect_silent(
      cure_fit(Surv(time, status) ~ 1, registry, family, "spline-cure", ratetable = registry_table)
    )
    expect_identical(fit$status, "converged")
    found <- predict(fit, registry[1, ], "survival", c(1, 3, Inf))$.estimate
    expect_near(found, 0.5 + 0.5 * pweibull(c(1, 3, Inf), 0.8, 2, FALSE), 0.015)
  }
})

test_that("it says when follow-up is too short for it, and refuses what it can't fit", {
  short <- withr::with_seed(1, arm_data(3000, limit = runif(3000, 0.6, 1)))
  expect_warning(
    cure_fit(by_arm, short, dist = "spline-cure"), "cure spline", class = "curefit_warning_followup"
  )
  with_knots <- function(knots) {
    cure_fit(Surv(years, status) ~ x, recurrence, dist = "spline-cure", knots = knots)
  }
  expect_refusal(with_knots(c(0.1, 1, 5)), "after the last knot.*rows")
  expect_refusal(with_knots(c(0.1, 9)), "at least three")
  expect_refusal(with_knots(cure_knots(1)), "at least three")
  expect_refusal(
    cure_fit(Surv(years, status) ~ x, recurrence, "none", "spline-cure"), "\"poisson\""
  )
})
