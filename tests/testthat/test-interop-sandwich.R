data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
on_edge <- edge_fit()

test_that("sandwich gives the robust covariance", {
  skip_if_not_installed("sandwich")
  for (one in list(fit, update(fit, weights = 1 + centre %% 2), update(fit, dist = "cox"))) {
    expect_equal(sandwich::sandwich(one), vcov(one, "robust"))
    expect_equal(sandwich::vcovCL(one, ~centre, cadjust = FALSE), vcov(one, cluster = ~centre))
    expect_near(colSums(sandwich::estfun(one)), 0 * coef(one), 1e-4)
  }
  expect_false(anyNA(sandwich::sandwich(on_edge)))
})

test_that("vcovCL() lines its clusters up with the rows that were fitted", {
  skip_if_not_installed("sandwich")
  data$w[c(1:3, 50)] <- 0
  data$x[c(2, 7, 90)] <- NA
  used <- data[data$w > 0 & !is.na(data$x), ]
  formula <- Surv(time, status) ~ arm | x + arm
  expected <- vcov(cure_fit(formula, used, weights = w), cluster = ~centre)
  for (action in c(na.omit, na.exclude)) {
    own <- cure_fit(formula, data, weights = w, na.action = action)
    for (cluster in list(~centre, ~ factor(centre), data$centre, used$centre)) {
      expect_equal(sandwich::vcovCL(own, cluster, cadjust = FALSE), expected)
    }
    expect_equal(sandwich::vcovCL(own, ~centre), expected * 30 / 29)
  }
  own <- cure_fit(formula, transform(data, w = w / 2), weights = w, subset = noise > 0)
  expect_equal(sandwich::vcovCL(own, ~centre, cadjust = FALSE), vcov(own, cluster = ~centre))
})

test_that("vcovBS() resamples the fit's own rows, or is refused", {
  skip_if_not_installed("sandwich")
  expected <- withr::with_seed(1, cov(t(replicate(5, {
    rows <- unlist(split(1:300, data$centre)[sample(30, replace = TRUE)])
    coef(update(fit, data = data[rows, ]))
  }))))
  expect_equal(withr::with_seed(1, sandwich::vcovBS(fit, ~centre, R = 5)), expected)
  expect_refusal(sandwich::vcovBS(update(fit, subset = x > -1)), "cure_boot")
})
