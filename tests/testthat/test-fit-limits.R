# Profile limits, and the default that chooses between them and Wald's.

bar <- qchisq(0.95, 1)

# The greatest log-likelihood of known_survival()'s model when `quantity` is held at `value`. The
# coefficient `solved` is found from the others.
plain_profile <- function(data, start, quantity, value, solved) {
  natural <- function(free) c(free[1:3], exp(free[4:5]))
  free <- c(start[1:3], log(start[4:5]))
  loglik <- function(rest) {
    whole <- function(own) natural(append(rest, own, solved - 1))
    gap <- function(own) quantity(whole(own)) - value
    b <- whole(uniroot(gap, free[solved] + c(-1, 1), extendInt = "yes", tol = 1e-11)$root)
    sum(log(ifelse(
      data$status == 1, known_density(data$time, data$x, b), known_survival(data$time, data$x, b)
    )))
  }
  guarded <- function(rest) suppressWarnings(tryCatch(loglik(rest), error = function(e) -1e10))
  optim(free[-solved], guarded, control = list(fnscale = -1, reltol = 1e-10, maxit = 2000))$value
}

test_that("limits of predictions, averages and contrasts are a plain-R profile's", {
  withr::local_seed(5)
  data <- arm_data(200, limit = runif(200, 1, 2.5))
  fit <- cure_fit(by_arm, data)
  treated <- data.frame(x = 1)
  by_profile <- function(verb, ...) verb(fit, ..., interval = "profile")
  area <- function(b) integrate(known_survival, 0, 5, x = 1, b = b, rel.tol = 1e-9)$value
  cases <- list(
    list(by_profile(predict, treated), function(b) known_cure(1, b), 2),
    list(by_profile(predict, treated, "survival", 5), function(b) known_survival(5, 1, b), 2),
    list(by_profile(predict, treated, "rmst", 5), area, 2),
    list(by_profile(predict, treated, "hazard", 2), function(b) {
      known_density(2, 1, b) / known_survival(2, 1, b)
    }, 2),
    list(by_profile(cure_average, "x", contrast = "difference"), \(b) diff(known_cure(0:1, b)), 2),
    list(by_profile(cure_average, "x", "survival", 2, contrast = "ratio"), function(b) {
      known_survival(2, 1, b) / known_survival(2, 0, b)
    }, 2),
    list(by_profile(cure_average), function(b) mean(known_cure(data$x, b)), 1)
  )
  for (case in cases) {
    for (limit in c(case[[1]]$.lower, case[[1]]$.upper)) {
      held <- plain_profile(data, coef(fit), case[[2]], limit, case[[3]])
      expect_near(2 * (fit$loglik - held), bar, 0.01)
    }
  }
})

test_that("with a Cox baseline and no covariates they are Thomas and Grunkemeier's", {
  data <- transform(known_data(150), time = ceiling(2 * time) / 2)
  curve <- summary(survival::survfit(Surv(time, status) ~ 1, data))
  fit <- cure_fit(Surv(time, status) ~ 1, data, dist = "cox")
  for (time in c(1.2, Inf)) {
    n <- curve$n.risk[curve$time <= time]
    d <- curve$n.event[curve$time <= time]
    statistic <- function(k) 2 * sum(n * log1p(k / n) - (n - d) * log1p(k / (n - d))) - bar
    roots <- c(uniroot(statistic, c(0.01 - min(n - d), 0))$root, uniroot(statistic, c(0, 500))$root)
    found <- predict(fit, data[1, ], "survival", time, interval = "profile")
    expect_near(c(found$.lower, found$.upper), vapply(roots, \(k) prod(1 - d / (n + k)), 1), 1e-3)
  }
})

test_that("with short follow-up every fit has a cure interval, and it covers", {
  withr::local_seed(1)
  covers <- replicate(300, {
    t <- ifelse(runif(300) < 0.7, rlnorm(300, 0, 0.8), Inf)
    limit <- runif(300, 0.5, 1)
    fit <- quietly(cure_fit(Surv(pmin(t, limit), t <= limit) ~ 1, dist = "lognormal"))
    cure <- predict(fit, data.frame(row = 1))
    cure$.lower <= 0.3 && 0.3 <= cure$.upper
  })
  expect_false(anyNA(covers))
  expect_near(mean(covers), 0.95, 0.02)
})

test_that("a hazard that has all but ended has no huge upper limit", {
  deaths <- transform(subset(survival::colon, etype == 2 & rx != "Lev"),
    years = pmin(time / 365.25, 3), status = status * (time <= 3 * 365.25), age = age * 365.25,
    sex = ifelse(sex == 1, "male", "female"), year = as.Date("1986-01-01")
  )
  deaths$background <- cure_bhazard(years, deaths, survival::survexp.us)
  fit <- cure_fit(Surv(years, status) ~ rx, deaths, bhazard = background)
  expect_lt(predict(fit, data.frame(rx = "Obs"), "hazard", times = 20)$.upper, 0.017)
})

test_that("the default is Wald's on plentiful data, and else the profile's, with a note", {
  plenty <- cure_fit(by_arm, known_data(3000))
  rows <- data.frame(x = 0:1)
  expect_identical(predict(plenty, rows), predict(plenty, rows, interval = "wald"))
  expect_equal(predict(plenty, rows), predict(plenty, rows, interval = "profile"), tolerance = 0.01)
  expect_no_match(printed(plenty), "rofile")

  open <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, dist = "lognormal"))
  poor <- data.frame(group = "Poor")
  expect_true(is.na(predict(open, poor, interval = "wald")$.upper))
  found <- predict(open, poor, interval = "profile")
  expect_identical(c(found$.lower, predict(open, poor)$.lower), c(0, 0))
  expect_near(predict(open, poor)$.upper, found$.upper, 0.005)
  held <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1 | 0 + group, breast,
    dist = "lognormal", fixed = c(incidence_groupPoor = qlogis(1 - found$.upper))
  ))
  expect_near(2 * (open$loglik - held$loglik), bar, 0.02)
  expect_match(printed(open), "rofile-likelihood limits")
  expect_match(printed(summary(open)), "rofile-likelihood limits")
  expect_equal(plot(open, "cure")$data$upper[3], predict(open, poor)$.upper, tolerance = 1e-3)
})

test_that("with phi on an edge, the limits of `shape` let phi move", {
  fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, "com-poisson")
  at <- function(value) quietly(update(fit, fixed = c(shape = value)))$loglik
  expect_near(2 * (fit$loglik - vapply(confint(fit, "shape"), at, 1)), c(bar, bar), 0.02)
})

gbsg_years <- transform(survival::gbsg, years = rfstime / 365.25)
by_nodes <- Surv(years, status) ~ hormon + age + nodes
both_limits <- function(table) c(table$.lower, table$.upper)

test_that("a patient's limits are the same alone, among 20,000 others, and on one thread", {
  fit <- cure_fit(by_nodes, gbsg_years)
  withr::local_seed(1)
  many <- transform(gbsg_years[sample(686, 20000, TRUE), ], age = age + runif(20000))
  many$nodes[1] <- 15
  among <- expect_no_warning(predict(fit, many))
  alone <- predict(fit, many[1, ])
  expect_near(both_limits(among[1, ]), both_limits(alone), 1e-12)
  expect_near(both_limits(alone), both_limits(predict(fit, many[1, ], interval = "profile")), 0.005)
  withr::local_options(curefit.threads = 1)
  expect_identical(predict(fit, many), among)
})

test_that("default limits are near the exact ones for each kind of model and quantity", {
  rows <- gbsg_years[c(1, 50, 215, 400), ]
  both <- function(fit, ..., verb = predict) {
    lapply(c("auto", "profile"), function(kind) both_limits(verb(fit, ..., interval = kind)))
  }
  mixture <- cure_fit(by_nodes, gbsg_years)
  fits <- list(
    mixture, update(mixture, dist = "cox"), update(mixture, family = "negbin"),
    quietly(update(mixture, dist = "piecewise-constant")), update(mixture, cluster = pid %% 40)
  )
  for (fit in fits) {
    for (found in list(
      both(fit, rows), both(fit, rows, "survival", c(1, 6)),
      both(fit, "hormon", contrast = "difference", verb = cure_average)
    )) {
      expect_near(found[[1]], found[[2]], 0.02)
    }
  }
  # Among these, both limits of the median are finite, or only the lower is, or neither.
  rows <- data.frame(hormon = c(0, 0, 0, 1, 1), age = 55, nodes = c(12, 4, 1, 3, 0))
  for (found in list(both(mixture, rows, "quantile", p = 0.55), both(mixture, rows, "hazard", 3))) {
    expect_equal(found[[1]], found[[2]], tolerance = 0.03)
  }
  expect_setequal(is.finite(both(mixture, rows, "quantile", p = 0.55)[[2]][1:5]), c(TRUE, FALSE))
})

test_that("an unidentified spline's limits come from its own maximum, not only from its rival", {
  withr::local_seed(1)
  x <- rnorm(300)
  sample(3, 300, TRUE)
  t <- ifelse(runif(300) < plogis(-0.5 + 0.5 * x), Inf, rweibull(300, 1.5, 2))
  limit <- runif(300, 4, 12)
  visits <- data.frame(
    x, left = ifelse(t <= limit, floor(t), limit), right = ifelse(t <= limit, floor(t) + 1, NA)
  )
  fit <- quietly(cure_fit(Surv(left, right, type = "interval2") ~ x, visits, dist = "spline"))
  # Moving gamma0 by 0.12 gives 0.803 and 0.842, and loses only 1.2 in log-likelihood.
  for (interval in c("auto", "profile")) {
    found <- predict(fit, data.frame(x = 0), "survival", 1, interval = interval)
    expect_lt(found$.lower, 0.803)
    expect_gt(found$.upper, 0.842)
  }
})

test_that("a cure fraction that has underflowed keeps a small upper limit", {
  stress <- benchmark("stress-cases.R")
  case <- stress$stress_case(1500488)
  found <- predict(stress$stress_fit(case), case$data[1, ])
  expect_lt(found$.upper, 1e-6)
})

test_that("limits of a flat phi are not drawn to an end of its range that they already hold", {
  stress <- benchmark("stress-cases.R")
  fit <- stress$stress_fit(stress$stress_case(5100270))
  for (phi in c(5, 20)) {
    expect_lt(2 * (fit$loglik - quietly(update(fit, fixed = c(phi = phi)))$loglik), 3.84)
  }
  expect_lt(confint(fit, "phi")[1], 5)
  expect_gt(confint(fit, "phi")[2], 20)
})

test_that("a slice of the stress cases has limits that agree with all else", {
  skip_on_cran()
  cases <- benchmark("limits-cases.R")
  one <- function(case) cases$limits_result(case, others = 2)
  results <- do.call(rbind, lapply(quick_slice(1:34, 2, 2), one))
  expect_gt(mean(results$tests), 2)
  expect_identical(sum(results$contradictions), 0L)
  expect_lt(max(results$movement), 0.005)
  expect_lt(max(results$error), 0.03)
})

test_that("a slice of the coverage benchmark covers", {
  skip_on_cran()
  cases <- benchmark("coverage-cases.R")
  cells <- which(cases$coverage_cells$model != "free phi" | cases$coverage_cells$n == 100)
  trials <- do.call(rbind, lapply(cells, cases$coverage_run, 4, seed = 1))
  for (measure in names(trials)[5:13]) expect_rate(trials[[measure]], 0.95)
})

test_that("default limits follow an arm of the confidence region in which nobody is cured", {
  skip_on_cran()
  cases <- benchmark("limits-cases.R")
  for (case in c(5200059, 5200402, 5200440)) expect_lt(cases$limits_result(case)$error, 0.01)
})

test_that("a quadrature that one row refined moves no other's limits, and limits hold a spike", {
  skip_if_not(Sys.getenv("CUREFIT_ALL_TESTS") == "true", "it takes a minute; see CUREFIT_ALL_TESTS")
  cases <- benchmark("limits-cases.R")
  expect_lt(cases$limits_result(5300048)$movement, 0.005)
  expect_identical(cases$limits_result(5300248)$contradictions, 0L)
})
