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
