data <- known_data(80, seed = 2)
data$x <- data$x - mean(data$x)

# `fit` ends at `own`, where `loglik` with Firth's penalty is level and has the fit's value.
expect_at_peak <- function(fit, own, loglik) {
  penalised <- function(at) {
    loglik(at) + 0.5 * c(determinant(-numDeriv::hessian(loglik, at))$modulus)
  }
  steps <- diag(1e-3, length(own))
  slopes <- apply(steps, 2, function(step) penalised(own + step) - penalised(own - step)) / 2e-3
  testthat::expect_equal(fit$maximum, penalised(own), tolerance = 1e-7)
  testthat::expect_lt(max(abs(slopes)), 1e-3)
}

test_that("the estimate maximises the log-likelihood plus half the log determinant", {
  fit <- cure_fit(Surv(time, status) ~ x, data, penalty = "firth")
  expect_at_peak(fit, coef(fit, scale = "unbounded"), \(own) known_loglik(known_natural(own), data))
  expect_equal(fit$loglik, known_loglik(coef(fit), data))
  expect_equal(coef(update(fit, method = "em")), coef(fit), tolerance = 1e-3)
  years <- update(fit, data = transform(data, x = x + 2000, time = 365 * time))
  expect_equal(coef(years)[2:4], coef(fit)[2:4], tolerance = 1e-6)
})

# logistf 1.26 on these counts, with its penalised profile limits.
test_that("where cure is plain to see, the incidence part is logistf's", {
  expected <- reference_table("logistf")
  cells <- data.frame(
    a = c(0, 0, 1, 1), b = c(0, 1, 0, 1), n = c(12, 9, 10, 8), events = c(0, 0, 4, 7)
  )
  rows <- cells[rep(1:4, cells$n), ]
  rows$status <- as.integer(sequence(cells$n) <= rows$events)
  rows$time <- 1000
  rows$time[rows$status == 1] <- qweibull(ppoints(11), 2)
  for (dist in c("weibull", "lognormal", "cox")) {
    fit <- cure_fit(Surv(time, status) ~ 1 | a + b, rows, dist = dist, penalty = "firth")
    expect_identical(fit$status, "converged")
    expect_near(coef(fit)[1:3], expected$estimate, 1e-5)
    expect_near(c(confint(fit, 1:3, method = "profile")), c(expected$lower, expected$upper), 2e-3)
  }
  drops <- fit$maximum - profile(fit, "incidence_a", c(expected$lower[2], expected$upper[2]))$loglik
  expect_near(2 * drops, rep(qchisq(0.95, 1), 2), 1e-3)
})

test_that("a slice of the stress run's separated cases has finite estimates", {
  stress <- benchmark("stress-cases.R")
  found <- do.call(rbind, lapply(stress$separated_cases(1:520), stress$firth_result))
  expect_gt(nrow(found), 5)
  expect_true(all(found$is_finite))
})

test_that("under a Cox baseline it is the profile likelihood's information that counts", {
  rows <- data[order(data$time), ][seq(1, 80, 3), ]
  is_event <- rows$status == 1
  is_cured <- rows$time > max(rows$time[is_event])
  profile <- function(own) {
    chance <- plogis(own[1] + own[2] * rows$x)
    jumps <- rep(0.1, sum(is_event))
    for (k in 1:200) {
      alive <- chance * exp(-c(0, cumsum(jumps))[cumsum(is_event) + 1]) * !is_cured
      each <- alive + (1 - chance) * !is_event
      jumps <- 1 / rev(cumsum(rev(alive / each)))[is_event]
    }
    sum(log(jumps), log(each))
  }
  fit <- cure_fit(Surv(time, status) ~ 1 | x, rows, dist = "cox", penalty = "firth")
  expect_at_peak(fit, unname(coef(fit)), profile)
})

test_that("a free phi and piecewise hazards count on the log scale", {
  fit <- cure_fit(Surv(time, status) ~ 1 | x, data, "negbin", "exponential", link = "log",
    penalty = "firth"
  )
  loglik <- function(own) {
    eta <- exp(own[1] + own[2] * data$x)
    base <- 1 + exp(own[4]) * eta * pexp(data$time, exp(own[3]))
    sum(data$status * log(eta * dexp(data$time, exp(own[3])) / base) - log(base) / exp(own[4]))
  }
  expect_at_peak(fit, unname(c(coef(fit)[1:2], log(coef(fit)[3:4]))), loglik)

  knot <- median(data$time[data$status == 1])
  fit <- cure_fit(Surv(time, status) ~ 1 | x, data, "poisson", "piecewise-constant", link = "log",
    knots = c(0, knot, max(data$time)), penalty = "firth"
  )
  loglik <- function(own) {
    cumhaz <- exp(own[3]) * pmin(data$time, knot) + exp(own[4]) * pmax(data$time - knot, 0)
    log_eta <- own[1] + own[2] * data$x
    log_hazard <- own[3 + (data$time > knot)]
    sum(data$status * (log_eta + log_hazard - cumhaz) + exp(log_eta) * expm1(-cumhaz))
  }
  expect_at_peak(fit, unname(c(coef(fit)[1:2], log(coef(fit)[3:4]))), loglik)
})

test_that("ever more causes with ever smaller hazards don't draw the estimate away", {
  stress <- benchmark("stress-cases.R")
  cases <- c(502746, 505989, 508526, 510269, 516224, 601598, 700276)
  found <- do.call(rbind, lapply(cases, stress$firth_result))
  expect_identical(found$status, rep("converged", 7))
  expect_true(all(found$is_finite))
})

test_that("where the link lets the penalty rise without end, it points to one that doesn't", {
  arguments <- c(benchmark("stress-cases.R")$stress_case(801900), penalty = "firth")
  expect_warning(do.call(cure_fit, arguments), "no maximum.*`link = \"logit\"`")
  expect_identical(do.call(cure_fit, replace(arguments, "link", "logit"))$status, "converged")
})

test_that("it fails aloud where it draws a spline's hazard to 0 at an event", {
  stress <- benchmark("stress-cases.R")
  for (case in c(522836, 540169, 540669)) {
    arguments <- c(stress$stress_case(case), penalty = "firth")
    expect_warning(fit <- do.call(cure_fit, arguments), "hazard to 0 at an event")
    expect_identical(fit$status, "failed")
  }
  heavy <- cure_fit(Surv(time, status) ~ x, data, dist = "spline", weights = rep(c(1, 500), 40),
    penalty = "firth"
  )
  expect_identical(heavy$status, "converged")
})

test_that("it says when the penalty alone decides, and refuses what it can't do", {
  separated <- transform(data, status = status * (arm == "a"))
  fit <- cure_fit(Surv(time, status) ~ arm, separated, penalty = "firth")
  expect_match(printed(fit), "penalty alone decides")
  expect_refusal(cure_test(update(fit, . ~ 1 | .), fit), "`anova\\(\\)`")
  expect_refusal(anova(quietly(update(fit, . ~ 1 | ., penalty = "none")), fit), "Only one")
  expect_refusal(update(fit, method = "sem"), "Stochastic EM")
  expect_refusal(update(fit, . ~ . + (1 | arm) | .), "random intercept")
  expect_refusal(update(fit, penalty = "lasso"), "\"firth\"")
})

test_that("the test of proportional hazards leaves the penalty out", {
  for (dist in c("weibull", "cox")) {
    plain <- cure_fit(Surv(time, status) ~ x, data, dist = dist)
    expect_equal(
      cure_gof(update(plain, penalty = "firth"), statistic = "ph")$table,
      cure_gof(plain, statistic = "ph")$table
    )
  }
})

test_that("under separation it refuses the limits that would be too narrow", {
  separated <- transform(breast, censrec = censrec * (group != "Good"), id = seq_along(group))
  fit <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, separated, penalty = "firth")
  expect_refusal(update(fit, cluster = id), "too narrow")
  expect_refusal(vcov(fit, type = "robust"), "too narrow")
  expect_refusal(cure_boot(fit, 10), "too narrow")
  whole <- cure_fit(Surv(time, status) ~ x, data, penalty = "firth", cluster = seq_along(x))
  expect_identical(whole$status, "converged")
  expect_true(all(abs(quietly(cure_boot(whole, 10, seed = 1))$coefficients) < 20))
})

test_that("anova and summary give Heinze and Schemper's penalised likelihood-ratio test", {
  withr::local_seed(1)
  data <- arm_data(40, rnorm(40))
  data$m <- as.integer(data$status == 0 & seq_len(40) %% 2 == 0)
  z <- cbind(data$m, data$x)
  penalised <- function(b) {
    risk <- exp(drop(z %*% b))
    total <- 0
    information <- 0
    for (i in which(data$status == 1)) {
      share <- proportions(risk * (data$time >= data$time[i]))
      total <- total + log(share[i])
      information <- information + crossprod(z, z * share) - tcrossprod(colSums(z * share))
    }
    total + log(det(information)) / 2
  }
  whole <- optim(c(0, 0), penalised, control = list(fnscale = -1, reltol = 1e-13))$value
  held <- optimize(function(b) penalised(c(0, b)), c(-3, 3), maximum = TRUE, tol = 1e-9)$objective
  fit <- cure_fit(Surv(time, status) ~ m + x, data, "none", "cox", penalty = "firth")
  for (smaller in list(update(fit, fixed = c(latency_m = 0)), update(fit, . ~ x))) {
    expect_near(anova(smaller, fit)$statistic[2], 2 * (whole - held), 1e-4)
  }
  expect_near(anova(update(fit, . ~ 1), fit)$statistic[2], 2 * (whole - penalised(c(0, 0))), 1e-4)
  expect_near(coef(summary(fit))["latency_m", "z value"], -sqrt(2 * (whole - held)), 1e-4)
  expect_match(printed(anova(update(fit, . ~ x), fit)), "Firth")
})
