data <- known_data(300)
formula <- Surv(time, status) ~ x + arm

expect_unidentified <- function(data, named, ...) {
  testthat::expect_warning(
    fit <- cure_fit(formula, data, ...), named,
    class = "curefit_warning_unidentified"
  )
  testthat::expect_identical(fit$status, "unidentified")
  fit
}

test_that("with no censoring the cure is open, and the rest is survreg's", {
  events <- data[data$status == 1, ]
  fit <- expect_unidentified(events, "incidence_[(]Intercept", effect = "aft")
  theirs <- survival::survreg(formula, events)
  expect_near(fit$loglik, theirs$loglik[2], 0.01)
  expect_equal(
    diag(vcov(fit))[c(1, 4)], c(NA, vcov(theirs)[2, 2]), tolerance = 1e-4, ignore_attr = TRUE
  )
})

test_that("a level with no events is named, and has no standard error", {
  data$status[data$arm == "b"] <- 0
  fit <- expect_unidentified(data, "armb")
  expect_near(fit$loglik, cure_fit(Surv(time, status) ~ x, data[data$arm == "a", ])$loglik, 0.01)
  expect_identical(is.na(predict(fit, data[1:2, ])$.se), c(FALSE, TRUE))
  expect_output(print(fit), "not estimates")
})

test_that("follow-up that ends before a plateau gives no firm cure fraction", {
  for (seed in 1:10) {
    early <- transform(
      known_data(300, seed), status = status * (time < 0.7), time = pmin(time, 0.7)
    )
    fit <- quietly(cure_fit(Surv(time, status) ~ 1, early))
    cure <- predict(fit, early[1, ])
    expect_match(printed(fit), if (fit$status == "converged") "still falling" else "identify")
    expect_identical(is.na(cure$.se), fit$status == "unidentified")
  }
})

test_that("too few events are refused", {
  expect_refusal(
    cure_fit(formula, transform(data, status = seq_along(x) == 1)), "more coefficients"
  )
  expect_refusal(cure_fit(Surv(time, status) ~ poly(x, 10), data[1:20, ]), "more coefficients")
})

test_that("awkward data that do identify the model converge in silence", {
  converged <- function(data, ...) {
    expect_silent(fit <- cure_fit(formula, data, ...))
    expect_identical(fit$status, "converged")
    fit
  }
  many <- known_data(3000)
  converged(transform(many, status = status * (seq_along(x) %% 11 == 0)))
  converged(transform(data, time = ceiling(time)))
  converged(transform(data, time = ceiling(time)), dist = "cox")
  clean <- converged(data)
  expect_false(any(grepl("rests on", printed(clean))))
  late <- order(-data$time * (1 - data$status))[1:3]
  far <- converged(transform(data, time = replace(time, late, 1e6)))
  expect_near(coef(far), coef(clean), 0.05)
  expect_near(converged(transform(data, x = 2000 + 5 * x))$loglik, clean$loglik, 1e-7)
})

test_that("a covariate far from 0 leaves the predictions as they were", {
  data <- known_data(1000)
  closed <- list(
    ph = c("weibull", "exponential", "gompertz", "piecewise-linear", "spline", "cox"),
    aft = c("weibull", "lognormal", "loglogistic", "gamma", "gengamma"), po = "loglogistic"
  )
  at <- function(fit, data) {
    rbind(
      predict(fit, data[1:2, ], "survival", 2)[c(".estimate", ".se")],
      predict(fit, data[1:2, ], "uncured_quantile", p = 0.5)[c(".estimate", ".se")]
    )
  }
  for (effect in names(closed)) {
    for (dist in closed[[effect]]) {
      near <- cure_fit(Surv(time, status) ~ x, data, dist = dist, effect = effect)
      for (step in c(-4.5, 4.5)) {
        years <- transform(data, x = 2000 + step * x)
        far <- update(near, data = years)
        expect_equal(at(far, years), at(near, data), tolerance = 1e-5, label = dist)
      }
    }
  }
})

test_that("a maximum on an edge is a boundary, with conditional errors", {
  expect_silent(fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, "com-poisson"))
  expect_identical(c(fit$status, coef(fit)[["phi"]]), c("boundary", 0))
  expect_true(is.na(vcov(fit)["phi", "phi"]))
  expect_equal(vcov(fit)[1:7, 1:7], vcov(update(fit, family = "geometric")), tolerance = 1e-4)
})

test_that("a search that touches the Bernoulli edge leaves it if the maximum is elsewhere", {
  one <- choice("com-poisson")
  data <- choice_data(one, 1000)
  from_edge <- choice_fit(one, data, start = c(phi = Inf), control = list(starts = 1))
  held <- vapply(c(0, 0.5, 1, 2, Inf), \(phi) choice_fit(one, data, fixed = c(phi = phi))$loglik, 1)
  expect_gt(from_edge$loglik, max(held) - 1e-6)
  expect_lt(held[5], max(held) - 0.1)
})

test_that("running out of iterations is a failure", {
  expect_warning(
    fit <- cure_fit(formula, data, control = list(maxit = 1)), class = "curefit_warning_convergence"
  )
  expect_identical(fit$status, "failed")
  expect_true(all(is.na(vcov(fit))))
})

test_that("a slice of the stress run has no fault and no miss", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  one <- function(case) stress$stress_result(case, 10, stress$stress_design(case))
  results <- do.call(rbind, lapply(quick_slice(1:150, 3), one))
  expect_identical(unique(results$fault), "")
  expect_gt(mean(results$is_identified), 0.4)
  expect_identical(results$case[results$is_identified & results$shortfall > 1e-3], integer())
})

test_that("a search that crawls far out along a ridge is unidentified", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  # Each has a log eta in the hundreds, and is still rising.
  for (case in c(100038, 100328)) {
    fit <- stress$stress_fit(stress$stress_case(case))
    expect_gt(coef(fit)[["incidence_(Intercept)"]], 100)
    expect_identical(fit$status, "unidentified")
  }
})

test_that("the search finds a higher corner, an end of phi, and a supremum at infinity", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  # The best of 50 random starts.
  expected <- c(
    "200323" = -103.90, "200067" = -1268.50, "200206" = -77.11, "300741" = -283.33,
    "400468" = -231.54
  )
  for (case in names(expected)) {
    fit <- stress$stress_fit(stress$stress_case(as.double(case)))
    expect_gt(fit$loglik, expected[[case]] - 0.01)
  }
})

test_that("a smoothed Cox baseline, and a Gompertz one with far censoring, reach the maximum", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  case_of <- function(case) stress$stress_case(case, stress$stress_design(case))
  # The best of 50 random starts.
  expected <- c("3000199" = -307.743, "3000934" = -115.039, "3001325" = -92.359)
  for (case in names(expected)) {
    expect_gt(stress$stress_fit(case_of(as.double(case)))$loglik, expected[[case]] - 0.001)
  }
  far <- case_of(3000663)
  loglik <- function(own) {
    rate <- exp(c(model.matrix(~g, far$data) %*% own[1:3]))
    with(far$data, sum(status * (log(rate) + own[4] * time) - rate * expm1(own[4] * time) / own[4]))
  }
  best <- optim(c(0, 0, 0, -1), loglik, control = list(fnscale = -1, reltol = 1e-12, maxit = 2000))
  expect_near(stress$stress_fit(far)$loglik, best$value, 1e-5)
})

test_that("a Cox fit far along a ridge keeps its steps", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  case <- stress$stress_case(3000559, "grouped times")
  fit <- stress$stress_fit(case)
  expect_identical(fit$status, "unidentified")
  found <- suppressWarnings(predict(fit, type = "survival", times = 3, interval = "none"))
  plain <- summary(survival::survfit(Surv(time, status) ~ 1, case$data), 3)
  expect_near(mean(found$.estimate), plain$surv, 2 * plain$std.err)
})

test_that("a piecewise hazard with a spike on tied times is unidentified", {
  skip_on_cran()
  stress <- benchmark("stress-cases.R")
  fit <- stress$stress_fit(stress$stress_case(300357), control = cure_control(starts = 200))
  expect_gt(coef(fit)[["psi3"]], 1e10)
  expect_identical(fit$status, "unidentified")
  expect_output(print(summary(fit)), "spike")
})

test_that("current-status data reach the maximum near the truth, past a rival with a long tail", {
  for (seed in c(80, 147, 467)) {
    data <- withr::with_seed(seed, benchmark("designs.R")$current_status(400))
    x <- cbind(1, data$x, data$z, data$noise)
    visit <- pmax(data$left, data$right, na.rm = TRUE)
    loglik <- function(own) {
      cumhaz <- (visit / exp(own[8]))^exp(own[7]) * exp(x[, -1] %*% own[4:6])
      failed <- plogis(x[, 1:3] %*% own[1:3]) * -expm1(-cumhaz)
      sum(dbinom(!is.na(data$right), 1, failed, log = TRUE))
    }
    truth <- c(0.2, 0.7, 0.4, 0.4, -0.3, 0, log(1.5), log(2))
    plain <- optim(truth, loglik, method = "BFGS", control = list(fnscale = -1, reltol = 1e-12))
    fit <- cure_fit(Surv(left, right, type = "interval2") ~ x + z + noise | x + z, data)
    expect_near(fit$loglik, plain$value, 1e-4)
  }
})

test_that("a random intercept whose spread leaves the likelihood flat is unidentified", {
  for (seed in 1:4) {
    data <- withr::with_seed(seed, numbered_arms(150, limit = 8))
    fit <- quietly(cure_fit(Surv(time, status) ~ 1 | x + (1 | id), data))
    expect_identical(fit$status, "unidentified")
    expect_false(anyNA(diag(vcov(fit))[c("shape", "scale")]))
  }
})

test_that("a spline on a large registry is not left below a point that its profile finds", {
  data <- shared_data("colonDC")
  cure <- vapply(5:7, function(pieces) {
    fit <- cure_fit(Surv(FUyear, status) ~ 1, data,
      bhazard = bhazard, dist = "spline", knots = cure_knots(pieces)
    )
    expect_silent(predict(fit, data[1, ]))$.estimate
  }, 1)
  expect_lt(diff(range(cure)), 0.02)
})
