# cure_states(). The reference values are from flexsurvcure's fits, joined by quadrature.

patients <- colon_patients()
transitions <- colon_transitions()
reset <- do.call(cure_states, transitions)
partition <- do.call(cure_states, colon_partition())
utility <- c("progression-free" = 0.8, progressed = 0.5)

test_that("an illness-death model gives the reference values on both clocks", {
  forward <- do.call(cure_states, colon_transitions("forward"))
  at <- function(model, type, state) {
    in_state(predict(model, both_arms, type, c(1, 5, 10)), state)[c(1, 2, 5, 6)]
  }
  expect_near(at(reset, "state", "well"), c(0.727412, 0.427838, 0.582893, 0.528678), 1e-4)
  expect_near(at(reset, "state", "ill"), c(0.199938, 0.088161, 0.041517, 0.005190), 1e-4)
  expect_near(at(forward, "state", "ill"), c(0.175121, 0.101583, 0.048664, 0.011708), 1e-4)
  expect_near(at(forward, "risk", "ill"), c(0.263330, 0.540766, 0.379639, 0.404517), 1e-4)
})

test_that("a longer graph of constant hazards is the matrix exponential on both clocks", {
  skip_if_not_installed("Matrix")
  rates <- c("a -> b" = 0.5, "a -> c" = 0.2, "b -> c" = 0.9, "b -> e" = 0.1, "c -> d" = 0.3)
  laws <- lapply(rates, function(rate) cure_model(~1, "none", "exp", coef = c(rate = rate)))
  generator <- matrix(0, 5, 5, dimnames = list(letters[1:5], letters[1:5]))
  generator[do.call(rbind, strsplit(names(rates), " -> "))] <- rates
  diag(generator) <- -rowSums(generator)
  expected <- as.matrix(Matrix::expm(4 * generator))[1, ]
  for (clock in c("reset", "forward")) {
    found <- predict(do.call(cure_states, c(laws, clock = clock)), data.frame(x = 1), "state", 4)
    expect_near(found$.estimate, expected[match(found$.state, letters)], 1e-5)
  }
})

test_that("discounted QALYs are the integral of the states", {
  row <- data.frame(x = 0)
  worth <- function(t) {
    states <- predict(reset, row, "state", t, interval = "none")
    (0.8 * in_state(states, "well") + 0.5 * in_state(states, "ill")) * 1.035^-t
  }
  found <- predict(reset, row, "time_in_state", 20,
    utility = c(ill = 0.5, well = 0.8), discount = 0.035, scale = 365.25
  )
  expect_near(found$.estimate, integrate(worth, 0, 20, rel.tol = 1e-6)$value, 1e-4)
})

test_that("a partition holds PFS to OS, says so, and keeps its uncertainty there", {
  curves <- lapply(partition$estimates, predict, both_arms, "survival", c(5, 30))
  curves <- lapply(curves, `[[`, ".estimate")
  expect_message(found <- predict(partition, both_arms, "state", c(5, 30)), "from about")
  expect_equal(in_state(found, "progression-free"), pmin(curves$pfs, curves$os))
  expect_equal(in_state(found, "dead"), 1 - curves$os)
  progressed <- found[found$.state == "progressed", ]
  expect_equal(progressed$.held, as.double(curves$pfs > curves$os))
  expect_true(all(progressed$.upper > 0.02 & progressed$.upper < 0.15))
})

test_that("in every draw the states sum to 1, and none is negative", {
  forward <- do.call(cure_states, colon_transitions("forward"))
  joined <- colon_causes(join = "gumbel", fixed = c(tau = 0.5))
  for (model in list(reset, forward, partition, colon_causes(), joined)) {
    draws <- unheld(cure_draws(model, 200, both_arms, "state", c(0.01, 3, 60), seed = 1))
    draws <- draws$predictions
    expect_gte(min(draws$.estimate), 0)
    totals <- tapply(draws$.estimate, draws[c(".draw", ".row", ".time")], sum)
    expect_near(c(totals), rep(1, 1200), 1e-12)
  }
})

test_that("fits to the same patients share their errors, as paired bootstraps do", {
  progressed <- function(model) predict(model, both_arms[1, , FALSE], "state", 4)$.se[2]
  boots <- do.call(cure_states, lapply(partition$estimates, cure_boot, 300, seed = 1))
  expect_equal(progressed(partition), progressed(boots), tolerance = 0.15)
  draws <- unheld(cure_draws(partition, 2000, both_arms[1, , FALSE], "state", 4, seed = 1))
  expect_equal(sd(in_state(draws$predictions, "progressed")), progressed(partition),
    tolerance = 0.1
  )
  shuffled <- colon_partition(withr::with_seed(1, patients[sample(929), ]))$os
  expect_equal(progressed(cure_states(pfs = partition$estimates$pfs, os = shuffled)),
    progressed(partition),
    tolerance = 1e-4
  )
})

test_that("background deaths count once", {
  people <- transform(patients, days = age * 365.25, year = as.Date("1985-06-01"),
    gender = c("female", "male")[sex + 1]
  )
  relative <- function(formula) {
    cure_fit(formula, people, dist = "lognormal", ratetable = survival::survexp.us,
      rmap = list(age = days, sex = gender, year = year)
    )
  }
  fits <- list(
    pfs = relative(Surv(first, event != "censored") ~ 1 | x),
    os = relative(Surv(last, died) ~ 1 | x)
  )
  expected <- lapply(fits, predict, people[1, ], "all_cause_survival", c(5, 30))
  found <- predict(do.call(cure_states, fits), people[1, ], "state", c(5, 30))
  expect_near(in_state(found, "progression-free"), expected$pfs$.estimate, 1e-6)
  expect_near(1 - in_state(found, "dead"), expected$os$.estimate, 1e-6)
})

test_that("simulated histories fill the states as predicted", {
  for (model in list(reset, do.call(cure_states, colon_transitions("forward")), partition)) {
    spells <- simulate(model, seed = 1, newdata = data.frame(x = rep(0, 20000)))[[1]]
    expected <- predict(model, data.frame(x = 0), "state", 3)
    present <- table(spells$from[spells$entry <= 3 & spells$time > 3]) / 20000
    expect_near(c(present[as.character(expected$.state[1:2])]), expected$.estimate[1:2], 0.012)
  }
})

test_that("the plot's thin lines are Aalen-Johansen's", {
  plotted <- plot(colon_causes(), "risk")
  is_step <- vapply(plotted$layers, function(layer) inherits(layer$geom, "GeomStep"), NA)
  steps <- plotted$layers[is_step][[1]]$data
  steps <- steps[steps$state == "relapse" & steps$time > 0, ]
  expected <- summary(survival::survfit(Surv(first, event) ~ 1, patients), times = steps$time)
  expect_near(steps$estimate, expected$pstate[, 2], 1e-6)
  stacked <- ggplot2::layer_data(plot(reset, by = "x"), 2)
  expect_true(all(tapply(stacked$y, stacked[c("PANEL", "group")], function(y) max(diff(y))) < 0.01))
})

test_that("bad graphs, units and utilities are refused by name", {
  first <- transitions[[1]]
  expect_refusal(cure_states("a -> b" = first, "b -> c" = first, "c -> b" = first), "cycle")
  expect_refusal(cure_states(first, first), "name of its transition")
  expect_refusal(cure_states("a" = first, "b" = first), "->")
  in_days <- cure_fit(Surv(last * 365.25, died) ~ 1, patients)
  expect_refusal(cure_states(pfs = first, os = in_days), "different units of time")
  expect_warning(do.call(cure_states, c(transitions, clock = "forward")), "without delayed entry")
  qalys <- function(...) predict(reset, both_arms, "time_in_state", 5, utility = c(...))
  expect_refusal(qalys(well = 1), "no value for \"ill\"")
  expect_refusal(qalys(well = 1, ill = 1, sick = 1), "sick")
  expect_refusal(predict(reset, both_arms, "time_in_state", Inf), "needs an end")
})

test_that("each draw of partitioned QALYs is the integral of its own two curves", {
  drawn <- unheld(cure_draws(partition, 6, data.frame(x = 1), "time_in_state", 25,
    utility = utility, discount = 0.035, scale = 365.25, seed = 1
  ))
  expected <- apply(drawn$coefficients, 1, function(b) {
    curve <- function(t, b) 1 - plogis(b[1] + b[2]) * plnorm(t, b[3], b[4])
    worth <- function(t) (0.3 * pmin(curve(t, b[1:4]), curve(t, b[5:8])) + 0.5 * curve(t, b[5:8]))
    integrate(function(t) worth(t) * 1.035^-t, 0, 25, rel.tol = 1e-8)$value
  })
  expect_near(drawn$predictions$.estimate, expected, 1e-4)
  expect_gt(drawn$predictions$.held[1], 0)
})

test_that("in an illness-death model the background acts once in each living state", {
  table <- data.frame(age = 0:115, hazard = exp(-10 + 0.095 * 0:115))
  later <- cure_fit(Surv(last - first, died) ~ x, patients[patients$recurred, ], "none",
    ratetable = table, rmap = list(age = age + first)
  )
  early <- quietly(
    update(transitions[[2]], data = patients, ratetable = table, fixed = c(rate = 0.002))
  )
  model <- do.call(cure_states, replace(transitions, 2:3, list(early, later)))
  person <- data.frame(x = 1, age = 70, first = 0)
  own <- function(fit, type, t) predict(fit, person, type, t, interval = "none")$.estimate
  entering <- function(t) own(transitions[[1]], "density", t) * exp(-0.002 * t)
  expected <- exp(-sum(table$hazard[71:78])) * c(
    own(transitions[[1]], "survival", 8) * exp(-0.016),
    integrate(function(t) entering(t) * own(later, "survival", 8 - t), 0, 8)$value
  )
  expect_near(predict(model, person, "state", 8)$.estimate[1:2], expected, 1e-5)
})
