data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x | poly(x, 2) + arm, data)

test_that("an argument that would change the answer is never swallowed", {
  expect_refusal(coef(fit, exponentiate = TRUE), "no argument `exponentiate`")
  expect_refusal(coef(arm_model(), "latency"), "unnamed")
  expect_refusal(nobs(fit, newdata = data), "no argument")
  expect_refusal(logLik(fit, data = data), "Did you mean|newdata")
  expect_refusal(formula(fit, part = "latency"), "no argument")
  expect_refusal(model.frame(fit, data = data[1:5, ]), "no argument")
  expect_refusal(weights(fit, type = "working"), "only the weights")
  expect_refusal(extractAIC(fit, scale = 2), "no meaning")
  expect_identical(coef(fit, complete = FALSE), coef(fit))
})

test_that("model.matrix() takes other rows", {
  expect_equal(model.matrix(fit, data = data[5:7, ])[, ], model.matrix(fit)[5:7, ])
})
