data <- known_data(300)
fit <- cure_fit(Surv(time, status) ~ x, data)

test_that("cure_test() is the test of data sets simulated from the null", {
  wider <- update(fit, . ~ . + arm | .)
  test <- cure_test(fit, wider, 400, seed = 2)
  expect_s3_class(test, "htest")
  expect_gt(ks.test(test$replicates, pchisq, 1)$p.value, 0.01)
  expect_near(test$p.value, anova(fit, wider)$p.value[2], 0.07)
})

test_that("cure_gof() passes the right baseline and rejects a wrong one", {
  expect_gt(cure_gof(fit, 199, seed = 1)$p.value, 0.05)
  expect_lt(quietly(cure_gof(update(fit, dist = "exponential"), 199, seed = 1))$p.value, 0.02)
  by_loglik <- cure_gof(fit, 99, "loglik", seed = 1)
  expect_equal(by_loglik$p.value, (1 + sum(by_loglik$replicates <= fit$loglik)) / 100)
})
