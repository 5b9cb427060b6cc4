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

yearly <- function(age) 5e-5 * exp(0.088 * age) + 2e-4
chance <- function(age) -expm1(-yearly(age))
sixty <- data.frame(time = 0.5, age = 60, year = 2019, sex = "F")

test_that("tables are read as their publishers lay them out", {
  tables <- list(
    nchs = data.frame(
      Age = c(paste0(0:99, "\u2013", 1:100), "100 and over"), qx = c(chance(0:99), 1)
    ),
    ssa = read.csv(
      text = c("Year,x,q(x),M(x)", paste(2019, 0:119, c(chance(0:116), 1, 1, 1), 9, sep = ","))
    ),
    ons = data.frame(
      year = rep(c("2017-2019", "2018-2020", "2019-2021"), each = 101), age = 0:100,
      qx = chance(0:100) * rep(c(0.5, 1, 0.7), each = 101)
    ),
    who = data.frame(age = 0:100, nqx = chance(0:100)),
    abridged = data.frame(
      age = c(0, 1, seq(5, 100, 5)), nqx = -expm1(-5 * yearly(c(0, 1, seq(5, 100, 5))))
    ),
    eurostat = data.frame(age = c("Y_LT1", paste0("Y", 1:84), "Y_GE85"), qx = c(chance(0:84), 1)),
    eurostat_long = data.frame(
      indic_de = rep(c("LIFEXP", "PROBDEATH", "DEATHRATE"), each = 96), sex = "F", geo = "AT",
      age = c("Y_LT1", paste0("Y", 1:94), "Y_GE95"), TIME_PERIOD = 2019,
      OBS_VALUE = c(95:0, chance(0:94), 1, yearly(0:95))
    ),
    canada = data.frame(
      REF_DATE = "2018/2020", Age.group = c(paste(0:109, "years"), "110 years and over"),
      Element = rep(each = 111, c(
        "Death probability between age x and x+1 (qx)",
        "Margin of error of the death probability (m.e.(qx))"
      )), VALUE = c(chance(0:109), 1, rep(1e-4, 111))
    ),
    spaced = data.frame(
      year = rep(c(2010, 2015, 2021), each = 101), age = 0:100,
      mx = yearly(0:100) * rep(2:0, each = 101)
    ),
    short = data.frame(
      period = rep(c("2010-14", "2015-19"), each = 101), age = 0:100,
      mx = yearly(0:100) * rep(2:1, each = 101)
    ),
    pooled = data.frame(age = 0:100, qx = 0.3, mx_male = 0.5, mx_female = yearly(0:100)),
    popepi = data.frame(agegroup = 0:100, haz = yearly(0:100)),
    stata = data.frame(
      `_age` = 0:100, `_year` = 2019, prob = 1 - chance(0:100), check.names = FALSE
    ),
    by_sex = data.frame(Age = 0:100, qx_male = 0.5, qx_female = chance(0:100), ex_male = 1),
    camel = data.frame(age = 0:100, maleDeathProb = 0.5, femaleDeathProb = chance(0:100))
  )
  for (name in names(tables)) {
    expect_equal(quietly(cure_bhazard(time, sixty, tables[[name]])), yearly(60), label = name)
  }
  unnamed <- data.frame(age = 0:100, Males = 0.5, Females = chance(0:100))
  expect_message(found <- cure_bhazard(time, sixty, unnamed), "read as `qx`")
  expect_equal(found, yearly(60))
  side_by_side <- data.frame(age = 0:100, qx = 0.1, age.1 = 0:100, qx.1 = 0.2)
  expect_refusal(cure_bhazard(time, sixty, side_by_side), "more than one column for `qx`")
  expect_refusal(
    cure_bhazard(time, sixty, data.frame(age = seq(0, 100, 5), qx = 0.1)), "gap after 0"
  )
})

test_that("further columns are matched by the data or by `rmap`", {
  table <- expand.grid(age = 0:100, region = c("North", "South"), deprivation = c(5, 1))
  table <- transform(table,
    hazard = yearly(age) * deprivation * as.integer(region), code = c("N1", "S1")[region],
    lx = rev(seq_along(age)), country = "A"
  )
  people <- data.frame(time = 0.5, age = 60, region = c("north", "South"), quintile = c(5, 1))
  expected <- yearly(60) * c(5, 2)
  expect_equal(cure_bhazard(time, people, table, list(deprivation = quintile)), expected)
  coded <- data.frame(people[1:2], code = c("N1", "S1"), Deprivation = c(5, 1))
  expect_equal(cure_bhazard(time, coded, table), expected)
  expect_equal(cure_bhazard(time, coded, cbind(table, smr = 1.5)), 1.5 * expected)
  north <- subset(table, region == "North" & deprivation == 1)
  expect_warning(cure_bhazard(time, people, north), "only for `region` \"North\"")
  expect_refusal(cure_bhazard(time, people, table), "needs `deprivation`")
  expect_refusal(cure_bhazard(time, people, table, list(deprivation = 2)), "not in the life table")
})

test_that("a table of time and hazard is in the response's own unit", {
  table <- data.frame(time = c(0, 1000, 2000), hazard = c(1, 2, 5) * 1e-5)
  rates <- table$hazard[findInterval(deaths$time, table$time)]
  expect_equal(cure_bhazard(time, deaths, table), rates)
  fit <- cure_fit(Surv(time, status) ~ rx, deaths, ratetable = table)
  expect_equal(coef(fit), coef(cure_fit(Surv(time, status) ~ rx, deaths, bhazard = rates)))
  ratio <- predict(fit, woman, "all_cause_survival", 2000, given = 500)$.estimate /
    predict(fit, woman, "survival", 2000, given = 500)$.estimate
  expect_equal(ratio, exp(-0.005 - 0.02 - 0.025))
  expect_refusal(cure_bhazard(time, deaths, table[-1, ]), "first time must be 0")
})
