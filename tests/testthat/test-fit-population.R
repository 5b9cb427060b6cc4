# The expected life years are for the table as it ends in 2014. Newer versions of survival go on.
us <- us[, , as.character(1940:2014)]
month <- 365.25 / 12
deaths$months <- deaths$time / month
life_years <- function(fit, times, ...) {
  predict(fit, woman, "all_cause_rmst", times = times, ...)$.estimate
}

test_that("a wrong unit is an error, and another background a warning", {
  deaths$rate <- cure_bhazard(months, deaths, us, scale = month)
  fit <- cure_fit(Surv(months, status) ~ rx, deaths, bhazard = rate)
  expect_refusal(life_years(fit, 480, ratetable = us), "`scale = 30.4375`")
  expect_near(expect_silent(life_years(fit, 480, ratetable = us, scale = month)), 157.9, 0.05)
  early <- quietly(update(fit, subset = months < 30))
  expect_refusal(life_years(early, 24, ratetable = us), "`scale = 30.4375`")
  expect_refusal(cure_average(fit, NULL, "life_lost", 60, ratetable = us), "`scale")
  expect_refusal(cure_draws(fit, 5, woman, "crude_death", 60, ratetable = us), "`scale")
  expect_refusal(plot(fit, "all_cause_survival", ratetable = us), "`scale")
  expect_refusal(update(fit, ratetable = us), "`scale")
  expect_same_fit(update(fit, ratetable = us, scale = month), fit)
  deaths$rate <- 2 * cure_bhazard(years, deaths, us)
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, bhazard = rate)
  expect_warning(life_years(fit, 40, ratetable = us), "about 2 times this life table")
  expect_near(expect_silent(life_years(fit, 40, ratetable = us, smr = 2)), 11.22, 0.005)
})

test_that("the guard holds where the fit's own rows can't be found in the table", {
  deaths$rate <- cure_bhazard(months, deaths, us, scale = month)
  bare <- deaths[c("months", "status", "rx", "rate")]
  fit <- cure_fit(Surv(months, status) ~ rx, bare, bhazard = rate)
  expect_refusal(quietly(life_years(fit, 48, ratetable = us)), "over 150")
  early <- quietly(update(fit, subset = months < 60))
  expect_warning(life_years(early, 48, ratetable = us), "Give `scale`")
  expect_near(expect_silent(life_years(fit, 480, ratetable = us, scale = month)), 157.9, 0.05)
  expect_refusal(cure_fit(Surv(time, status) ~ rx, deaths, ratetable = us), "over 150")
})

test_that("a fit remembers its table, unit and ratio, through every refit", {
  deaths$years_old[3] <- NA
  make <- function(days) {
    cure_fit(Surv(months, status) ~ rx, deaths, subset = nodes > 1 | is.na(years_old),
      ratetable = us, rmap = list(age = years_old * days), scale = month, smr = 2
    )
  }
  fit <- unserialize(serialize(make(365.25), NULL))
  deaths$rate <- 2 * cure_bhazard(months, deaths, us, list(age = years_old * 365.25), month)
  plain <- cure_fit(Surv(months, status) ~ rx, deaths, bhazard = rate, subset = nodes > 1)
  expect_same_fit(fit, plain)
  expected <- life_years(plain, 480, ratetable = us, scale = month, smr = 2)
  expect_equal(expect_silent(life_years(fit, 480)), expected)
  expect_equal(life_years(update(update(fit, family = "none"), family = "mixture"), 480), expected)
  expect_same_fit(update(fit, smr = 1), update(plain, bhazard = rate / 2))
  expect_same_fit(update(fit, rmap = list(age = age + 0 * years_old)), plain)
  expect_equal(logLik(fit, deaths[rownames(fit$model), ]), logLik(fit))
  expect_output(print(fit), "SMR 2; a unit of time is 30.4375 days")
  expect_refusal(life_years(fit, 480, scale = 365.25), "contradicts")
  expect_warning(life_years(fit, 480, smr = 1), "`smr = 2`")
  expect_refusal(predict(fit, woman[-3], "life_lost", 5), "no column `years_old`")
  expect_refusal(update(plain, smr = 2), "`smr` needs a `ratetable`")
})

test_that("fits with different backgrounds are not nested", {
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)
  smaller <- update(fit, . ~ 1)
  expect_identical(rownames(AIC(fit, smaller)), c("fit", "smaller"))
  expect_equal(AIC(fit, k = 3), 3 * 5 - 2 * fit$loglik)
  for (other in list(update(smaller, smr = 2), update(smaller, ratetable = NULL))) {
    expect_refusal(anova(fit, other), "different background hazards")
  }
})

test_that("arguments that come through dots are evaluated where they were written", {
  older <- 3650
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)
  through <- function(verb, ...) verb(...)
  local({
    older <- 0
    expect_equal(through(life_years, fit, 40, rmap = list(age = age + older)), life_years(fit, 40))
    expect_same_fit(through(update, fit, rmap = list(age = age + older)), fit)
    again <- through(
      cure_fit, formula(fit), deaths, ratetable = us, rmap = list(age = age + older),
      weights = 0 * age + 1 + older
    )
    expect_same_fit(again, fit)
  })
})

test_that("a subset needs only its own rows in the table, and a change of unit is noticed", {
  table <- data.frame(age = "0+", sex = "F", mx = 0.01)
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, subset = sex == "female", ratetable = table,
    rmap = list(age = years_old)
  )
  expect_same_fit(fit, update(fit, ratetable = NULL, bhazard = 0 * age + 0.01))
  expect_equal(nrow(predict(fit, type = "life_lost", times = 1, interval = "wald")), nobs(fit))
  expect_warning(update(fit, Surv(years / 12, status) ~ .), "keeps its `scale`")
  both <- update(fit, bhazard = 0 * age + 0.01)
  expect_same_fit(update(both, smr = 1.5), update(fit, smr = 1.5))
})
