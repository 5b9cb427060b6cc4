data <- known_data(300)
fit <- cure_fit(Surv(time, status) ~ x, data)

test_that("both bootstraps agree with the information in a regular model", {
  for (type in c("case", "parametric")) {
    boot <- cure_boot(fit, 600, type, seed = 1)
    expect_near(sqrt(diag(vcov(boot)) / diag(vcov(fit))), rep(1, 5), 0.2)
    expect_equal(confint(boot), confint(fit), tolerance = 0.08)
    at <- function(object) unlist(predict(object, data.frame(x = 0), "survival", 2)[4:7])
    expect_near(at(boot), at(fit), 0.015)
  }
  expect_output(print(boot), "600 converged")
  expect_identical(cure_boot(fit, 10, "parametric", seed = 1)$loglik, boot$loglik[1:10])
})

test_that("a bootstrap keeps the replicates whose baseline is extreme", {
  # The slope puts the baseline's variance at the limit of a double.
  near <- update(fit, dist = "exponential")
  far <- update(near, data = transform(data, x = x + 345 / coef(near)[["latency_x"]]))
  limits <- lapply(
    list(near, far), function(one) confint(cure_boot(one, 100, seed = 1), "latency_x")
  )
  expect_equal(limits[[2]], limits[[1]], tolerance = 1e-5)
})

test_that("replicates that are unidentified are counted and reported", {
  weak <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
  expect_warning(boot <- cure_boot(weak, 60, seed = 1), "[0-9]+ unidentified")
  expect_length(boot$status, 60)
})
