test_that("draws have the fit's covariance, stay in range, and give their own curves", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(400))
  draws <- cure_draws(fit, 3000, data.frame(x = 0:1), "survival", 2, seed = 1)
  expect_near(apply(draws$coefficients, 2, sd) / sqrt(diag(vcov(fit))), rep(1, 5), 0.05)
  expect_near(cor(draws$coefficients), cov2cor(vcov(fit)), 0.06)
  ninth <- draws$predictions[draws$predictions$.draw == 9, ]
  expect_equal(ninth$.estimate, known_survival(2, 0:1, draws$coefficients[9, ]))
  free <- update(fit, family = "com-poisson")
  expect_gte(min(cure_draws(free, 50, data.frame(x = 0), seed = 1)$coefficients[, "phi"]), 0)
  separated <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, dist = "lognormal"))
  expect_refusal(cure_draws(separated), "unidentified")
})

test_that("draws warn where they miss the likelihood's limits, and only there", {
  withr::local_seed(3)
  short <- cure_fit(by_arm, arm_data(300, limit = runif(300, 1.1, 1.6)))
  ample <- cure_fit(by_arm, arm_data(1000))
  for (nsim in c(20, 600)) {
    draw <- function(fit) cure_draws(fit, nsim, data.frame(x = 0:1), "rmst", c(10, 0, 1), seed = 1)
    expect_warning(draw(short), "cure_boot", class = "curefit_warning_draws")
    expect_silent(draw(ample))
  }
})
