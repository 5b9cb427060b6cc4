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
