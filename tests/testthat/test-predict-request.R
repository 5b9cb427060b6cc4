by_table <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)
middles <- seq(0.001, 40, 0.002)

test_that("life years are survexp's, discounted or not, in days, months and years", {
  for (smr in c(1, 2)) for (unit in c(1, 365.25 / 12, 365.25)) {
    deaths$t <- deaths$time / unit
    fit <- cure_fit(Surv(t, status) ~ rx, deaths, ratetable = us, scale = unit, smr = smr)
    per_year <- 365.25 / unit
    background <- expected_survival(woman, middles)^smr
    for (discount in c(0, 0.035)) {
      area <- function(b) {
        alive <- relative_survival(b, woman, middles * per_year) * background
        0.002 * sum(alive / (1 + discount)^middles)
      }
      found <- predict(fit, woman, "all_cause_rmst", 40 * per_year, discount = discount)
      expect_equal(with_se(found) / per_year, by_delta(fit, area), tolerance = 1e-5)
    }
  }
})

test_that("each quantity for a person is what its definition gives", {
  own <- function(b, t) relative_survival(b, woman, t)
  background <- expected_survival(woman, middles)
  cycles <- c(0.5, 1, 4, 9)
  chances <- function(survival) 1 - survival / c(1, utils::head(survival, -1))
  ending <- expected_survival(woman, cycles)
  definitions <- list(
    all_cause_survival = list(cycles, function(b) own(b, cycles) * ending),
    transition = list(cycles, function(b) chances(own(b, cycles))),
    all_cause_transition = list(cycles, function(b) chances(own(b, cycles) * ending)),
    life_lost = list(40, function(b) 0.002 * sum(background * (1 - own(b, middles)))),
    crude_death = list(40, function(b) -sum(background * diff(own(b, c(0, middles + 0.001)))))
  )
  for (type in names(definitions)) {
    found <- predict(by_table, woman, type, definitions[[type]][[1]])
    expected <- by_delta(by_table, definitions[[type]][[2]])
    expect_equal(with_se(found), expected, tolerance = 1e-5, label = type)
    expect_true(all(found$.lower < found$.estimate & found$.estimate < found$.upper))
  }
  hazard <- -plain_slope(\(t) log(own(coef(by_table), t) * expected_survival(woman, t)), 3.1)
  found <- predict(by_table, woman, "all_cause_hazard", 3.1)
  expect_equal(found$.estimate, hazard, tolerance = 1e-6)
  reaching <- function(b) uniroot(\(t) own(b, Inf) / own(b, t) - 0.95, c(0, 30), tol = 1e-13)$root
  found <- predict(by_table, woman, "time_to_cure", p = c(0.95, 0.1, 1))
  expect_equal(with_se(found[1, ]), by_delta(by_table, reaching), tolerance = 1e-5)
  expect_identical(found$.estimate[2:3], c(0, Inf))
  net <- function(b) 0.002 * sum(own(b, middles) / 1.035^middles)
  found <- predict(by_table, woman, "rmst", 40, discount = 0.035)
  expect_equal(with_se(found), by_delta(by_table, net), tolerance = 1e-5)
})

test_that("a time to cure of 0 has an upper limit while the cure fraction might fall short", {
  cure <- predict(by_table, woman, interval = "profile")
  ending <- function(interval) {
    p <- cure$.lower + c(-0.01, 0.01)
    found <- predict(by_table, woman, "time_to_cure", p = p, interval = interval)
    expect_identical(c(found$.estimate, found$.upper[1]), c(0, 0, 0))
    predict(by_table, woman, "cure_given_survival", found$.upper[2], interval = "profile")$.lower
  }
  expect_equal(ending("profile"), cure$.lower + 0.01, tolerance = 1e-3)
  expect_near(ending("auto"), cure$.lower + 0.01, 0.01)
  start <- predict(by_table, woman, "quantile", p = 0, interval = "profile")
  expect_identical(unname(limits_of(start)), c(0, 0, 0))
})

test_that("discounting under a Cox baseline is a sum over Kaplan-Meier's steps", {
  fit <- cure_fit(Surv(years, status) ~ 1, deaths, dist = "cox", control = list(ties = "grouped"))
  curve <- survival::survfit(Surv(years, status) ~ 1, deaths)
  ends <- pmin(c(0, curve$time, Inf), 7)
  area <- sum(c(1, curve$surv) * -diff(1.05^-ends)) / log(1.05)
  expect_equal(predict(fit, woman, "rmst", 7, discount = 0.05)$.estimate, area, tolerance = 1e-6)
  at <- summary(curve, times = c(2, 5))
  found <- predict(fit, woman, "transition", c(2, 5))[2, ]
  expect_equal(found$.estimate, 1 - at$surv[2] / at$surv[1], tolerance = 1e-6)
  greenwood <- sqrt(diff((at$std.err / at$surv)^2))
  expect_equal(found$.se, greenwood * at$surv[2] / at$surv[1], tolerance = 1e-4)
})

test_that("every result of a relative fit says what it is", {
  expect_identical(predict(by_table, woman, "rmst", 5)$.type, "relative_rmst")
  expect_identical(predict(by_table, woman, "hazard", 5)$.type, "excess_hazard")
  gain <- function(type) cure_average(by_table, "rx", type, 40, "difference")
  expect_identical(gain("rmst")$.type, "relative_rmst")
  expect_identical(gain("all_cause_rmst")$.type, "all_cause_rmst")
  expect_identical(cure_draws(by_table, 1, woman)$predictions$.type, "relative_cure")
  expect_identical(predict(cure_boot(by_table, 5, seed = 1), woman)$.type, "relative_cure")
  expect_identical(plot(by_table, "cure")$labels$x, "Cure fraction (relative survival)")
  expect_named(cure_compare(by_table, times = 5, type = "rmst")[14], "relative_rmst_5")
  expect_null(predict(update(by_table, ratetable = NULL), woman)[[".type"]])
})

test_that("what has no meaning, or has the wrong unit, is refused", {
  expect_refusal(predict(by_table, woman, "survival", 1, discount = 0.03), "no meaning")
  expect_refusal(predict(by_table, woman, "rmst", 1, discount = 3.5), "0.035")
  expect_refusal(predict(by_table, woman, "rmst", 1, smr = 2), "no meaning")
  expect_refusal(predict(by_table, woman, "transition", c(2, 1)), "must increase")
  in_days <- cure_fit(Surv(time, status) ~ rx, deaths)
  expect_refusal(predict(in_days, woman, "rmst", 100, discount = 0.03), "over 150 years.*`scale`")
  expect_refusal(predict(in_days, woman, "crude_death", 5), "needs a `ratetable`")
  in_months <- cure_fit(Surv(12 * years, status) ~ rx, deaths)
  expect_warning(predict(in_months, woman, "rmst", 480, discount = 0.03), "over 150 years")
  expect_warning(predict(in_months, woman, "rmst", 60, discount = 0.03), "taken to be in years")
  expect_warning(
    predict(in_days, woman, "all_cause_survival", 3, ratetable = us, scale = 1), "counted twice"
  )
})

test_that("a difftime brings its own unit", {
  deaths$span <- as.difftime(deaths$time / 7, units = "weeks")
  fit <- cure_fit(Surv(span, status) ~ rx, deaths, subset = years > 0, ratetable = us)
  found <- predict(fit, woman, "life_lost", as.difftime(3652.5, units = "days"), discount = 0.03)
  expected <- predict(by_table, woman, "life_lost", 10, discount = 0.03)
  expect_equal(limits_of(found) * 7 / 365.25, limits_of(expected), tolerance = 1e-4)
  expect_refusal(update(fit, scale = 1), "contradicts")
})
