fit <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)

test_that("an all-cause quantile inverts the all-cause curve", {
  inverse <- function(b, p) {
    curve <- function(t) relative_survival(b, woman, t) * expected_survival(woman, t) - (1 - p)
    uniroot(curve, c(0.01, 60), tol = 1e-10)$root
  }
  found <- predict(fit, woman, "all_cause_quantile", p = c(0.3, 0.8), interval = "wald")
  expect_equal(
    with_se(found), by_delta(fit, \(b) c(inverse(b, 0.3), inverse(b, 0.8))), tolerance = 2e-3
  )
  expect_equal(predict(fit, woman, "all_cause_quantile", p = 0:1)$.estimate, c(0, Inf))
  few <- deaths[1:30, ]
  for (x in list(fit, cure_compare(fit, dist = c("weibull", "gamma")))) {
    median <- cure_average(x, type = "all_cause_quantile", p = 0.5, newdata = few)
    expect_true(median$.lower < median$.estimate && median$.estimate < median$.upper)
    at_median <- cure_average(
      x, type = "all_cause_survival", times = median$.estimate, newdata = few
    )
    expect_equal(at_median$.estimate, 0.5, tolerance = 1e-7)
  }
})

test_that("life lost is against the general population, so it rises with the SMR", {
  general <- integrate(\(t) expected_survival(woman, t), 0, 40, subdivisions = 1000)$value
  for (smr in c(0.2, 1, 2)) {
    scaled <- quietly(update(fit, smr = smr))
    lost <- predict(scaled, woman, "life_lost", 40, interval = "wald")
    lived <- predict(scaled, woman, "all_cause_rmst", 40, interval = "wald")
    expect_near(c(lost$.estimate, lost$.lower), general - c(lived$.estimate, lived$.upper), 5e-3)
    both <- cure_average(
      scaled, type = "life_lost", times = 40, newdata = woman[c(1, 1), ], interval = "wald"
    )
    expect_equal(limits_of(both), limits_of(lost))
  }
  lost <- function(smr) {
    cure_average(update(fit, smr = smr), type = "life_lost", times = 40, interval = "none")
  }
  expect_gt(lost(2)$.estimate, lost(1)$.estimate + 1)
})

test_that("an SMR may be a column, which a fit remembers", {
  deaths$ratio <- ifelse(deaths$node4 == 1, 2, 1.2)
  own <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us, smr = ratio)
  rates <- deaths$ratio * cure_bhazard(years, deaths, us)
  expect_equal(cure_bhazard(years, deaths, us, smr = ratio), rates)
  expect_equal(coef(own), coef(cure_fit(Surv(years, status) ~ rx, deaths, bhazard = rates)))
  expected <- relative_survival(coef(own), woman, 10) * expected_survival(woman, 10)^c(1, 3)
  two <- cbind(woman, ratio = c(1, 3))
  for (x in list(
    own, update(own, control = cure_control(keep = "none")), update(own, smr = "ratio")
  )) {
    found <- predict(x, two, "all_cause_survival", 10, interval = "none")
    expect_equal(found$.estimate, expected, tolerance = 1e-4)
  }
  expect_equal(coef(update(own, smr = NULL)), coef(fit))
  expect_equal(coef(update(own, smr = 2)), coef(update(fit, smr = 2)))
  expect_refusal(predict(own, woman, "life_lost", 10), "the fit's `smr`: it has no column `ratio`")
  expect_equal(simulate(own, seed = 1)[[1]]$ratio, deaths$ratio)
  expect_refusal(update(own, smr = ratio - 2), "positive")
  expect_match(printed(own), "SMR each subject's own")
})

test_that("background deaths end with the risk, in predictions and forecasts", {
  level <- predict(fit, woman, "all_cause_survival", c(2, 10), until = 2, interval = "wald")
  plain <- predict(fit, woman, "all_cause_survival", c(2, 2), interval = "wald")
  expect_equal(limits_of(level), limits_of(plain))
  expect_equal(
    cure_forecast(fit, 10, woman, until = 2, nsim = 10)$.estimate, 1 - plain$.estimate[1]
  )
})
