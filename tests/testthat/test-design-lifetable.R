life_table <- expand.grid(age = 0:109, sex = c("male", "female"), year = 1980:2010)
life_table$hazard <- 365.25 * c(unclass(us)[, , as.character(1980:2010)])
# The same, with years that start in January and not on birthdays.
by_calendar <- `attr<-`(us, "type", pmin(attr(us, "type"), 3))
in_years <- quote(list(age = years_old))
rates_from <- function(table, rmap = in_years) cure_bhazard(years, deaths, table, rmap)

test_that("a data frame gives what the rate table does, however it is written", {
  expected <- cure_bhazard(years, deaths, by_calendar)
  is_clear <- abs(deaths$years - round(deaths$years)) > 0.01
  expect_equal(rates_from(life_table)[is_clear], expected[is_clear])
  published <- with(life_table, data.frame(
    " Year" = year, AGE = ifelse(age == 109, "109+", ifelse(age == 0, "<1", age)),
    Sex = ifelse(sex == "male", "M", "F"), Qx = -expm1(-hazard), lx = 1e5, check.names = FALSE
  ))
  expect_equal(rates_from(published[rev(seq_len(nrow(published))), ]), rates_from(life_table))
  expect_equal(rates_from(rbind(published, NA)), rates_from(life_table))
  as_rates <- setNames(life_table, c("age", "sex", "year", "MX"))
  by_number <- quote(list(age = years_old, year = 1986))
  expect_equal(rates_from(as_rates, by_number), rates_from(published))
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = published, rmap = in_years)
  relative <- function(t) relative_survival(coef(fit), woman, t)
  middles <- seq(0.001, 24, 0.002)
  expect_equal(
    predict(fit, woman, "all_cause_rmst", 24)$.estimate,
    0.002 * sum(relative(middles) * expected_survival(woman, middles, by_calendar)),
    tolerance = 1e-4
  )
})

test_that("bands, and a table that closes, give the hazard of each age", {
  abridged <- data.frame(age = c("0", "1-4", "5 to 99", "100+"), qx = c(0.01, 0.04, 0.95, 1))
  at <- function(table) cure_bhazard(c(0.5, 3, 50, 104), NULL, table, list(age = 0))
  hazards <- -log(c(0.99, 0.96, 0.05)) / c(1, 4, 95)
  expect_equal(at(abridged), hazards[c(1:3, 3)])
  expect_equal(at(cbind(abridged, mx = c(NA, NA, NA, 0.6), year = 2020)), c(hazards, 0.6))
  expect_warning(at(data.frame(age = c("0-84", "85+"), qx = c(0.6, 1))), "live too long")
})

test_that("a faulty table is an error that names the rows", {
  own <- data.frame(age = rep(0:110, 2), sex = rep(c("F", "M"), each = 111), qx = 0.01)
  changed <- function(name, rows, value) rates_from(`[<-`(own, rows, name, value))
  expect_refusal(changed("qx", c(5, 9), c(1.2, -1)), "outside \\[0, 1\\] in rows 5, 9")
  expect_refusal(changed("qx", 7, NA), "missing in row 7")
  expect_refusal(changed("qx", 7, "0,01"), "text.*row 7.*`dec`")
  expect_refusal(changed("qx", 7, 1), "goes on, in row 7")
  expect_refusal(changed("age", 8, 6), "more than once in rows 7, 8")
  expect_refusal(changed("age", 8, "Total"), "\"Total\" in row 8")
  expect_refusal(changed("age", 8, "7+"), "overlaps.*row 8")
  expect_refusal(changed("sex", 8, ""), "`sex` is missing in row 8")
  expect_refusal(rates_from(own[own$age != 50, ]), "gap after 49, in rows 50, 160")
  expect_refusal(rates_from(own[-162, ]), "gap.*age = 50, sex = male.*rows 161, 162")
  expect_refusal(rates_from(own[1:2]), "needs the columns")
  expect_refusal(rates_from(data.frame(Age.Sex.qx = "0;F;0.1")), "wrong separator")
  expect_refusal(rates_from(own[own$age > 40, ]), "starts at age 41")
  expect_refusal(rates_from(own, NULL), "must be in years")
  expect_refusal(rates_from(own, quote(list(age = 60, sex = 1))), "not in the life table")
  expect_refusal(cure_bhazard(time, deaths, own, in_years), "over 150")
})
