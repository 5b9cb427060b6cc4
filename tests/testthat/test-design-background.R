test_that("background hazards are survexp's", {
  set.seed(1)
  patients <- deaths[1:10, ]
  patients[c("age", "year")] <- list(patients$age + runif(10, 0, 300), woman$year + sample(3e3, 10))
  rates <- cure_bhazard(years, patients, us)
  for (row in 1:10) {
    survival <- expected_survival(patients[row, ], patients$years[row] + c(0, 1e-4))
    expect_equal(rates[row], -diff(log(survival)) / 1e-4, tolerance = 1e-6)
  }
  expect_equal(cure_bhazard(time, patients, us, scale = 1, smr = 2), 2 * rates / 365.25)
  expect_refusal(cure_bhazard(years, patients, us, list(age = years_old)), "looks like years")
  expect_refusal(cure_bhazard(years, patients, us, list(year = 1990)), "must be a date")
  expect_refusal(cure_bhazard(years, patients, us, list(sex = "w")), "not in the rate table")
  expect_refusal(cure_bhazard(time, patients, us), "over 150")
  expect_refusal(cure_bhazard(years, patients, us, smr = -1), "`smr`")
})
