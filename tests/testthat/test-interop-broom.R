data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
se <- sqrt(diag(vcov(fit)))
on_edge <- edge_fit()

test_that("broom tidies, glances and augments", {
  skip_if_not_installed("broom")
  tidy <- broom::tidy(fit, conf.int = TRUE, conf.level = 0.9)
  expect_equal(tidy$std.error, unname(se))
  expect_equal(tidy$conf.low, unname(confint(fit, level = 0.9)[, 1]))
  ratios <- broom::tidy(fit, exponentiate = TRUE, component = c("latency", "baseline"))
  expect_equal(ratios$estimate, unname(c(exp(coef(fit, "latency")), coef(fit)[6:7])))
  expect_equal(broom::glance(fit)$BIC, log(300) * 7 - 2 * fit$loglik)
  expect_equal(broom::augment(fit)$.fitted, predict(fit)$.estimate)
  expect_identical(
    nrow(broom::augment(fit, newdata = data[1:2, ], type.predict = "rmst", times = 1:3)), 6L
  )
  expect_refusal(broom::tidy(fit, conf.in1 = TRUE), "conf.int")
})

test_that("tidy() takes another covariance, or refuses", {
  skip_if_not_installed("broom")
  clustered <- vcov(fit, cluster = ~centre)
  for (tidy in list(
    broom::tidy(fit, TRUE, vcov = clustered), broom::tidy(fit, TRUE, cluster = ~centre),
    broom::tidy(fit, TRUE, cluster = centre), broom::tidy(fit, TRUE, vcov = clustered[7:1, 7:1]),
    broom::tidy(fit, TRUE, vcov = \(fit) vcov(fit, cluster = ~centre))
  )) {
    own <- standard_errors(clustered)
    expect_equal(tidy$std.error, own)
    expect_equal(tidy$conf.low[1:5], unname(coef(fit) - qnorm(0.975) * own)[1:5])
    expect_equal(tidy$p.value[1:5], unname(2 * pnorm(-abs(coef(fit) / own)))[1:5])
  }
  robust <- vcov(on_edge, "robust")
  expect_equal(broom::tidy(on_edge, vcov = robust[-8, -8])$std.error, standard_errors(robust))
  expect_equal(
    broom::tidy(fit, TRUE, conf.method = "profile")$conf.low,
    unname(confint(fit, method = "profile")[, 1])
  )
  expect_refusal(broom::tidy(fit, vcov = diag(2)), "must be a matrix like")
  expect_refusal(broom::tidy(fit, vcov = clustered, cluster = ~arm), "either")
  expect_refusal(broom::tidy(fit, TRUE, cluster = ~centre, conf.method = "profile"), "Wald")
  expect_refusal(broom::tidy(fit, robust = TRUE), "no argument `robust`")
  expect_refusal(broom::glance(fit, newdata = data), "no argument `newdata`")
  expect_refusal(broom::augment(fit, vcov = clustered), "no argument `vcov`")
})

test_that("tidy() names each ratio", {
  skip_if_not_installed("broom")
  expect_identical(
    broom::tidy(fit, exponentiate = TRUE)$ratio,
    c("odds", "odds ratio", "odds ratio", "hazard ratio", "hazard ratio", NA, NA)
  )
  expect_false("ratio" %in% names(broom::tidy(fit)))
})

test_that("mice pools fits by Rubin's rules, and has no baseline to exponentiate", {
  skip_if_not_installed("mice")
  data$x[1:30] <- NA
  imputed <- mice::mice(data[c("time", "status", "x")], 3, printFlag = FALSE, seed = 1)
  fits <- with(imputed, cure_fit(Surv(time, status) ~ x))
  estimates <- sapply(fits$analyses, coef)[1:3, ]
  within <- rowMeans(sapply(fits$analyses, \(f) diag(vcov(f))))[1:3]
  total <- within + 4 / 3 * apply(estimates, 1, var)
  pooled <- summary(mice::pool(fits))
  position <- match(rownames(estimates), pooled$term)
  expect_equal(pooled$estimate[position], unname(rowMeans(estimates)))
  expect_equal(pooled$std.error[position], unname(sqrt(total)))
  ratios <- summary(mice::pool(fits), exponentiate = TRUE)
  expect_equal(setNames(ratios$estimate, ratios$term), exp(rowMeans(estimates)))
})
