data <- known_data(500)
fit <- cure_fit(Surv(time, status) ~ x | x, data)
loans <- data.frame(x = c(-0.5, 0.3, 1), age = c(0, 0.5, 3), term = c(1.5, 2, 2))

# The survival of a loan from its age on, which is level after its term.
to_term <- function(t, b, k) {
  end <- pmin(loans$age[k] + t, max(loans$term[k], loans$age[k]))
  known_survival(end, loans$x[k], b) / known_survival(loans$age[k], loans$x[k], b)
}

at_term <- function(type, ..., x = fit, rows = loans) {
  predict(x, rows, type, ..., given = rows$age, until = rows$term, interval = "wald")
}

test_that("risk is one less survival, with its limits", {
  risk <- predict(fit, loans, "risk", c(0, 1, Inf))
  survival <- predict(fit, loans, "survival", c(0, 1, Inf))
  expect_equal(risk$.estimate, 1 - survival$.estimate)
  expect_near(risk$.lower, 1 - survival$.upper, 1e-3)
  early <- predict(fit, loans[1, ], "risk", c(1e-13, 1e-12), interval = "none")$.estimate
  expect_equal(early[2] / early[1], 10^coef(fit)[["shape"]])
})

test_that("without `times` the prediction is for each row's own term", {
  found <- at_term("risk")
  expect_equal(found$.time, c(1.5, 1.5, 0))
  expect_equal(
    with_se(found), by_delta(fit, \(b) 1 - sapply(1:3, to_term, t = Inf, b = b)), tolerance = 1e-6
  )
  expect_equal(at_term("cure")$.estimate, 1 - found$.estimate)
  for (type in c("hazard", "rmst")) {
    own <- predict(fit, loans[1:2, ], type, 1.5, given = age, interval = "wald")
    expect_equal(limits_of(at_term(type)[1:2, ]), limits_of(own))
  }
  average <- cure_average(fit, type = "rmst", newdata = loans, given = age, until = term)
  expect_equal(average$.estimate, mean(at_term("rmst")$.estimate))
})

test_that("with `times` the curve is level after the term", {
  times <- c(1, 1.5, 4)
  curve <- function(b) c(sapply(1:3, to_term, t = times, b = b))
  expect_equal(with_se(at_term("survival", times)), by_delta(fit, curve), tolerance = 1e-6)
  expect_equal(at_term("hazard", 4)$.estimate, c(0, 0, 0))
  area <- integrate(to_term, 0, 1.5, b = coef(fit), k = 2)$value + 2.5 * to_term(4, coef(fit), 2)
  expect_equal(at_term("rmst", 4)$.estimate[2], area, tolerance = 1e-6)
  risk <- 1 - to_term(Inf, coef(fit), 2)
  quantiles <- at_term("quantile", p = c(0.5, 1.01) * risk, rows = loans[2, ])$.estimate
  expect_equal(c(to_term(quantiles[1], coef(fit), 2), quantiles[2]), c(1 - risk / 2, Inf))
  expect_equal(at_term("time_to_cure", p = 1)$.estimate[1:2], c(1.5, 1.5))
  mean_time <- (area - 4 * (1 - risk)) / risk
  expect_equal(at_term("uncured_mean")$.estimate[2], mean_time, tolerance = 1e-6)
})

test_that("every kind of curve ends at the term, along a path too", {
  paths <- data.frame(
    id = c(1, 1, 2, 2), start = c(0, 1, 0, 0.5), x = c(0, 1, 1, -1), z = 1, age = 0.3, term = 2
  )
  fits <- list(
    update(fit, . ~ x | 1, dist = "cox"), update(fit, . ~ x | 1, dist = "spline", family = "none"),
    update(fit, . ~ x | 1, dist = "lognormal", family = "negbin", fixed = c(phi = 0.5)),
    cure_fit(Surv(time, status) ~ x + (1 | g) | z, centre_data(centre_model("latency")))
  )
  for (x in fits) {
    plain <- predict(x, paths, "risk", 1.7, id = id, given = age, interval = "wald")
    expect_equal(
      limits_of(at_term("risk", id = id, x = x, rows = paths)), limits_of(plain), tolerance = 1e-6
    )
    expect_equal(at_term("risk", 9, id = id, x = x, rows = paths)$.se, plain$.se, tolerance = 1e-6)
  }
  ranking <- cure_compare(fit, dist = c("weibull", "gamma"))
  plain <- predict(ranking, loans[1:2, ], "risk", 1.5, given = age, interval = "wald")
  expect_equal(limits_of(at_term("risk", x = ranking, rows = loans[1:2, ])), limits_of(plain))
})

test_that("a missing term gives a missing row, and a bad one is refused", {
  expect_identical(
    is.na(at_term("risk", rows = within(loans, term[2] <- NA))$.estimate), c(FALSE, TRUE, FALSE)
  )
  expect_refusal(predict(fit, loans, "risk", until = -1), "`until` must be")
  expect_refusal(predict(fit, loans, "causes", until = 1), "no meaning")
  expect_refusal(predict(fit, loans, "risk"), "needs `times`")
})

test_that("discounting says when it takes time to be in years", {
  expect_message(predict(fit, loans, "rmst", 5, discount = 0.03), class = "curefit_message_unit")
  expect_silent(predict(fit, loans, "rmst", 5, discount = 0.03, scale = 365.25))
})
