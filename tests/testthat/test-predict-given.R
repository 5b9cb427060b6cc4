test_that("every type is conditional on the time survived, as in plain R", {
  rows <- data.frame(x = c(-0.5, 1), z = c(1, 0.5), w = 0.3, age = c(0.7, 0))
  for (choice in some_choices(20, 3)) {
    b <- plain_coefficients(choice)
    whole <- plain_survival(choice, b, rows[1, ])
    s <- function(t) whole(0.7 + t) / whole(0.7)
    cure <- s(Inf)
    ask <- function(...) predict(choice_model(choice), rows, ..., given = age)$.estimate
    found <- rbind(
      ask("cure"), ask("survival", 1.1), ask("cumhaz", 1.1), ask("density", 1.1),
      ask("hazard", 1.1),
      ask("rmst", 2), ask("uncured_survival", 1.1), ask("cure_given_survival", 1.1),
      ask("transition", 1.1), ask("quantile", p = 0.02)
    )
    density <- -plain_slope(s, 1.1)
    expect_near(found[, 1], c(
      cure, s(1.1), -log(s(1.1)), density, density / s(1.1),
      integrate(s, 0, 2, rel.tol = 1e-9, subdivisions = 500)$value, (s(1.1) - cure) / (1 - cure),
      cure / s(1.1), 1 - s(1.1), uniroot(function(t) s(t) - 0.98, c(0, 9), tol = 1e-12)$root
    ), 1e-6, toString(choice))
    expect_near(found[2, 2], plain_survival(choice, b, rows[2, ])(1.1), 1e-8)
  }
  model <- cure_model(
    ~1, "poisson", "exp", link = "log", coef = c("incidence_(Intercept)" = 1, rate = 0.5)
  )
  expect_equal(predict(model, type = "causes", given = 2)$.estimate, 1)
  expect_equal(
    predict(model, type = "survival", times = c(0, Inf), given = 2)$.estimate, c(1, exp(-1))
  )
})

fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, dist = "lognormal")
poor <- data.frame(group = "Poor")

test_that("its limits are those of the same quantity by another name", {
  for (dist in c("lognormal", "cox")) for (interval in c("wald", "profile")) {
    own <- update(fit, dist = dist)
    ask <- function(...) tail(predict(own, poor, ..., interval = interval), 1)
    expect_near(limits_of(ask("cure", given = 2)), limits_of(ask("cure_given_survival", 2)), 1e-3)
    expected <- 1 - limits_of(ask("transition", 2:3))[c(1, 3, 2)]
    expect_near(limits_of(ask("survival", 1, given = 2)), expected, 1e-3)
  }
})

test_that("a Cox curve's areas and quantiles count from the time survived", {
  cox <- update(fit, dist = "cox")
  ask <- function(...) predict(cox, poor, ..., interval = "wald")$.estimate
  expect_equal(ask("rmst", 2, given = 1.5), diff(ask("rmst", c(1.5, 3.5))) / ask("survival", 1.5))
  expect_equal(
    ask("quantile", p = 0.3, given = 1.5), ask("quantile", p = 1 - 0.7 * ask("survival", 1.5)) - 1.5
  )
  expect_equal(
    c(ask("cure", given = 9), ask("rmst", 2, given = 9), ask("time_to_cure", p = 0.9, given = 9)),
    c(1, 2, 0)
  )
  expect_equal(ask("quantile", p = 0.1, given = 9), Inf)
})

test_that("each row has its own age, in averages, draws and life tables too", {
  loans <- data.frame(group = c("Good", "Poor", "Poor", "Poor"), age = c(1, 2, NA, 3))
  found <- predict(fit, loans, "survival", 1, given = loans$age)
  s <- function(row, t) predict(fit, loans[row, ], "survival", t)$.estimate
  expect_equal(found$.estimate, c(s(1, 2) / s(1, 1), s(2, 3) / s(2, 2), NA, s(4, 4) / s(4, 3)))
  average <- cure_average(fit, NULL, "survival", 1, newdata = loans[-3, ], given = age)
  expect_equal(average$.estimate, mean(found$.estimate[-3]))
  own <- predict(fit, NULL, "cure", given = recyrs, interval = "wald")$.estimate
  expect_equal(
    own[686], predict(fit, breast[686, ], "cure_given_survival", breast$recyrs[686])$.estimate
  )
  drawn <- function(...) {
    cure_draws(fit, 5, loans[2, ], "survival", ..., seed = 1)$predictions$.estimate
  }
  expect_equal(drawn(1, given = age), drawn(3) / drawn(2))

  relative <- update(fit, ratetable = survival::survexp.us, rmap = list(
    age = 70 * 365.25, sex = "female", year = as.Date("1985-03-01")
  ))
  all_cause <- function(...) predict(relative, poor, ..., interval = "wald")$.estimate
  alive <- all_cause("all_cause_survival", c(4.5, 14.5))
  expect_equal(all_cause("all_cause_survival", 10, given = 4.5), alive[2] / alive[1])
  expect_equal(
    all_cause("all_cause_rmst", 10, given = 4.5, discount = 0.03),
    diff(all_cause("all_cause_rmst", c(4.5, 14.5), discount = 0.03)) / alive[1] * 1.03^4.5
  )
  expect_equal(
    cure_average(relative, "group", "all_cause_survival", 10, given = 4.5)$.estimate[3],
    alive[2] / alive[1]
  )
  for (bad in list(-1, 1:3, "1", Inf)) {
    expect_refusal(predict(fit, loans, given = bad), "`given` must")
  }
  expect_refusal(cure_average(fit, newdata = loans, given = age), "`given` is missing in row 3")
})
