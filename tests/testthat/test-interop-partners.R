data <- transform(known_data(300), centre = rep(1:30, 10))
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
se <- sqrt(diag(vcov(fit)))
on_edge <- cure_fit(Surv(recyrs, censrec) ~ group, breast, "com-poisson")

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

test_that("emmeans gives the predictions and the coefficients", {
  skip_if_not_installed("emmeans")
  grid <- data.frame(x = mean(data$x), arm = c("a", "b"))
  means <- function(...) summary(emmeans::emmeans(fit, ~arm, ...), type = "response")
  columns <- c(".estimate", ".se", ".lower", ".upper")
  expect_equal(unname(as.list(means()[c(2, 3, 5, 6)])), unname(
    as.list(predict(fit, grid)[columns])
  ),
    ignore_attr = TRUE
  )
  expect_equal(means(mode = "rmst", times = 3)[[2]], predict(fit, grid, "rmst", 3)$.estimate)
  pair <- summary(pairs(emmeans::emmeans(fit, ~arm, mode = "latency")))
  expect_equal(c(-pair$estimate, pair$SE), c(coef(fit)[["latency_armb"]], se[["latency_armb"]]))
  cures <- summary(emmeans::emmeans(on_edge, ~group), type = "response")[[2]]
  expect_equal(cures, summary(on_edge)$cure$estimate[1:3])
})

test_that("sandwich gives the robust covariance", {
  skip_if_not_installed("sandwich")
  for (one in list(fit, update(fit, weights = 1 + centre %% 2), update(fit, dist = "cox"))) {
    expect_equal(sandwich::sandwich(one), vcov(one, "robust"))
    expect_equal(sandwich::vcovCL(one, ~centre, cadjust = FALSE), vcov(one, cluster = ~centre))
    expect_near(colSums(sandwich::estfun(one)), 0 * coef(one), 1e-4)
  }
  expect_false(anyNA(sandwich::sandwich(on_edge)))
})

test_that("lmtest and car give the same tests as summary() and anova()", {
  skip_if_not_installed("lmtest")
  skip_if_not_installed("car")
  expect_equal(lmtest::coeftest(fit)[1:5, 4], summary(fit)$coefficients[1:5, 6])
  expect_true(is.na(lmtest::coeftest(update(fit, fixed = c(shape = 1)))["shape", 4]))
  smaller <- update(fit, . ~ x)
  expect_equal(lmtest::lrtest(smaller, fit)[2, 5], anova(smaller, fit)$p.value[2])
  expect_equal(lmtest::lrtest(fit, . ~ . - arm)$Chisq[2], 2 * (fit$loglik - smaller$loglik))
  both <- c("incidence_armb", "latency_armb")
  wald <- c(coef(fit)[both] %*% solve(vcov(fit)[both, both], coef(fit)[both]))
  expect_equal(car::linearHypothesis(fit, paste(both, "= 0"))$Chisq[2], wald)
  expect_gt(car::linearHypothesis(on_edge, "latency_groupPoor = 0")$Chisq[2], 0)
  expect_refusal(car::linearHypothesis(on_edge, "phi = 1"), "no standard error")
})

test_that("mice pools fits by Rubin's rules", {
  skip_if_not_installed("mice")
  data$x[1:30] <- NA
  imputed <- mice::mice(data[c("time", "status", "x")], 3, printFlag = FALSE, seed = 1)
  fits <- with(imputed, cure_fit(Surv(time, status) ~ x))
  estimates <- sapply(fits$analyses, coef)
  total <- rowMeans(sapply(fits$analyses, \(f) diag(vcov(f)))) + 4 / 3 * apply(estimates, 1, var)
  pooled <- summary(mice::pool(fits))
  position <- match(rownames(estimates), pooled$term)
  expect_equal(pooled$estimate[position], unname(rowMeans(estimates)))
  expect_equal(pooled$std.error[position], unname(sqrt(total)))
})
