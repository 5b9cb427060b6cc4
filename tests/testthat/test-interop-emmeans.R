data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
se <- sqrt(diag(vcov(fit)))
on_edge <- edge_fit()

test_that("emmeans gives the predictions and the coefficients", {
  skip_if_not_installed("emmeans")
  grid <- data.frame(x = mean(data$x), arm = c("a", "b"))
  means <- function(...) summary(emmeans::emmeans(fit, ~arm, ...), type = "response")
  cure <- predict(fit, grid)
  expect_equal(c(means()[[2]], means()$SE), c(cure$.estimate, cure$.se))
  margin <- qnorm(0.975) * cure$.se / (cure$.estimate * (1 - cure$.estimate))
  expect_equal(means()$asymp.LCL, plogis(qlogis(cure$.estimate) - margin))
  expect_equal(means(mode = "rmst", times = 3)[[2]], predict(fit, grid, "rmst", 3)$.estimate)
  pair <- summary(pairs(emmeans::emmeans(fit, ~arm, mode = "latency")))
  expect_equal(c(-pair$estimate, pair$SE), c(coef(fit)[["latency_armb"]], se[["latency_armb"]]))
  cures <- summary(emmeans::emmeans(on_edge, ~group), type = "response")[[2]]
  expect_equal(cures, summary(on_edge)$cure$estimate[1:3])
})

responses <- function(...) summary(emmeans::emmeans(...), type = "response")

test_that("emmeans takes terms that depend on the fit's rows", {
  skip_if_not_installed("emmeans")
  for (term in c("poly(x, 2)", "splines::ns(x, 2)", "scale(x)")) {
    own <- update(fit, as.formula(paste(". ~ arm | arm +", term)))
    expected <- predict(own, data.frame(arm = c("a", "b"), x = 0.5))
    found <- responses(own, ~arm, at = list(x = 0.5))
    expect_equal(c(found[[2]], found$SE), c(expected$.estimate, expected$.se))
    found <- responses(own, ~arm, at = list(x = 0.5), mode = "incidence")
    expect_equal(found[[2]], 1 - expected$.estimate)
  }
})

test_that("emmeans' `offset` stands for the model's", {
  skip_if_not_installed("emmeans")
  for (link in c("logit", "probit")) {
    own <- update(fit, . ~ arm | arm + offset(x + 1), link = link)
    expected <- function(offset, ...) {
      found <- predict(own, data.frame(arm = c("a", "b"), x = offset - 1), ...)
      c(found$.estimate, found$.se)
    }
    found <- function(...) unlist(responses(own, ~arm, ...)[2:3], use.names = FALSE)
    expect_equal(found(), expected(mean(data$x) + 1))
    for (offset in c(0, 0.7)) {
      expect_equal(found(offset = offset), expected(offset))
      expect_equal(found(offset = offset, mode = "rmst", times = 2), expected(offset, "rmst", 2))
      expect_equal(1 - found(offset = offset, mode = "incidence")[1:2], expected(offset)[1:2])
      grid <- emmeans::ref_grid(own, offset = offset)
      expect_equal(responses(grid, ~arm)[[2]], expected(offset)[1:2])
    }
  }
  expect_refusal(responses(own, ~arm, offset = 1:2), "one number")
  expect_refusal(responses(fit, ~arm, offset = 1), "one offset")
  expect_refusal(responses(fit, ~arm, cluster = ~centre), "vcov")
})

test_that("emmeans' counterfactuals are cure_average()'s means", {
  skip_if_not_installed("emmeans")
  expect_means <- function(fit, type, times = NULL, mode = type, flip = identity, by = "arm") {
    found <- summary(emmeans::emmeans(fit, by, counterfactuals = by, mode = mode, times = times))
    expected <- cure_average(fit, by, type, times)
    expect_equal(flip(found[[2]]), expected$.estimate)
    expect_equal(found$SE, expected$.se, tolerance = 1e-5)
  }
  expect_means(fit, "cure")
  expect_means(fit, "survival", 2)
  expect_means(update(fit, . ~ x | poly(x, 2) * arm, link = "probit"), "cure")
  expect_means(update(fit, family = "poisson", link = "log", dist = "lognormal"), "rmst", 3)
  expect_means(update(fit, dist = "cox"), "survival", 2)
  expect_means(update(fit, subset = noise > -1), "cure")
  expect_refusal(expect_means(update(fit, weights = w), "cure"), "would not weight")
  expect_means(on_edge, "survival", 2, by = "group")
  shifted <- update(fit, . ~ arm | arm + offset(x))
  expect_means(shifted, "cure")
  expect_means(shifted, "cure", mode = "incidence", flip = \(p) 1 - p)
})

test_that("joint_tests() gives the Wald tests of the incidence terms", {
  skip_if_not_installed("emmeans")
  found <- emmeans::joint_tests(fit)
  expected <- c(wald_statistic(fit, "incidence_x"), wald_statistic(fit, "incidence_armb"))
  expect_equal(found$p.value, pchisq(expected, 1, lower.tail = FALSE), tolerance = 1e-3)
})
