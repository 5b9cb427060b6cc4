skip_if_not_installed("posterior")

data <- known_data(60)
short <- function(..., iter = 300) {
  quietly(cure_bayes(..., chains = 2, iter = iter, warmup = 200, seed = 1))
}

# Each mean and mean square lies within four Monte Carlo errors of the one on a `grid`.
expect_moments <- function(draws, grid, log_density) {
  weights <- exp(log_density - max(log_density))
  for (name in names(grid)) for (power in 1:2) {
    own <- matrix(draws[[name]]^power, ncol = 4)
    expect_near(
      mean(own), weighted.mean(grid[[name]]^power, weights), 4 * posterior::mcse_mean(own)
    )
  }
}

middles <- function(from, to, count = 160) from + (to - from) * (seq_len(count) - 0.5) / count

test_that("a cure fraction and a rate have the posterior of numerical integration", {
  post <- cure_bayes(Surv(time, status) ~ 1, data,
    dist = "exponential", prior = list(cure() ~ beta(3, 5), rate ~ gamma(2, 3)), seed = 1
  )
  grid <- expand.grid(cure = middles(0, 1), rate = middles(0, 1.5))
  loglik <- function(cure, rate) {
    uncured <- (1 - cure) * exp(-rate * data$time)
    sum(log(ifelse(data$status == 1, rate * uncured, cure + uncured)))
  }
  density <- mapply(loglik, grid$cure, grid$rate) + dbeta(grid$cure, 3, 5, log = TRUE) +
    dgamma(grid$rate, 2, 3, log = TRUE)
  draws <- as.matrix(post)
  expect_moments(list(cure = plogis(-draws[, 1]), rate = draws[, 2]), grid, density)
  cure <- predict(post, data.frame(x = 0), level = 0.8)
  expect_equal(
    unlist(cure[c(".lower", ".estimate", ".upper")]), quantile(
      plogis(-draws[, 1]), c(1, 5, 9) / 10
    ),
    ignore_attr = TRUE
  )
})

test_that("so have coefficients with edges, and a baseline for covariates far from the data", {
  far <- transform(data, x = x + 3)
  post <- cure_bayes(Surv(time, status) ~ x, far, "none", "piecewise-constant", knots = c(0, 1),
    prior = list(latency_x ~ normal(0, 0.5), psi1 ~ gamma(2, 40)), seed = 2
  )
  grid <- expand.grid(latency_x = middles(-0.3, 1.6), psi1 = middles(0, 0.25, 500))
  loglik <- function(b, psi) {
    sum(far$status * (log(psi) + b * far$x) - psi * exp(b * far$x) * far$time)
  }
  density <- mapply(loglik, grid[[1]], grid[[2]]) + dnorm(grid[[1]], 0, 0.5, TRUE) +
    dgamma(grid[[2]], 2, 40, log = TRUE)
  expect_moments(as.data.frame(as.matrix(post)), grid, density)

  post <- cure_bayes(Surv(time, status) ~ 1, data, "com-poisson", "exponential", link = "log",
    fixed = c("incidence_(Intercept)" = -0.2), seed = 3,
    prior = list(phi ~ gamma(2, 1.5), rate ~ lognormal(-1, 0.5))
  )
  grid <- expand.grid(phi = middles(0, 9, 60), rate = middles(0, 1, 50))
  loglik <- function(phi, rate) {
    terms <- exp(outer(-0.2 - rate * data$time, 0:80) - rep(phi * lfactorial(0:80), each = 60))
    own <- ifelse(data$status == 1, rate * drop(terms %*% 0:80), rowSums(terms))
    sum(log(own / sum(exp(-0.2 * 0:80 - phi * lfactorial(0:80)))))
  }
  density <- mapply(loglik, grid$phi, grid$rate) + dgamma(grid$phi, 2, 1.5, log = TRUE) +
    dlnorm(grid$rate, -1, 0.5, TRUE)
  expect_moments(as.data.frame(as.matrix(post)), grid, density)
})

test_that("a slice of simulation-based calibration gives uniform ranks", {
  calibration <- benchmark("posterior-cases.R")
  ranks <- sapply(1:30, calibration$calibration_ranks, calibration$calibrated_models$mixture)
  expect_gt(min(apply(ranks, 1, calibration$uniformity, bins = 3)), 0.001)
})

test_that("no draw depends on threads, a unit of time or a covariate's origin", {
  post <- short(Surv(time, status) ~ x, data, control = list(threads = 1))
  expect_identical(
    short(Surv(time, status) ~ x, data, control = list(threads = 3))$draws, post$draws
  )
  plan <- c(sampling_plan(2, 40, 160, 0.8), seed = 1)
  in_legs <- function(legs) {
    progressr::with_progress(run_chains(post$fit, plan, legs), progressr::handler_void())
  }
  expect_identical(in_legs(7), in_legs(1))
  for (dist in c("weibull", "spline", "gompertz", "piecewise-linear")) {
    modes <- lapply(list(c(1, 0, 1), c(365, 2000, 10)), function(by) {
      moved <- transform(data, time = by[1] * time, x = by[2] + by[3] * x)
      fit <- short(Surv(time, status) ~ x, moved, dist = dist, iter = 1)$fit
      fit$draws <- NULL
      predict_design(fit, fit_design(fit), "survival", 3 * by[1])$estimate
    })
    expect_equal(modes[[1]], modes[[2]], tolerance = 1e-4)
  }
})

test_that("predictions, averages, life years and loo come from the draws", {
  data$n <- rep(1:2, 30)
  post <- short(Surv(time, status) ~ x, data, weights = n)
  draws <- as.matrix(post)
  expect_identical(colnames(draws), names(known))
  mean_survival <- function(b, x, t) weighted.mean(known_survival(t, x, b), data$n)
  gaps <- apply(draws, 1, function(b) known_survival(2, 1, b) - known_survival(2, 0, b))
  found <- cure_average(post, list(x = 0:1), "survival", 2, "difference")
  expect_equal(unlist(found[c(".estimate", ".se")]), c(median(gaps), sd(gaps)), ignore_attr = TRUE)
  overall <- apply(draws, 1, mean_survival, data$x, 2)
  expect_equal(cure_average(post, NULL, "survival", 2)$.upper, unname(quantile(overall, 0.975)))
  years <- quietly(cure_draws(post, 5, data.frame(x = 0), "all_cause_rmst", Inf,
    ratetable = flat_table, rmap = list(age = 60), discount = 0.035
  ))
  area <- function(b) {
    integrate(\(t) known_survival(t, 0, b) * exp(-0.02 * t) / 1.035^t, 0, Inf)$value
  }
  expect_equal(years$predictions$.estimate, apply(years$coefficients, 1, area), tolerance = 1e-4)
  expect_identical(dim(posterior::as_draws_df(post)), c(600L, 8L))
  skip_if_not_installed("loo")
  people <- data[rep(1:60, data$n), ]
  each <- t(apply(draws, 1, function(b) {
    with(people, log(ifelse(status == 1, known_density(time, x, b), known_survival(time, x, b))))
  }))
  expected <- suppressWarnings(
    loo::loo(each, r_eff = loo::relative_eff(exp(each), rep(1:2, each = 300)))
  )
  expect_equal(suppressWarnings(loo::loo(post))$estimates, expected$estimates)
  ones <- rep(1, ncol(each))
  expect_equal(
    suppressWarnings(loo::loo(post, r_eff = ones))$diagnostics,
    suppressWarnings(loo::loo(each, r_eff = ones))$diagnostics, ignore_attr = TRUE
  )
})

test_that("it prints its priors, plots, and warns of poor sampling", {
  expect_warning(
    post <- cure_bayes(Surv(time, status) ~ 1 | arm, data, iter = 30, warmup = 20, seed = 1),
    "effective size is low", class = "curefit_warning_sampling"
  )
  expect_warning(text <- printed(post), class = "curefit_warning_sampling")
  expect_match(text, "R-hat Bulk ESS.*incidence_armb ~ normal\\(0, 2.5\\).*divergence")
  expect_equal(summary(post)["shape", "rhat"], posterior::rhat(post$draws[, , "shape"]))
  for (type in c("survival", "hazard", "cure", "trace", "prior")) expect_draws(plot(post, type))
  prior <- plot(post, "prior", newdata = data.frame(arm = "a"))$data
  expect_near(mean(prior$y[prior$kind == "Prior"]), 1, 0.05)
  expect_named(quietly(coef(update(post, dist = "exponential")))[3], "rate")
  expect_identical(broom::tidy(post)$estimate, unname(coef(post)))
})

test_that("two random intercepts and their correlation have a mode to start from", {
  data$g <- rep(1:6, 10)
  post <- quietly(cure_bayes(Surv(time, status) ~ 1 + (1 | g), data,
    control = list(nodes = 5, starts = 1), chains = 1, iter = 5, warmup = 5, seed = 1
  ))
  expect_true(all(abs(as.matrix(post)[, "cor"]) < 1))
})

test_that("it refuses what it can't do, and stops when asked", {
  by_x <- Surv(time, status) ~ x
  expect_refusal(cure_bayes(by_x, data, dist = "cox"), "spline")
  expect_refusal(cure_bayes(by_x, data, cluster = arm), "random intercept")
  expect_refusal(cure_bayes(by_x, data, method = "em"), "no `method`")
  expect_refusal(cure_bayes(by_x, data, chains = 0), "`chains`")
  expect_refusal(cure_bayes(by_x, data, famly = "poisson"), "`famly`")
  expect_refusal(cure_average(short(by_x, data, iter = 5), interval = "wald"), "from its draws")
  withr::defer(setTimeLimit())
  setTimeLimit(elapsed = 0.5, transient = TRUE)
  expect_error(cure_bayes(by_x, data, warmup = 1e7), "time limit")
})

test_that("every way to write one model has the same default priors", {
  data <- transform(known_data(200), year = 2005 + 4 * x, shift = 30)
  new <- data.frame(x = c(-1, 1), year = c(2001, 2009), arm = c("a", "b"), shift = 30)
  at_mode <- function(formula, ...) {
    mode <- short(formula, data, ..., iter = 4)$fit
    unname(predict_design(mode, new_design(mode, new)$design, "survival", 2)$estimate)
  }
  expected <- at_mode(Surv(time, status) ~ arm * x)
  expect_equal(at_mode(Surv(time, status) ~ year * arm), expected, tolerance = 1e-5)
  by_level <- Surv(time, status) ~ arm / year | 0 + arm / year + offset(shift)
  expect_equal(at_mode(by_level), expected, tolerance = 1e-5)
  given <- function(sd) list(`incidence_armb:z` ~ normal(0, sd))
  data$z <- data$year
  new$z <- new$year
  far <- at_mode(Surv(time, status) ~ 1 | arm * z, prior = given(0.1))
  data$z <- data$x
  new$z <- new$x
  expect_equal(far, at_mode(Surv(time, status) ~ 1 | arm * z, prior = given(0.4)), tolerance = 1e-5)
})

test_that("the default priors of the slopes are those that it lists", {
  data$near <- data$x + rep(c(-0.3, 0.3), 30)
  post <- short(Surv(time, status) ~ 1 | x + near, data, iter = 4)
  covariance <- 1.25^2 * solve(cov(data[c("x", "near")]) * 59 / 60)
  listed <- vapply(post$fit$defaults[2:3], function(own) own$arguments[2], 1)
  expect_equal(listed, unname(sqrt(diag(covariance))))
  plan <- c(sampling_plan(2, 2000, 300, 0.8), list(seed = 1, is_prior = TRUE))
  drawn <- cov(t(run_chains(post$fit, plan)$working[2:3, ]))
  expect_equal(drawn, unname(covariance), tolerance = 0.1)
})

test_that("an update keeps the data, the prior and the settings that the posterior had", {
  centre <- 0.2
  post <- short(Surv(time, status) ~ x, data, prior = list(latency_x ~ normal(centre, 0.01)))
  centre <- 2
  expect_identical(quietly(update(post))$draws, post$draws)
  expect_identical(dim(quietly(update(post, chains = 1))$draws), c(300L, 1L, 5L))
  expect_refusal(anova(post, post), "loo")
})

test_that("with strata, the default priors are for each stratum's own covariates", {
  data <- known_data(200)
  for (dist in c("weibull", "spline", "piecewise-constant")) {
    slopes <- lapply(c(0, 20), function(origin) {
      data$age <- data$x + origin
      short(Surv(time, status) ~ age:arm + strata(arm) | 1, data, dist = dist, iter = 4)$fit
    })
    expect_equal(coef(slopes[[2]], "latency"), coef(slopes[[1]], "latency"), tolerance = 1e-4)
  }
})

test_that("paths at the greatest tree depth, and an energy that moves slowly, are warned of", {
  post <- expect_silent(
    cure_bayes(Surv(recyrs, censrec) ~ 1, breast, chains = 1, iter = 2000, seed = 1)
  )
  deep <- post
  deep$sampler[1:3, , "treedepth"] <- 10
  expect_warning(printed(deep), "3 paths reached the greatest tree depth")
  # An autoregression with correlation r has an E-BFMI of 2 (1 - r).
  withr::local_seed(1)
  post$sampler[, , "energy"] <- arima.sim(list(ar = 0.8), 2000)
  expect_silent(printed(post))
  post$sampler[, , "energy"] <- arima.sim(list(ar = 0.95), 2000)
  expect_warning(printed(post), "E-BFMI is below 0.2 in 1 chain")
})
