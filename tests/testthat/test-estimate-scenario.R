# cure_scenario(), against integrals in plain R. The reference values follow survextrap's formulas.

patients <- transform(colon_patients()[colon_patients()$rx != "Lev", ], ageing = age * 365.25)
fit <- cure_fit(Surv(first, recurred) ~ 1 | x, patients)
treated <- data.frame(x = 1)
waning <- cure_scenario(fit, wane = c(1, 3), toward = list(x = 0))

mixture_hazard <- function(t, x, b = coef(fit)) {
  ill <- plogis(b[[1]] + b[[2]] * x)
  ill * dweibull(t, b[[3]], b[[4]]) / (1 - ill * pweibull(t, b[[3]], b[[4]]))
}

waned <- function(own, other, span) {
  force(own)
  function(t) {
    weight <- pmin(1, pmax(0, (span[2] - t) / diff(span)))
    own(t)^weight * other(t)^(1 - weight)
  }
}

integral_to <- function(f, times, cuts = 1:5) {
  vapply(times, FUN.VALUE = 1, function(end) {
    ends <- c(0, cuts[cuts < end], end)
    sum(mapply(\(a, b) integrate(f, a, b, rel.tol = 1e-9)$value, ends[-length(ends)], ends[-1]))
  })
}

survival_of <- function(hazard, ...) function(times) exp(-integral_to(hazard, times, ...))

value <- function(x, ..., row = treated) predict(x, row, ..., interval = "none")$.estimate

test_that("waning gives the reference values", {
  expected <- c(0.705590, 0.613827, 0.532505, 0.510514)
  expect_near(value(waning, "survival", c(2, 3, 5, 10)), expected, 1e-5)
  expect_near(c(value(waning), value(waning, "rmst", 10)), c(0.510190, 6.04356), 1e-4)
  expect_output(print(waning), "wanes to that of x = 0 between times 1 and 3")
})

arm <- function(x, ratio = 1) function(t) ratio * mixture_hazard(t, x)
scenarios <- list(
  ratio = list(cure_scenario(fit, hr = 0.7), arm(1, 0.7)),
  cured = list(cure_scenario(fit, cure_at = 2), function(t) (t <= 2) * arm(1)(t)),
  early = list(
    cure_scenario(fit, wane = c(0, 2), toward = list(x = 0)), waned(arm(1), arm(0), 0:1 * 2)
  ),
  sudden = list(
    cure_scenario(fit, wane = 2, toward = list(x = 0)), \(t) ifelse(t <= 2, arm(1)(t), arm(0)(t))
  ),
  fading = list(cure_scenario(fit, hr = 0.5, wane = c(1, 4)), waned(arm(1, 0.5), arm(1), c(1, 4))),
  all = list(
    cure_scenario(fit, hr = 0.8, wane = c(1, 3), toward = list(x = 0), cure_at = 4),
    function(t) (t <= 4) * waned(arm(1, 0.8), arm(0, 0.8), c(1, 3))(t)
  ),
  nested = list(
    cure_scenario(waning, hr = 0.6, wane = c(2, 5)),
    waned(
      function(t) 0.6 * waned(arm(1), arm(0), c(1, 3))(t), waned(arm(1), arm(0), c(1, 3)), c(2, 5)
    )
  )
)

test_that("each scenario is the integral of its hazard, alone and nested, in every type", {
  times <- c(0.5, 1.7, 2.5, 6)
  for (name in names(scenarios)) {
    x <- scenarios[[name]][[1]]
    hazard <- scenarios[[name]][[2]]
    survival <- survival_of(hazard)
    alive <- survival(times)
    cured <- survival(40)
    expected <- list(
      survival = alive, hazard = hazard(times), density = alive * hazard(times),
      cure_given_survival = cured / alive, transition = 1 - alive / c(1, alive[-4]),
      uncured_survival = (alive - cured) / (1 - cured)
    )
    for (type in names(expected)) {
      expect_near(value(x, type, times), expected[[type]], 1e-6, label = paste(name, type))
    }
    expect_near(value(x), cured, 1e-6, label = name)
    expect_near(value(x, "rmst", 6), integral_to(survival, 6), 1e-5, label = name)
    expect_near(survival(value(x, "quantile", p = 0.2)), 0.8, 1e-6, label = name)
    expect_near(value(x, "survival", 1, given = 1.5), alive[3] / survival(1.5), 1e-6, label = name)
    expect_near(value(x, "survival", 6, until = 2.5), alive[3], 1e-6, label = name)
  }
})

test_that("standard errors are those of numerical gradients, and profile limits are near Wald's", {
  skip_if_not_installed("numDeriv")
  changed <- function(x) {
    cure_scenario(x, hr = 0.8, wane = c(1, 3), toward = list(x = 0), cure_at = 4)
  }
  for (asked in list(list("cure"), list("hazard", 2), list("rmst", 6), list("quantile", p = 0.3))) {
    at <- function(b) do.call(value, c(list(changed(cure_model(~ 1 | x, coef = b))), asked))
    slopes <- numDeriv::grad(at, coef(fit))
    found <- function(interval) {
      do.call(predict, c(list(changed(fit), treated), asked, interval = interval))
    }
    wald <- found("wald")
    expect_equal(wald$.se, sqrt(c(slopes %*% vcov(fit) %*% slopes)), tolerance = 1e-4)
    expect_near(
      unlist(found("profile")[c(".lower", ".upper")]), c(wald$.lower, wald$.upper), wald$.se / 3
    )
  }
})

life_table <- data.frame(age = 0:115, hazard = exp(-10 + 0.095 * 0:115))
table_rate <- function(t, age) life_table$hazard[pmin(floor(age + t), 115) + 1]

test_that("a floor takes the greater hazard, for one person and for each of a cohort", {
  plain <- cure_fit(Surv(last, died) ~ x, patients, "none", "lognormal")
  b <- coef(plain)
  own <- function(t) dlnorm(t, b[[2]] + b[[1]], b[[3]]) / plnorm(t, b[[2]] + b[[1]], b[[3]], FALSE)
  floored <- cure_scenario(plain, floor = TRUE)
  people <- data.frame(x = 1, age = c(45, 80))
  alive <- function(age, smr = 1) {
    survival_of(function(t) pmax(own(t), smr * table_rate(t, age)), 1:40)
  }
  all_cause <- function(x, type, ...) {
    predict(x, people, paste0("all_cause_", type), ..., ratetable = life_table)$.estimate
  }
  times <- c(0.1, 8, 35)
  expect_no_warning(found <- all_cause(floored, "survival", times))
  expect_near(found, c(alive(45)(times), alive(80)(times)), 1e-5)
  expect_near(all_cause(floored, "hazard", 8), pmax(own(8), table_rate(8, people$age)), 1e-9)
  expect_near(all_cause(floored, "survival", 3, given = 5)[2], alive(80)(8) / alive(80)(5), 1e-5)
  expect_near(all_cause(cure_scenario(floored, smr = 2), "survival", 35)[1], alive(45, 2)(35), 1e-5)
  grid <- seq(0.001, 30, 0.002)
  years <- vapply(people$age, FUN.VALUE = 1, function(age) {
    rates <- pmax(own(grid), table_rate(grid, age)) + log(1.035)
    sum(exp(-0.002 * (cumsum(rates) - rates / 2))) * 0.002
  })
  mean <- cure_average(floored, NULL, "all_cause_rmst", 30,
    newdata = people, ratetable = life_table, discount = 0.035
  )
  expect_near(mean$.estimate, mean(years), 1e-4)
  drawn <- plot(floored, "all_cause_survival", by = ~1, times = 30, ratetable = life_table)$data
  each <- predict(floored, patients, "all_cause_survival", 30, ratetable = life_table)
  expect_equal(drawn$estimate[nrow(drawn)], mean(each$.estimate))
  expect_warning(predict(floored, treated, "rmst", 5), "`floor` is left out")
  expect_refusal(simulate(floored), "`floor` needs a life table")
})

relative <- cure_fit(Surv(last, died) ~ 1 | x, patients, ratetable = life_table)
person <- data.frame(x = 1, age = 60)

test_that("with a life table, a ratio acts on the excess and an SMR on the background", {
  changed <- cure_scenario(relative, hr = 0.7, smr = 1.5)
  hazard <- function(t, smr = 1.5) {
    0.7 * mixture_hazard(t, 1, coef(relative)) + smr * table_rate(t, 60)
  }
  alive <- survival_of(hazard, 1:20)
  expect_no_warning(found <- value(changed, "all_cause_survival", c(3, 20), row = person))
  expect_near(found, alive(c(3, 20)), 1e-6)
  general <- survival_of(function(t) table_rate(t, 60), 1:20)
  lost <- integral_to(function(t) general(t) - alive(t), 4)
  expect_near(value(changed, "life_lost", 4, row = person), lost, 1e-5)
})

test_that("another country's life table brings no advice that would undo it", {
  other <- transform(life_table, hazard = 1.4 * hazard)
  expect_no_warning(predict(relative, person, "all_cause_survival", 5, ratetable = other))
  by_rates <- cure_fit(Surv(last, died) ~ 1 | x, patients, bhazard = table_rate(last, age))
  warned <- expect_warning(predict(by_rates, person, "all_cause_survival", 5, ratetable = other))
  expect_no_match(conditionMessage(warned), "smr = ")
})

expect_limits_of_draws <- function(limits, draws) {
  ends <- quantile(draws$predictions$.estimate, c(0.025, 0.975), names = FALSE)
  expect_near(c(limits$.lower, limits$.upper), ends, 0.06 * diff(ends))
}

test_that("limits agree with draws, and both have the error of an uncertain value", {
  doubtful <- cure_scenario(fit, hr = ~ lognormal(-0.36, 0.2), wane = c(2, 4))
  for (x in list(waning, scenarios$all[[1]], doubtful)) {
    expect_limits_of_draws(
      predict(x, treated, "rmst", 10), cure_draws(x, 2000, treated, "rmst", 10, seed = 1)
    )
  }
  draws <- cure_draws(cure_scenario(fit, hr = ~ lognormal(-0.36, 0.2)), 500, treated, seed = 1)
  b <- draws$coefficients
  expect_equal(draws$predictions$.estimate, plogis(-b[, 1] - b[, 2])^b[, "hr"])
  expect_near(c(mean(log(b[, "hr"])), sd(log(b[, "hr"]))), c(-0.36, 0.2), 0.002)
  sicker <- cure_scenario(relative, smr = ~ gamma(9, 6))
  limits <- predict(sicker, person, "all_cause_rmst", 40)
  expect_limits_of_draws(limits, cure_draws(sicker, 2000, person, "all_cause_rmst", 40, seed = 1))
  known <- predict(cure_scenario(relative, smr = qgamma(0.5, 9, 6)), person, "all_cause_rmst", 40)
  expect_equal(limits$.estimate, known$.estimate)
  expect_gt(limits$.se, 1.5 * known$.se)
})

test_that("every kind of estimate takes a scenario", {
  skip_if_not_installed("posterior")
  row <- data.frame(x = 0.5)
  for (kind in estimate_kinds(known_data(300))) {
    changed <- cure_scenario(kind$x, hr = 0.6, cure_at = 2)
    expected <- by_hand(kind, function(b) known_survival(c(1, 2), 0.5, b)^0.6)
    expect_equal(quietly(predict(changed, row, "survival", c(1, 5)))$.estimate, expected)
    drawn <- quietly(cure_draws(changed, 10, row, seed = 1))
    each <- apply(replace(drawn$coefficients, is.na(drawn$coefficients), 0), 1, padded)
    expect_equal(drawn$predictions$.estimate, apply(each, 2, \(b) known_survival(2, 0.5, b)^0.6))
    expect_output(print(changed), "multiplied by 0.6")
    expect_false(
      any(c("logLik", "AIC", "BIC", "deviance", "residuals") %in% answered_generics(changed))
    )
  }
})

test_that("a Cox baseline's jumps wane one by one", {
  cox <- cure_fit(Surv(first, recurred) ~ x | x, patients, dist = "cox")
  times <- sort(unique(patients$first[patients$recurred]))
  jumps <- lapply(1:0, \(x) diff(c(0, value(cox, "cumhaz", times, row = data.frame(x = x)))))
  weights <- pmin(1, pmax(0, (3 - times) / 2))
  alive <- exp(-cumsum(jumps[[1]]^weights * jumps[[2]]^(1 - weights)))
  changed <- cure_scenario(cox, wane = c(1, 3), toward = list(x = 0))
  expect_near(value(changed, "survival", times), alive, 1e-9)
  expect_near(
    value(changed, "rmst", max(times)), sum(c(1, alive[-length(alive)]) * diff(c(0, times))), 1e-8
  )
  expect_near(value(changed, "quantile", p = 0.35), times[which(alive <= 0.65)[1]], 1e-9)
  same <- cure_scenario(cox, wane = c(1, 3), toward = list(x = 1))
  expect_equal(predict(same, treated, "rmst", 5)$.se, predict(cox, treated, "rmst", 5)$.se)
  expect_refusal(cure_scenario(cox, floor = TRUE), "spline")
})

test_that("strata, episodes, knots and random intercepts keep their own hazards", {
  data <- transform(patients, centre = id %% 20)
  split <- survival::survSplit(Surv(first, recurred) ~ ., data, cut = 1.5)
  fits <- list(
    cure_fit(Surv(first, recurred) ~ strata(x) | x, data),
    cure_fit(Surv(first, recurred) ~ x, data, dist = "piecewise-constant", knots = c(0, 2, 4, 10)),
    cure_fit(Surv(first, recurred) ~ x | x + (1 | centre), data, fixed = c(sd_incidence = 0.8)),
    cure_fit(Surv(tstart, first, recurred) ~ x, split, id = id)
  )
  for (one in fits) {
    own <- function(x) function(t) value(one, "hazard", t, row = data.frame(x = x))
    changed <- cure_scenario(one, wane = c(1, 3), toward = list(x = 0))
    expected <- survival_of(waned(own(1), own(0), c(1, 3)))(3.5)
    expect_near(value(changed, "survival", 3.5), expected, 1e-6)
    expect_near(cure_average(changed, "x", "survival", 3.5)$.estimate[2], expected, 1e-6)
  }
})

test_that("simulations and forecasts follow the scenario", {
  x <- scenarios$all[[1]]
  survival <- survival_of(scenarios$all[[2]])
  drawn <- simulate(
    x, seed = 1, newdata = data.frame(x = rep(1, 20000)), censoring = \(n) rep(9, n)
  )
  expect_near(colMeans(outer(drawn[[1]]$time, c(1, 2.5, 8), ">")), survival(c(1, 2.5, 8)), 0.01)
  forecast <- cure_forecast(
    x, newdata = data.frame(x = rep(1, 1000)), times = 4, given = 1, seed = 1
  )
  expect_near(forecast$.estimate, 1000 * (1 - survival(5) / survival(1)), 0.01)
})

test_that("a list of scenarios is one table, whose contrasts share the fit's error", {
  all <- list(fitted = fit, waning = waning, same = cure_scenario(fit, hr = 1))
  table <- cure_average(all, NULL, "rmst", 10, "difference", newdata = treated)
  expect_near(table$.estimate, c(6.04356 - 6.62749, 0), 1e-4)
  gap <- function(b) {
    model <- cure_model(~ 1 | x, coef = b)
    value(cure_scenario(model, wane = c(1, 3), toward = list(x = 0)), "rmst", 10) - value(
      model, "rmst", 10
    )
  }
  skip_if_not_installed("numDeriv")
  slopes <- numDeriv::grad(gap, coef(fit))
  expect_near(table$.se, c(sqrt(c(slopes %*% vcov(fit) %*% slopes)), 0), 0.008)
  expect_draws(plot(cure_average(all, "x", "survival", 0:10)))
  expect_match(plot(waning)$labels$caption, "Scenario")
})

test_that("a scenario can be a transition, or be made of every transition", {
  fits <- colon_partition(patients)
  changed <- function(x) cure_scenario(x, wane = c(1, 3), toward = list(x = 0))
  whole <- predict(changed(do.call(cure_states, fits)), treated, "state", 4)
  expect_equal(predict(do.call(cure_states, lapply(fits, changed)), treated, "state", 4), whole)
  curves <- vapply(fits, function(one) value(changed(one), "survival", 4), 1)
  expect_equal(whole$.estimate, diff(c(0, unname(curves), 1)))
  floored <- lapply(fits, cure_scenario, floor = TRUE)
  states <- unheld(
    predict(do.call(cure_states, floored), person, "state", 30, ratetable = life_table)
  )
  alive <- predict(floored$os, person, "all_cause_survival", 30, ratetable = life_table)
  expect_equal(c(1 - in_state(states, "dead"), states$.se[3]), c(alive$.estimate, alive$.se))
  transitions <- colon_transitions()
  transitions[[3]] <- cure_scenario(transitions[[3]], hr = 1e-9)
  ill <- function(type) {
    in_state(predict(do.call(cure_states, transitions), treated, type, 5), "ill")
  }
  expect_near(ill("state"), ill("risk"), 1e-5)
})

test_that("bad assumptions are refused by name", {
  expect_refusal(cure_scenario(fit, hr = -1), "`hr` must be one positive number")
  expect_refusal(cure_scenario(fit, hr = ~ normal(0.7, 1)), "can be negative")
  expect_refusal(cure_scenario(fit, smr = ~ lognorm(0, 1)), "`smr` has the distribution")
  expect_refusal(cure_scenario(fit, wane = c(3, 5)), "needs `toward`")
  expect_refusal(cure_scenario(fit, wane = c(5, 3), hr = 2), "in order")
  expect_refusal(cure_scenario(fit, toward = list(x = 0)), "needs the times")
  expect_refusal(cure_scenario(fit, wane = 1, toward = list(arm = 0)), "arm")
  by_arm <- cure_fit(Surv(first, recurred) ~ 1 | rx, patients)
  expect_refusal(cure_scenario(by_arm, wane = 1, toward = list(rx = "None")), "None")
  expect_refusal(cure_scenario(fit, cure_at = 0), "`cure_at`")
  expect_refusal(predict(waning, treated, "causes"), "changes the whole curve")
  expect_refusal(cure_boot(waning), "the scenario was made from")
})
