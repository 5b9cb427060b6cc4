# Larson and Dinse's mixture, and the copulas. Reference values are from flexsurv and depCensoring.

patients <- colon_patients()

test_that("the mixture gives the reference values on ebmt4", {
  skip_if_not_installed("mstate")
  utils::data("ebmt4", package = "mstate", envir = environment())
  data <- with(ebmt4, data.frame(
    years = pmin(rel, srv) / 365.25, x = as.integer(proph == "yes"),
    event = factor(ifelse(rel.s == 1, 1, 2 * srv.s), 0:2, c("censored", "relapse", "death"))
  ))
  fit <- cure_fit(Surv(years, event) ~ x, data, effect = "aft", join = "mixture")
  expect_near(fit$loglik, -2932.99586, 1e-3)
  expect_near(predict(fit, both_arms)$.estimate, c(0.599418, 0.511977), 1e-4)
  risks <- predict(fit, both_arms, "risk", c(5, Inf))
  expect_near(in_state(risks, "relapse"), c(0.161885, 0.166129, 0.193244, 0.194282), 1e-4)
  expect_near(in_state(risks, "death"), c(0.225776, 0.234453, 0.279302, 0.293741), 1e-4)
})

test_that("a mixture with no cured class says that it is unidentified", {
  data <- with(survival::mgus2, data.frame(
    sex, years = ifelse(pstat == 1, ptime, futime) / 12,
    event = factor(ifelse(pstat == 1, 1, 2 * death), 0:2, c("censored", "myeloma", "death"))
  ))
  fit <- quietly(cure_fit(Surv(years, event) ~ sex, data, effect = "aft", join = "mixture"))
  expect_identical(fit$status, "unidentified")
  expect_near(fit$loglik, -3652.03784, 1e-3)
})

test_that("the Clayton copula gives the reference values, across tau and with tau free", {
  data <- patients[patients$rx == "Obs", ]
  data$event <- factor(2 - data$recurred, 0:2, c("none", "relapse", "death"))
  dists <- list(relapse = "lognormal", death = "weibull")
  expect_warning(
    fit <- colon_causes(Surv(first, event) ~ 1, data, dist = dists, join = "clayton"),
    class = "curefit_warning_tau"
  )
  expect_near(c(fit$loglik, coef(fit)[["tau"]]), c(-678.33144, 0.60597), 1e-3)
  taus <- 0:4 / 5
  logliks <- vapply(taus, function(tau) update(fit, fixed = c(tau = tau))$loglik, 1)
  expect_near(logliks, c(-688.06894, -686.81719, -682.74339, -678.33894, -695.52027), 1e-3)
  table <- cure_average(fit, cause = "relapse", tau = taus)
  expect_near(table$.estimate, c(0.397184, 0.382278, 0.356067, 0.327656, 0.283192), 1e-4)
  expect_identical(plot(table)$labels$x, "Kendall's tau")
})

plain_copulas <- list(
  clayton = function(u, v) (u^(-4 / 3) + v^(-4 / 3) - 1)^(-3 / 4),
  gumbel = function(u, v) exp(-((-log(u))^(5 / 3) + (-log(v))^(5 / 3))^(3 / 5)),
  # Kendall's tau is 0.4 at 4.161064.
  frank = function(u, v, a = 4.161064) -log1p(expm1(-a * u) * expm1(-a * v) / expm1(-a)) / a,
  gaussian = Vectorize(function(u, v, rho = sin(pi / 5)) {
    given <- function(z) dnorm(z) * pnorm((qnorm(v) - rho * z) / sqrt(1 - rho^2))
    if (u == 1) v else integrate(given, -Inf, qnorm(u), rel.tol = 1e-12)$value
  })
)

test_that("each copula's likelihood is that of plain R, with weights and delayed entry", {
  data <- transform(patients[1:300, ], entry = pmin(first / 2, 0.1) * sex, count = 1 + x)
  for (join in names(plain_copulas)) {
    fit <- cure_fit(Surv(entry, first, event) ~ 1, data, list(relapse = "mixture", death = "none"),
      weights = count, join = join, fixed = c(tau = 0.4)
    )
    b <- coef(fit)
    both <- function(s, t) {
      ill <- plogis(b[[1]]) * pweibull(s, b[[2]], b[[3]])
      plain_copulas[[join]](1 - ill, 1 - pweibull(t, b[[4]], b[[5]]))
    }
    time <- data$first
    chances <- cbind(
      both(time, time), -plain_slope(function(s) both(s, time), time, 1e-2 * time),
      -plain_slope(function(t) both(time, t), time, 1e-2 * time)
    )
    own <- chances[cbind(1:300, as.integer(data$event))] / both(data$entry, data$entry)
    expect_near(fit$loglik, sum(data$count * log(own)), 1e-3, label = join)
    expect_near(predict(fit, both_arms, "survival", 4)$.estimate, rep(both(4, 4), 2), 1e-6)
  }
})

test_that("a copula with tau = 0 is the independent fit, for every kind of baseline", {
  for (dist in c("gengamma", "piecewise-constant", "piecewise-linear", "spline")) {
    dists <- list(relapse = dist, death = "weibull")
    apart <- colon_causes(dist = dists, cluster = patients$id %% 40)
    joined <- update(apart, join = "frank", fixed = c(tau = 0))
    expect_near(joined$loglik, apart$loglik, 1e-4, label = dist)
    found <- lapply(list(joined, apart), predict, both_arms, "risk", 4)
    expect_near(found[[1]]$.estimate, found[[2]]$.estimate, 1e-4, label = dist)
    expect_near(found[[1]]$.se / found[[2]]$.se, rep(1, 4), 0.02, label = dist)
  }
})

test_that("a prior on tau holds it, and needs no warning", {
  expect_no_warning(fit <- colon_causes(join = "gaussian", prior = list(tau ~ normal(0.3, 0.01))))
  expect_near(coef(fit)[["tau"]], 0.3, 0.01)
})

test_that("what a joint likelihood can't take is refused by name", {
  joined <- function(...) colon_causes(..., join = "clayton", fixed = c(tau = 0.2))
  expect_refusal(joined(dist = "cox"), "not available with a Cox baseline")
  expect_refusal(joined(Surv(first, event) ~ strata(sex)), "not available with `strata")
  expect_refusal(joined(Surv(first, event) ~ 1 + (1 | rx)), "a random intercept")
  expect_refusal(joined(method = "em"), "EM")
  expect_refusal(joined(penalty = "firth"), "`penalty`")
  expect_refusal(colon_causes(join = "mixture"), "its own model for who has each cause")
  expect_refusal(cure_fit(Surv(first, recurred) ~ 1, patients, join = "frank"), "needs two causes")
  expect_refusal(colon_causes(join = "clayton", fixed = c(tau = -0.3)), "tau")
})
