data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x, data)

test_that("a summary gives ratios, and leaves the baseline alone", {
  plain <- summary(fit)$coefficients
  found <- summary(fit, exponentiate = TRUE)
  expect_equal(found$coefficients[1:3, c(1, 3, 4)], exp(plain[1:3, c(1, 3, 4)]))
  expect_equal(found$coefficients[4:5, ], plain[4:5, ])
  expect_equal(found$coefficients[, c(2, 5, 6)], plain[, c(2, 5, 6)])
  expect_output(print(found), "Incidence .odds ratio.*exp.coef.*Latency .hazard ratio.*Baseline")
})

test_that("each ratio is the one that its name says", {
  expect_ratio <- function(fit, term, name, measure, ...) {
    found <- summary(fit, exponentiate = TRUE)
    expect_identical(found$ratio[[term]], name)
    values <- measure(predict(fit, data.frame(x = 0:1), ...)$.estimate)
    expect_equal(found$coefficients[term, 1], values[2] / values[1])
  }
  odds <- function(p) p / (1 - p)
  expect_ratio(fit, "incidence_x", "odds ratio", \(cure) odds(1 - cure))
  expect_ratio(update(fit, link = "cloglog"), "incidence_x", "ratio of -log P(M = 0)", log)
  poisson <- update(fit, family = "poisson", link = "log")
  expect_ratio(poisson, "incidence_x", "ratio of eta", identity, "causes")
  expect_ratio(fit, "latency_x", "hazard ratio", identity, "uncured_hazard", 1)
  aft <- update(fit, effect = "aft")
  expect_ratio(aft, "latency_x", "time ratio", identity, "uncured_quantile", p = 0.3)
  po <- update(fit, effect = "po")
  expect_ratio(po, "latency_x", "odds ratio of survival", odds, "uncured_survival", 1)
  other <- update(fit, . ~ 1 | x,
    link = "probit", dist = "lognormal", anc = list(meanlog = ~x, sdlog = ~x)
  )
  expect_identical(
    unname(summary(other, exponentiate = TRUE)$ratio[c("incidence_x", "meanlog_x", "sdlog_x")]),
    c("exp(coefficient)", "exp(coefficient)", "ratio of sdlog")
  )
})

agrees_with_limits <- function(table, level = 0.95) {
  is_tested <- !is.na(table[, 6])
  is_excluded <- table[, 3] > 0 | table[, 4] < 0
  any(is_tested) && all(((table[, 6] < 1 - level) == is_excluded)[is_tested])
}

test_that("beside profile limits, z is the signed root of the likelihood ratio", {
  fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, "com-poisson")
  poor <- coef(summary(fit))["incidence_groupPoor", ]
  held <- quietly(update(fit, fixed = c(incidence_groupPoor = 0)))
  expect_near(poor[["z value"]], sqrt(2 * (fit$loglik - held$loglik)), 0.01)
  expect_lt(poor[[3]], 0)
  expect_gt(poor[[6]], 0.05)

  recurrence <- transform(subset(survival::colon, etype == 1), years = time / 365.25)
  spline <- quietly(cure_fit(
    Surv(years, status) ~ rx | rx * factor(sex) + node4 + splines::ns(age, 3), recurrence,
    dist = "spline"
  ))
  dropped <- suppressWarnings(drop1(spline, "incidence_node4"))[["Pr(>Chi)"]][2]
  expect_near(log(coef(summary(spline))["incidence_node4", 6]), log(dropped), 0.01)
})

test_that("with no cure and a Cox baseline, that test is coxph's likelihood ratio", {
  data <- survival::ovarian
  fit <- cure_fit(Surv(futime, fustat) ~ rx + age, data, "none", "cox")
  peer <- function(formula) survival::coxph(formula, data, ties = "breslow")$loglik[2]
  gain <- peer(Surv(futime, fustat) ~ rx + age) - peer(Surv(futime, fustat) ~ age)
  found <- generics::tidy(fit, conf.int = TRUE, conf.method = "profile")
  expect_near(found$statistic[1], -sqrt(2 * gain), 1e-4)
})

test_that("in small trials no p-value disagrees with its limits, in any table", {
  withr::local_seed(3)
  for (k in 1:25) {
    fit <- quietly(cure_fit(by_arm, arm_data(60)))
    table <- coef(summary(fit))
    expect_true(agrees_with_limits(table))
    expect_true(agrees_with_limits(coef(summary(fit, level = 0.8)), 0.8))
    expect_equal(generics::tidy(fit)$p.value, unname(table[, 6]))
    expect_equal(confint(fit), table[, 3:4])
  }
  slim <- quietly(update(fit, control = cure_control(keep = "none")))
  expect_equal(coef(summary(slim)), table)
  wald <- generics::tidy(fit, conf.method = "wald")
  expect_equal(wald$statistic[1:3], (wald$estimate / wald$std.error)[1:3])
})

test_that("a bootstrap's p-value is the level at which a percentile limit reaches 0", {
  withr::local_seed(4)
  boot <- quietly(cure_boot(cure_fit(by_arm, arm_data(150)), 199, seed = 1))
  found <- generics::tidy(boot, conf.int = TRUE)
  inner <- which(found$p.value > 0.011)
  expect_gt(length(inner), 0)
  for (k in inner) expect_near(min(abs(confint(boot, k, 1 - found$p.value[k]))), 0, 1e-8)
  few <- quietly(cure_boot(cure_fit(Surv(recyrs, censrec) ~ group, breast), 20, seed = 1))
  expect_gt(min(few$coefficients[, 5]), 0)
  expect_true(is.na(generics::tidy(few)$p.value[5]))
})
