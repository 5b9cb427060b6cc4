data <- known_data(20000)
new <- known_data(20000, seed = 2)
fit <- cure_fit(Surv(time, status) ~ x | x, data)

calibration <- function(x, ...) plot(x, "calibration", ...)$data

# Each group is within `most` standard errors of its prediction.
expect_calibrated <- function(table, most = 3.5) {
  se <- (table$upper - table$lower) / (2 * qnorm(0.975))
  testthat::expect_gte(nrow(table), 10)
  testthat::expect_lt(max(abs(table$observed - table$predicted) / se), most)
}

test_that("the points are mean predictions against survfit's risks, for every estimate", {
  rows <- new[1:400, ]
  curves <- survival::survfit(Surv(time, status) ~ arm, rows, conf.type = "log-log")
  expected <- summary(curves, times = 2)
  for (kind in estimate_kinds(data[1:300, ])) {
    found <- calibration(kind$x, by = ~arm, newdata = rows, times = 2)
    risks <- 1 - by_hand(kind, function(b) known_survival(2, rows$x, padded(b)))
    expect_equal(found$predicted, unname(c(tapply(risks, rows$arm, mean))), tolerance = 1e-6)
    expect_equal(found$observed, 1 - expected$surv)
    expect_equal(found$lower, 1 - expected$upper)
    expect_equal(found$upper, 1 - expected$lower)
  }
})

test_that("a right model is on the diagonal, and a wrong one is not", {
  expect_calibrated(calibration(fit, newdata = new, times = c(1, 4)))
  wrong <- calibration(cure_scenario(fit, hr = 0.7), newdata = new, times = 4)
  expect_true(all(wrong$predicted < wrong$lower))
  expect_identical(calibration(fit, 4, new), calibration(fit, times = 4, newdata = new))
  expect_draws(plot(fit, "calibration"))
  expect_equal(nrow(calibration(update(fit, . ~ arm))), 2)
  expect_refusal(calibration(fit, times = 11), "follow-up")
  expect_refusal(calibration(cure_model(fit)), "newdata")
})

test_that("a group whose follow-up is too short is left out, and the caption says so", {
  short <- subset(new, arm == "a" | (time < 2 & status == 0))
  shown <- plot(fit, "calibration", by = ~arm, newdata = short, times = 3)
  expect_equal(as.character(shown$data$group), "a")
  expect_match(gsub("\n", " ", shown$labels$caption), "too little follow-up: 1 group")
})

test_that("it allows for late entry, visits and a life table", {
  set.seed(3)
  late <- subset(transform(new, entry = runif(nrow(new), 0, 3)), entry < time)
  expect_calibrated(calibration(cure_fit(Surv(entry, time, status) ~ x | x, late), times = 2))
  visits <- cure_fit(Surv(left, right, type = "interval2") ~ x | x, with_visits(new))
  found <- calibration(visits, times = 3)
  expect_near(found$observed, found$predicted, 0.08)

  table <- data.frame(age = 0:110, mx = 1e-4 * exp(0.08 * 0:110))
  age <- runif(nrow(new), 50, 80)
  passed <- c(0, cumsum(table$mx))
  other <- approx(passed, 0:111, approx(0:111, passed, age)$y + rexp(nrow(new)), rule = 2)$y - age
  dying <- transform(new, age = age, status = pmax(status, other < time), time = pmin(time, other))
  relative <- cure_fit(Surv(time, status) ~ x | x, dying, ratetable = table, scale = 365.25)
  found <- calibration(relative, times = 4)
  expect_calibrated(found)
  expect_near(mean(found$observed), mean(new$event < 4), 0.01)
  expect_equal(calibration(relative, times = 4, newdata = dying), found)
})

test_that("a covariate that changes is followed without looking ahead", {
  set.seed(5)
  n <- 10000
  x <- rnorm(n)
  change <- rexp(n, 0.7)
  reach <- rexp(n) / 0.3
  event <- ifelse(reach < change, reach, change + (reach - change) / 4)
  event[runif(n) < known_cure(x)] <- Inf
  end <- pmin(event, 8)
  first <- data.frame(id = 1:n, x, z = 0, start = 0, stop = pmin(change, end))
  rows <- rbind(first, transform(first, z = 1, start = stop, stop = end)[change < end, ])
  rows$status <- rows$stop == event[rows$id]
  paths <- cure_fit(Surv(start, stop, status) ~ z | x, rows, id = id)
  found <- calibration(paths, times = 2)
  expect_calibrated(found)
  expect_equal(calibration(paths, times = 2, newdata = rows[sample(nrow(rows)), ]), found)
})

test_that("competing causes are held against Aalen-Johansen", {
  rows <- with_repayment(new, seed = 4)
  both <- cure_fit(Surv(time, cause) ~ x | x, rows, list(default = "mixture", repaid = "none"))
  expect_calibrated(calibration(both, times = 3))
  few <- rows[1:500, ]
  expected <- summary(survival::survfit(Surv(time, cause) ~ arm, few), times = 3)
  for (x in list(both, cure_fit(Surv(time, cause) ~ x | x, few, join = "mixture"))) {
    found <- calibration(x, by = "arm", times = 3, newdata = few)
    expect_equal(found$observed, c(expected$pstate[, -1]))
    log_reach <- log(log1p(-found$upper) / log1p(-found$observed)) / qnorm(0.975)
    se <- log_reach * (found$observed - 1) * log1p(-found$observed)
    expect_equal(se, c(expected$std.err[, -1]), tolerance = 1e-6)
  }
  expect_calibrated(calibration(both, times = 3, cause = "default", newdata = rows))
})

test_that("a ranking of competing risks takes late entry, and `cause` says what it shows", {
  set.seed(6)
  rows <- transform(new[1:1500, ], other = rexp(1500, 0.1), entry = c(0, 1))
  rows$cause <- factor(ifelse(rows$other < rows$time, 2, rows$status), 0:2, c("censored", "a", "b"))
  rows <- subset(transform(rows, time = pmin(time, other)), time > entry)
  both <- cure_fit(Surv(entry, time, cause) ~ x, rows, list(a = "mixture", b = "none"))
  ranking <- cure_compare(both, dist = c("weibull", "gamma"))
  ranking$weight <- c(0.5, 0.5)
  # The average of two curves, given survival, from each model's own cumulative incidence.
  risks <- lapply(attr(ranking, "fits"), function(one) {
    matrix(predict(one, rows[1, ], "risk", c(1, 3), interval = "none")$.estimate, 2)
  })
  mean_risks <- (risks[[1]] + risks[[2]]) / 2
  expect_equal(
    predict(ranking, rows[1, ], "risk", 2, given = 1, interval = "none")$.estimate,
    (mean_risks[2, ] - mean_risks[1, ]) / (1 - sum(mean_risks[1, ])), tolerance = 1e-5
  )
  expect_calibrated(calibration(ranking, times = 2, newdata = rows))
  alone <- plot(ranking, "calibration", times = 2, newdata = rows, cause = "a")
  expect_match(gsub("\n", " ", alone$labels$caption), "as if no other could occur")
  expect_message(predict(both, rows[1, ], "risk", 2, cause = "a"), class = "curefit_message_cause")
})
