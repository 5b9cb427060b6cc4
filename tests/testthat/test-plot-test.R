test_that("a bootstrap test plots its replicates and its statistic", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(100))
  tests <- list(
    cure_gof(fit, 30, seed = 1), cure_gof(fit, 1, "loglik", seed = 1),
    cure_test(update(fit, . ~ 1 | x), fit, 30, seed = 1)
  )
  for (test in tests) {
    expect_s3_class(test, "htest")
    drawn <- ggplot2::autoplot(test)
    expect_draws(drawn)
    expect_equal(sum(ggplot2::layer_data(drawn, 1)$count), length(test$replicates))
    expect_equal(ggplot2::layer_data(drawn, 2)$xintercept, unname(test$statistic))
  }
})
