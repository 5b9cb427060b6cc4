registry <- withr::with_seed(1, registry_data(4000))
relative <- cure_fit(Surv(time, status) ~ 1, registry, ratetable = registry_table)
true_net <- function(t) 0.5 + 0.5 * pweibull(t, 0.8, 2, FALSE)

observed_at <- function(plot, times) {
  curve <- own_layer(plot, "GeomPath")
  curve$estimate[findInterval(times, curve$time)]
}

test_that("net survival agrees with relsurv, on a real registry", {
  skip_if_not_installed("relsurv")
  colrec <- relsurv::colrec
  peer <- summary(relsurv::rs.surv(
    Surv(time, stat) ~ 1, colrec, relsurv::slopop, method = "pohar-perme", rmap = list(year = diag)
  ), times = 365.25 * c(1, 3, 5, 10))
  fit <- cure_fit(
    Surv(time / 365.25, stat) ~ 1, colrec, ratetable = relsurv::slopop, rmap = list(year = diag)
  )
  sets <- observed_hazards(weighted_spells(fit), fitted_background(fit))
  steps <- findInterval(c(1, 3, 5, 10), sets$time)
  expect_near(observed_survival(sets)[steps], peer$surv, 2e-4)
  expect_near(
    observed_survival(sets)[steps] * sqrt(cumsum(sets$variance))[steps], peer$std.err, 2e-4
  )
  expect_near(observed_at(plot(fit), c(1, 3, 5, 10)), peer$surv, 2e-3)
})

test_that("no check of a relative-survival fit depends on its model", {
  wrong <- update(relative, family = "none", dist = "exponential")
  fall <- function(fit) sub(".*, ([0-9]+%) came.*", "\\1", printed(summary(fit)))
  expect_match(fall(relative), "^[0-9]+%$")
  expect_identical(fall(update(relative, dist = "exponential")), fall(relative))
  registry$rate <- cure_bhazard(time, registry, registry_table)
  plain <- cure_fit(Surv(time, status) ~ 1, registry, bhazard = rate)
  pairs <- list(
    list(relative, wrong), list(plain, update(plain, family = "none", dist = "exponential"))
  )
  for (pair in pairs) {
    for (type in c("survival", "hazard")) {
      expect_identical(
        own_layer(plot(pair[[1]], type), "GeomPath"), own_layer(plot(pair[[2]], type), "GeomPath")
      )
    }
    expect_near(observed_at(plot(pair[[2]]), c(1, 3, 8)), true_net(c(1, 3, 8)), 0.025)
  }
  true_hazard <- 0.5 * dweibull(4, 0.8, 2) / true_net(4)
  expect_near(observed_at(plot(wrong, "hazard"), 4), true_hazard, 0.02)
})

test_that("it allows for delayed entry, weights and visits", {
  late <- withr::with_seed(2, transform(registry_data(12000), start = pmax(runif(12000, -3, 6), 0)))
  late <- transform(subset(late, time > start), w = ifelse(age > 70, 2.5, 1))
  fit <- cure_fit(Surv(start, time, status) ~ 1, late, weights = w, ratetable = registry_table)
  expect_near(observed_at(plot(fit), c(1, 3, 8)), true_net(c(1, 3, 8)), 0.025)
  yearly <- transform(
    registry, left = floor(time), right = ifelse(status == 1, floor(time) + 1, NA)
  )
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ 1, yearly, ratetable = registry_table)
  expect_near(observed_at(plot(fit), c(1, 3, 8)), true_net(c(1, 3, 8)), 0.025)
})

test_that("cure_followup() takes a fit or a life table", {
  found <- cure_followup(relative)
  expect_equal(found, cure_followup(Surv(time, status) ~ 1, registry, ratetable = registry_table))
  expect_true(found$lower < 0.5 && found$upper > 0.5)
  expect_match(printed(found), "Pohar Perme")
  young <- withr::with_seed(3, registry_data(4000, runif(4000, 40, 60)))
  verdict <- function(data) {
    cure_followup(Surv(time, status) ~ 1, data, ratetable = registry_table)$verdict
  }
  expect_match(verdict(young), "long enough, and there is evidence")
  expect_match(
    verdict(transform(young, status = status * (time < 2), time = pmin(time, 2))), "too short"
  )
  by_group <- Surv(recyrs, censrec) ~ group
  expect_equal(cure_followup(cure_fit(by_group, breast)), cure_followup(by_group, breast))
  expect_refusal(cure_followup(relative, registry), "`data` can't be given with a fit")
  expect_refusal(cure_followup(cure_fit(by_group, breast, bhazard = rep(0.01, 686))), "`ratetable`")
})
