data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)

test_that("lmtest gives the same tests as summary() and anova()", {
  skip_if_not_installed("lmtest")
  expect_equal(lmtest::coeftest(fit)[1:5, 4], summary(fit)$coefficients[1:5, 6])
  expect_true(is.na(lmtest::coeftest(update(fit, fixed = c(shape = 1)))["shape", 4]))
  smaller <- update(fit, . ~ x)
  expect_equal(lmtest::lrtest(smaller, fit)[2, 5], anova(smaller, fit)$p.value[2])
  expect_equal(lmtest::lrtest(fit, . ~ . - arm)$Chisq[2], 2 * (fit$loglik - smaller$loglik))
  expect_equal(
    lmtest::waldtest(smaller, fit)$Chisq[2],
    wald_statistic(fit, c("incidence_armb", "latency_armb"))
  )
})

test_that("lmtest's further arguments reach the covariance, or are refused", {
  skip_if_not_installed("lmtest")
  found <- lmtest::coeftest(fit, vcov, cluster = ~centre)
  expect_equal(unname(found[, 2]), standard_errors(vcov(fit, cluster = ~centre)))
  expect_refusal(lmtest::coeftest(fit, cluster = ~centre), "no argument `cluster`")
  expect_refusal(lmtest::coefci(fit, cluster = ~centre), "no argument `cluster`")
})

test_that("a term named to lmtest leaves every part that has it", {
  skip_if_not_installed("lmtest")
  own <- update(fit, . ~ x | x + arm)
  gain <- function(formula) 2 * (own$loglik - update(own, formula)$loglik)
  expect_equal(lmtest::lrtest(own, "arm")$Chisq[2], gain(. ~ x | x))
  expect_equal(lmtest::lrtest(own, "x")$Chisq[2], gain(. ~ 1 | arm))
  expect_equal(lmtest::lrtest(own, "latency_x", "arm")$Df, c(NA, -1, -1))
  expect_equal(lmtest::lrtest(own)$Chisq[2], gain(. ~ 1))
  robust <- vcov(own, "robust")
  expect_equal(
    lmtest::waldtest(own, "x", vcov = robust)$Chisq[2],
    wald_statistic(own, c("incidence_x", "latency_x"), robust)
  )
  expect_refusal(lmtest::lrtest(own, . ~ . - arm), "leaves the model as it is")
  expect_refusal(lmtest::waldtest(own, "x", cluster = ~centre), "no argument `cluster`")
})
