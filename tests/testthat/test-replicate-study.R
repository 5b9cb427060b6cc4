wide_arms <- data.frame(x = rep(0:1, 75))

# The same data sets, fitted one at a time.
one_by_one <- function(nsim, seed, formula = Surv(time, status) ~ x | x, ..., model = arm_model(),
                       newdata = wide_arms, censoring = 0.5) {
  trials <- simulate(model, nsim, seed, newdata, censoring)
  lapply(trials, function(data) suppressWarnings(cure_fit(formula, data, ...)))
}

truths <- function(fit, model = arm_model(), newdata = wide_arms, censoring = 0.6) {
  study <- suppressWarnings(cure_study(model, newdata, 1, censoring, list(a = fit), seed = 1))
  table <- summary(study)
  setNames(table$truth, table$term)[!startsWith(table$term, "cure")]
}

test_that("the summary is that of the same data sets fitted one by one", {
  table <- summary(small_study(newdata = wide_arms, nsim = 30, seed = 1, level = 0.8))
  fits <- one_by_one(30, 1, family = "poisson")
  cures <- lapply(fits, predict, data.frame(x = 0:1), level = 0.8)
  gather <- function(of_fit, column) rbind(sapply(fits, of_fit), sapply(cures, `[[`, column))
  estimate <- unname(gather(coef, ".estimate"))
  se <- unname(gather(function(fit) sqrt(diag(vcov(fit))), ".se"))
  lower <- gather(function(fit) confint(fit, level = 0.8)[, 1], ".lower")
  upper <- gather(function(fit) confint(fit, level = 0.8)[, 2], ".upper")
  truth <- c(0.2, 0.7, 0.3, 1.5, 2, plogis(-c(0.2, 0.9)))
  coverage <- unname(rowMeans(lower <= truth & truth <= upper))
  squares <- (estimate - truth)^2
  expect_identical(table$term, c(names(coef(fits[[1]])), "cure: x = 0", "cure: x = 1"))
  expect_equal(table$truth, truth)
  expect_equal(table$bias, rowMeans(estimate) - truth)
  expect_equal(table$sd, apply(estimate, 1, sd))
  expect_equal(table$se, rowMeans(se))
  expect_equal(table$rmse, sqrt(rowMeans(squares)))
  expect_equal(table$coverage, coverage)
  expect_equal(table$bias_mcse, apply(estimate, 1, sd) / sqrt(30))
  expect_equal(table$se_mcse, apply(se, 1, sd) / sqrt(30))
  expect_equal(table$rmse_mcse, apply(squares, 1, sd) / sqrt(30) / (2 * sqrt(rowMeans(squares))))
  expect_equal(table$coverage_mcse, sqrt(coverage * (1 - coverage) / 30))
})

test_that("the Monte Carlo error of an sd is the known one for normal estimates", {
  x <- cbind(a = 3 * qnorm(ppoints(1e5)))
  fit <- list(
    status = rep("converged", 1e5), estimate = x, se = x, lower = x, upper = x, truth = c(a = 0)
  )
  expect_equal(estimate_table(fit)$sd_mcse / (3 / sqrt(2e5)), 1, tolerance = 1e-3)
})

test_that("selection rates, tests and totals are those of fits made one by one", {
  study <- small_study(newdata = wide_arms, nsim = 25, seed = 2, level = 0.7, fits = list(
    true = list(), simple = list(formula = ~ 1 | x), wider = list(family = "negbin")
  ))
  fits <- list(
    one_by_one(25, 2, family = "poisson"),
    one_by_one(25, 2, Surv(time, status) ~ 1 | x, family = "poisson"),
    one_by_one(25, 2, family = "negbin", link = "logit")
  )
  each <- function(measure) sapply(fits, function(all) sapply(all, measure))
  table <- summary(study, "fits")
  expect_equal(table$aic, tabulate(apply(each(AIC), 1, which.min), 3) / 25)
  expect_equal(table$bic, tabulate(apply(each(BIC), 1, which.min), 3) / 25)
  expect_equal(table$iterations, colMeans(each(function(fit) fit$iterations)))
  expect_equal(table$boundary, colSums(each(function(fit) fit$status == "boundary")))

  loglik <- each(function(fit) fit$loglik)
  tests <- summary(study, "tests")
  expect_identical(
    paste(tests$null, tests$alternative), c("true wider", "simple true", "simple wider")
  )
  # Poisson is on the negative binomial's edge, which halves the p-value.
  expect_equal(tests$rejection[1], mean(2 * (loglik[, 3] - loglik[, 1]) > qchisq(0.4, 1)))
  expect_equal(tests$rejection[2], mean(2 * (loglik[, 1] - loglik[, 2]) > qchisq(0.7, 1)))

  cure <- plogis(-c(0.2, 0.9))
  errors <- lapply(fits[1:2], function(all) {
    sapply(all, function(fit) predict(fit, data.frame(x = 0:1))$.estimate) - cure
  })
  tmse <- sapply(errors, function(error) sum(rowMeans(error^2)))
  expect_equal(table$trb[1:2], sapply(errors, \(error) 100 * sum(abs(rowMeans(error)) / cure)))
  expect_equal(table$tmse[1:2], tmse)
  expect_equal(table$tre[1:2], tmse[1] / tmse)
})

test_that("the root integrated squared error agrees with integrate()", {
  curves <- summary(small_study(newdata = wide_arms, nsim = 8, seed = 3), "curves")
  s_pop <- function(t, b, x) {
    plogis(-b[1] - b[2] * x)^(1 - exp(-(t / b[5])^b[4] * exp(b[3] * x)))
  }
  truth <- c(0.2, 0.7, 0.3, 1.5, 2)
  estimates <- lapply(one_by_one(8, 3, family = "poisson"), coef)
  rise <- function(x) {
    gap <- function(t, b) (s_pop(t, b, x) - s_pop(t, truth, x))^2
    sqrt(mean(sapply(estimates, function(b) integrate(gap, 0, curves$horizon[1], b)$value)))
  }
  # The study uses the trapezoid rule on about 50 times.
  expect_equal(curves$rise, c(rise(0), rise(1)), tolerance = 2e-3)
  cure <- plogis(-0.2)
  expect_equal((1 - s_pop(curves$horizon[1], truth, 0)) / (1 - cure), 0.99, tolerance = 1e-4)
})

test_that("equal fits share a selection, and a Cox fit stays out of it", {
  fits <- list(a = list(), b = list(method = "em"), cox = list(dist = "cox"))
  table <- summary(small_study(newdata = wide_arms, nsim = 5, seed = 4, fits = fits), "fits")
  expect_identical(table$aic, c(0.5, 0.5, NA))
  expect_identical(table$compared, c(5L, 5L, 0L))
})

test_that("a coefficient has a truth only where it means the same", {
  known <- function(...) Filter(Negate(is.na), truths(...))
  all <- coef(arm_model())
  expect_equal(known(list(method = "em")), all)
  expect_equal(known(list(family = "bernoulli")), all[1:2])
  expect_equal(known(list(family = "com-poisson")), c(all, phi = 1))
  expect_equal(known(list(family = "com-poisson", fixed = c(phi = 1))), all)
  expect_equal(known(list(family = "com-poisson", fixed = c(phi = 2))), all[1:2])
  expect_equal(known(list(link = "probit")), all[3:5])
  expect_equal(known(list(effect = "aft")), all[1:2])
  expect_equal(known(list(dist = "cox")), all[1:3])
  expect_equal(known(list(dist = "gamma")), all[1:3])
  expect_equal(known(list(dist = "gengamma")), c(all[1:3], Q = 1))
  expect_equal(known(list(formula = ~ 1 | x)), all[1:2])
  expect_equal(known(list(fixed = c(latency_x = 0))), all[1:2])
  expect_equal(known(list(fixed = c(shape = 1))), all[1:3])
  expect_equal(known(list(formula = ~ x | 1)), all[3:5])
  expect_equal(known(list(anc = list(shape = ~x))), c(all, shape_x = 0))
  expect_equal(known(list(formula = ~ x | x | 1)), all[0])
  expect_equal(
    known(list(formula = ~ I(x - 1) | I(2 * x + 1))),
    c("incidence_(Intercept)" = -0.15, "incidence_I(2 * x + 1)" = 0.35, "latency_I(x - 1)" = 0.3)
  )
  more <- cbind(wide_arms, z = seq(-1, 1, length.out = 150))
  expect_identical(truths(list(formula = ~ x | x + z), newdata = more)[["incidence_z"]], 0)
})

test_that("under the log link, a truth needs eta to mean the same", {
  geometric <- arm_model("geometric", link = "log")
  expect_equal(truths(list(family = "negbin"), geometric), c(coef(geometric), phi = 1))
  expect_true(all(is.na(truths(list(family = "poisson"), geometric))))
  expect_true(all(is.na(truths(list(family = "com-poisson"), geometric)[1:2])))
})

test_that("the default fit is the true model, with its reference level, knots and range of phi", {
  model <- cure_model(~ 1 | group, "negbin", "piecewise-constant", knots = c(0, 1, 3), coef = c(
    "incidence_(Intercept)" = 0, incidence_groupa = 0.3, psi1 = 0.4, psi2 = 0.8, phi = -0.5
  ))
  groups <- data.frame(group = rep(c("a", "b"), 300))
  study <- cure_study(model, groups, 10, 0.4, seed = 5)
  expect_equal(study$fits$true$truth[1:5], coef(model))
  expect_lt(min(study$fits$true$estimate[, "phi"]), 0)
  expect_identical(summary(study)$term[6:7], c("cure: group = a", "cure: group = b"))
})

test_that("a fit is a truth too, with its own subjects, censoring and fixed values", {
  data <- transform(breast, noise = sin(seq_along(recyrs)), entry = pmin(recyrs / 2, 0.2))
  fit <- cure_fit(Surv(entry, recyrs, censrec) ~ 1 | group, data, "negbin", fixed = c(phi = 0.5))
  noisy <- list(formula = ~ noise | group)
  study <- cure_study(fit, nsim = 2, seed = 6, fits = list(true = list(), noisy = noisy))
  again <- cure_fit(Surv(entry, time, status) ~ 1 | group, simulate(fit, 2, 6)[[2]], "negbin",
    fixed = c(phi = 0.5)
  )
  expect_equal(study$fits$true$estimate[2, 1:5], coef(again)[1:5])
  expect_equal(study$fits$true$truth[1:5], coef(fit)[1:5])
  expect_identical(study$fits$noisy$truth[["latency_noise"]], 0)
  cox <- cure_fit(Surv(recyrs, censrec) ~ group, breast, dist = "cox")
  expect_equal(cure_study(cox, nsim = 2, seed = 1)$fits$true$truth[1:5], coef(cox))
})

test_that("many patterns give way to 50, and none to one", {
  study <- small_study(newdata = data.frame(x = 100:1 / 100), nsim = 2, seed = 7)
  expect_equal(summary(study)$truth[-(1:5)], plogis(-0.2 - 0.7 * 1:50 / 50))
  expect_output(print(study), "38 more cure fractions")
  flat <- cure_model(~1, dist = "exp", coef = c("incidence_(Intercept)" = 0, rate = 1))
  table <- summary(cure_study(flat, data.frame(id = 1:50), 2, 0.6, seed = 1))
  expect_identical(table$term, c("incidence_(Intercept)", "rate", "cure"))
})

test_that("failed and unidentified replicates are counted, and never drawn again", {
  few <- data.frame(x = rep(0:1, 14))
  study <- small_study(newdata = few, nsim = 60, censoring = 0.8, seed = 8)
  status <- vapply(simulate(arm_model(), 60, 8, few, 0.8), function(data) {
    tryCatch(
      quietly(cure_fit(Surv(time, status) ~ x, data, "poisson"))$status,
      curefit_error = function(e) "failed"
    )
  }, "")
  expect_identical(study$fits$true$status, status)
  table <- summary(study, "fits")
  expect_identical(table$failed, sum(status == "failed"))
  expect_identical(table$unidentified, sum(status == "unidentified"))
  expect_true(table$failed > 0 && table$unidentified > 0)
  # An unidentified replicate still counts for the terms that it does identify.
  used <- summary(study)$used
  expect_true(all(used <= 60 - table$failed & used >= 60 - table$failed - table$unidentified))
  expect_lt(min(used), 60 - table$failed)
  expect_output(print(study), paste(table$unidentified, "unidentified,", table$failed, "failed"))
})

test_that("a fit that always fails gives a warning and NA", {
  expect_warning(
    study <- small_study(seed = 1, fits = list(a = list(control = list(maxit = 0)), b = list())),
    "every replicate",
    class = "curefit_warning_convergence"
  )
  table <- summary(study)
  expect_identical(is.na(table$bias), table$fit == "a")
  expect_identical(summary(study, "fits")$aic, c(NA_real_, NA_real_))
  expect_output(print(study), "12 failed")
})

test_that("an estimate on an edge counts in the bias, and has an interval unless it is Wald's", {
  run <- function(...) {
    small_study(nsim = 20, seed = 9, fits = list(a = list(family = "com-poisson")), ...)
  }
  study <- run(interval = "wald")
  phi <- summary(study)[6, ]
  expect_identical(c(phi$bias, phi$sd, phi$rmse), rep(Inf, 3))
  expect_identical(phi$used - phi$intervals, sum(study$fits$a$status == "boundary"))
  expect_identical(summary(run())$intervals[6], phi$used)
})

test_that("a study plots", {
  study <- small_study(seed = 1, fits = list(true = list(), mixture = list(family = "bernoulli")))
  table <- summary(study)
  expect_equal(sort(ggplot2::layer_data(plot(study), 2)$x), sort(table$truth))
  for (type in c("coverage", "bias", "rmse")) {
    expect_equal(
      sort(ggplot2::layer_data(ggplot2::autoplot(study, type), 2)$x), sort(table[[type]])
    )
  }
  expect_error(plot(study, "power"), "`type`", class = "curefit_error")
})

test_that("bad input is refused before any replicate is run", {
  refuses <- function(why, ...) expect_error(small_study(...), why, class = "curefit_error")
  refuses("`model` must be", model = "poisson")
  refuses("`censoring` is missing", censoring = NULL)
  refuses("`nsim`", nsim = 2.5)
  refuses("`level`", level = 95)
  refuses("Did you mean `seed`", sed = 1)
  for (bad in list(list(), list(list()), list(family = "poisson"), list(a = list("poisson")))) {
    refuses("`fits` must be", fits = bad)
  }
  refuses("`fits` must be", fits = list(a = list(), a = list()))
  refuses("fit `a`.*Did you mean `family`", fits = list(a = list(famly = "poisson")))
  refuses("no argument `weights`", fits = list(a = list(weights = 1)))
  refuses("fit `%s`.*`dist`", fits = list("%s" = list(dist = "normal")))
  refuses("`fixed` names `phi`", fits = list(a = list(fixed = c(phi = 1))))
  refuses("`age` was not found", fits = list(a = list(formula = ~age)))
  refuses("must be a formula", fits = list(a = list(formula = "x")))
  refuses("simulated one", fits = list(a = list(formula = Surv(time, 1 - status) ~ x)))
  refuses("`incidence_x` is constant", newdata = data.frame(x = rep(1, 50)))
  relative <- cure_fit(Surv(recyrs, censrec) ~ 1, breast, bhazard = rep(0.01, 686))
  refuses("`bhazard`", model = relative)
})
