data <- known_data(150)
by_x <- Surv(time, status) ~ x
stated <- list(
  latency_x ~ student_t(4, 0, 0.3), incidence ~ normal(0.2, 0.5), shape ~ lognormal(0, 0.2),
  scale ~ gamma(6, 2), cure(x = 1) ~ beta(20, 60), survival(10, x = -0.5) ~ beta(30, 40)
)
plain_sum <- function(b) {
  known_loglik(b, data) + dt(b[[3]] / 0.3, 4, log = TRUE) - log(0.3) +
    dnorm(b[[2]], 0.2, 0.5, TRUE) + dlnorm(b[[4]], 0, 0.2, TRUE) +
    dgamma(b[[5]], 6, 2, log = TRUE) + dbeta(known_cure(1, b), 20, 60, log = TRUE) +
    dbeta(known_survival(10, -0.5, b), 30, 40, log = TRUE)
}

test_that("a fit maximises the log-likelihood plus the log densities, and vcov is of the sum", {
  fit <- cure_fit(by_x, data, prior = stated)
  best <- plain_maximum(function(working) plain_sum(known_natural(working)))
  expect_equal(coef(fit), known_natural(best$par), tolerance = 1e-6)
  expect_equal(c(logLik(fit)), known_loglik(coef(fit), data), tolerance = 1e-10)
  expect_equal(fit$maximum, best$value, tolerance = 1e-9)
  expect_equal(unname(vcov(fit)), solve(-numDeriv::hessian(plain_sum, coef(fit))), tolerance = 1e-5)
  expect_match(printed(fit), "Prior: cure(x = 1) ~ beta(20, 60)", fixed = TRUE)
  expect_equal(coef(update(fit, method = "em")), coef(fit), tolerance = 1e-3)
  set.seed(1)
  chain <- update(fit, method = "sem", control = list(sem_iter = 400))
  expect_near(plain_sum(coef(chain)), best$value, 0.1)
})

test_that("profiles and their limits are of the sum", {
  fit <- cure_fit(by_x, data, prior = stated)
  held <- function(value) {
    rest <- function(own) plain_sum(known_natural(append(own, value, 2)))
    plain_maximum(rest, coef(fit, scale = "unbounded")[-3])$value
  }
  expect_equal(profile(fit, "latency_x", 0.1)$loglik, held(0.1), tolerance = 1e-8)
  limits <- confint(fit, "latency_x", method = "profile")
  expect_near(2 * (fit$maximum - vapply(limits, held, 1)), rep(qchisq(0.95, 1), 2), 0.01)
})

test_that("a prior on a chance is on what predict() gives, in any model", {
  set.seed(3)
  wide <- transform(data, g = sample(15, 150, TRUE), w = rnorm(150))
  row <- data.frame(x = 0.5, arm = "b", w = 1)
  models <- list(
    list(Surv(time, status) ~ x + strata(arm) | x | w, family = "geometric", dist = "lognormal"),
    list(Surv(time, status) ~ x + offset(w / 9) + arm | x + (1 | g), fixed = c(sd_incidence = 1)),
    list(Surv(time, status) ~ x + w | x + arm, family = "com-poisson", dist = "spline"),
    list(
      Surv(time, status) ~ x + arm + w, family = "none", dist = "gompertz", anc = list(rate = ~0)
    )
  )
  for (model in models) {
    prior <- survival(3, x = 0.5, arm = "b", w = 1) ~ beta(9, 4)
    fit <- quietly(do.call(cure_fit, c(model, list(data = wide, prior = prior))))
    chance <- predict(fit, row, "survival", 3, interval = "wald")$.estimate
    expect_equal(fit$maximum - fit$loglik, dbeta(chance, 9, 4, log = TRUE), tolerance = 1e-6)
  }
  cox <- cure_fit(by_x, data, dist = "cox", prior = cure(x = 0) ~ beta(5001, 5001))
  expect_near(predict(cox, data.frame(x = 0))$.estimate, 0.5, 0.003)
})

test_that("a registry's figure rescues an early cut, and robust errors count its doubt", {
  early <- transform(known_data(400, 5), status = status * (time < 0.7), time = pmin(time, 0.7))
  fit <- cure_fit(Surv(time, status) ~ 1, early, prior = cure() ~ beta(41, 61))
  expect_identical(fit$status, "converged")
  cure <- predict(fit, data.frame(x = 0))
  expect_near(c(cure$.lower, cure$.upper), qbeta(c(0.025, 0.975), 41, 61), 0.02)
  expect_near(sqrt(diag(vcov(fit, "robust")) / diag(vcov(fit))), rep(1, 3), 0.1)
  early$id <- seq_len(400)
  expect_equal(vcov(update(fit, data = early, cluster = id)), vcov(fit, "robust"), tolerance = 1e-5)
})

test_that("a prior is kept by value, and goes with the fit", {
  make <- function(sd) cure_fit(by_x, data, prior = list(latency ~ normal(0, sd)))
  fit <- unserialize(serialize(make(0.1), NULL))
  expect_identical(coef(update(fit, . ~ x)), coef(fit))
  expect_same_fit(update(fit, prior = NULL), cure_fit(by_x, data))
  expect_same_fit(fit, cure_fit(by_x, data, prior = "latency_x" ~ normal(sigma = 0.1, 0)))
  both <- list(latency ~ normal(0, 9), latency_x ~ normal(0, 0.1))
  expect_same_fit(fit, cure_fit(by_x, data, prior = both))
  study <- cure_study(
    fit, nsim = 20, seed = 1, fits = list(own = list(), plain = list(prior = NULL))
  )
  slopes <- lapply(study$fits, function(own) mean(own$estimate[, "latency_x"]))
  expect_lt(slopes$own, 0.6 * slopes$plain)
})

test_that("tests compare the sums, or refuse", {
  fit <- cure_fit(by_x, data, prior = cure(x = 1) ~ beta(20, 60))
  null <- update(fit, . ~ 1 | x)
  expect_equal(anova(null, fit)$statistic[2], 2 * (fit$maximum - null$maximum))
  expect_equal(cure_test(null, fit, 9, seed = 1)$p.value, 0.1)
  expect_refusal(anova(update(null, prior = NULL), fit), "same `prior`")
  expect_refusal(drop1(fit), "`prior`")
  expect_refusal(cure_boot(fit), "too narrow")
  expect_refusal(sandwich::vcovHC(fit), "`prior`")
  expect_refusal(lmtest::lrtest(null, fit), "`prior`")
})

test_that("a bad prior is an error that names the fault, and no code of a law is run", {
  refused <- function(prior, pattern, ...) {
    expect_refusal(cure_fit(by_x, data, prior = prior, ...), pattern)
  }
  refused(latncy_x ~ normal(0, 1), "`latncy_x`.*\n.*`latency_x`")
  refused(activation ~ normal(0, 1), "`activation`")
  refused(shape ~ stop("run"), "`stop`, which is unknown")
  refused(shape ~ normal(0, -1), "`sigma` of `normal\\(0, -1\\)`")
  refused(shape ~ normal(0), "normal\\(mu, sigma\\)")
  refused(shape ~ gamma(shape = 2, 1), "gamma\\(alpha, beta\\)")
  refused(shape ~ normal(0, nowhere), "nowhere")
  refused(shape ~ beta(2, 2), "density only from 0 to 1")
  refused(latency_x ~ exponential(1), "`latency_x` can lie from -Inf")
  refused(list(shape ~ normal(1, 1), shape ~ normal(1, 2)), "twice")
  refused(shape ~ normal(1, 1), "held by `fixed`", fixed = c(shape = 1))
  refused(cure() ~ beta(2, 2), "needs a value for `x`")
  refused(cure(z = 1) ~ beta(2, 2), "`z`")
  refused(cure(x = 1:2) ~ beta(2, 2), "one value")
  refused(cure(x = "a") ~ beta(2, 2), "class character in `prior`")
  refused(survival(x = 1) ~ beta(2, 2), "needs a time")
  refused(survival(3, x = 1) ~ beta(2, 2), "spline", dist = "cox")
  refused(cure(x = 1) ~ beta(2, 2), "needs a cure model", family = "none")
  refused(list(1), "list of formulas")
})

test_that("the warning points to the remedy that fits its cause", {
  separated <- transform(data, status = status * (arm == "a"))
  expect_warning(cure_fit(Surv(time, status) ~ 1 | arm, separated), "penalty = \"firth\"")
  trial <- droplevels(subset(survival::colon, etype == 1 & rx != "Lev"))
  expect_warning(
    cure_fit(Surv(pmin(time, 365), status & time <= 365) ~ 1 | rx, trial, dist = "lognormal"),
    "outside evidence"
  )
  endless <- data.frame(time = pmin(qlnorm(ppoints(100)), 0.5))
  expect_warning(
    cure_fit(Surv(time, time < 0.5) ~ 1, endless, dist = "exponential"), "outside evidence"
  )
})

test_that("the test of proportional hazards is about the data, whatever the prior", {
  rows <- known_data(200)
  plain <- cure_fit(Surv(time, status) ~ x, rows)
  expected <- cure_gof(plain, statistic = "ph")$table
  for (prior in list(latency ~ normal(0, 0.05), cure(x = 0) ~ beta(5, 5))) {
    expect_equal(cure_gof(update(plain, prior = prior), statistic = "ph")$table, expected)
  }
})

test_that("a test needs its priors to mean the same in both fits", {
  rows <- known_data(200)
  fit <- function(formula, prior, ...) cure_fit(formula, rows, "poisson", prior = prior, ...)
  prior <- `incidence_(Intercept)` ~ normal(0.3, 0.05)
  larger <- fit(Surv(time, status) ~ 1 | x, prior)
  expect_s3_class(anova(fit(Surv(time, status) ~ 1, prior), larger), "anova")
  expect_refusal(anova(fit(Surv(time, status) ~ 1, prior, link = "log"), larger), "same things")
  moved <- fit(Surv(time, status) ~ 1 | I(x + 5) + arm, prior)
  expect_refusal(anova(larger, moved), "same things")
  prior <- latency_x ~ normal(0.3, 0.05)
  faster <- fit(Surv(time, status) ~ x + arm | 1, prior, effect = "aft")
  expect_refusal(anova(fit(Surv(time, status) ~ x | 1, prior), faster), "same things")
})

test_that("a prior that can't do what was meant says so", {
  fit <- function(prior) cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, prior = prior)
  expect_warning(failed <- fit(cure(group = "Poor") ~ beta(0.5, 0.5)), "no bound.*`cure_bayes")
  expect_identical(failed$status, "failed")
  expect_refusal(fit(cure(group = "Poor") ~ normal(30, 5)), "centred at 30")
  expect_warning(fit(latency ~ normal(0, 1)), "has no effect")
})

test_that("a prior is not carried quietly to a model in which it means something else", {
  rows <- known_data(200)
  fit <- cure_fit(Surv(time, status) ~ x, rows, prior = latency_x ~ normal(0.5, 0.05))
  expect_warning(update(fit, dist = "loglogistic"), "`latency_x`.*something else")
  expect_match(printed(quietly(cure_compare(fit, effect = c("ph", "aft")))), "something else")
  expect_silent(update(update(fit, prior = latency ~ normal(0, 2)), effect = "aft"))
  moved <- update(fit, . ~ x + offset(x) | x)
  expect_refusal(anova(moved, update(fit, . ~ x + arm | x)), "same things")
})

test_that("a density with no bound is blamed only where it draws the fit off", {
  separated <- transform(breast, censrec = censrec * (group != "Good"))
  expect_warning(
    cure_fit(Surv(recyrs, censrec) ~ 1 | group, separated, prior = shape ~ gamma(0.01, 0.01)),
    "separation"
  )
})
