recurrence <- droplevels(transform(
  subset(survival::colon, etype == 1 & rx != "Lev"), years = time / 365.25, older = age > 60
))
trial <- cure_fit(Surv(years, status) ~ rx * factor(sex) + node4, recurrence, dist = "loglogistic")

under <- function(arm, rows, fit = trial, ...) {
  predict(fit, transform(rows, rx = arm), ..., interval = "none")$.estimate
}

test_that("`within` groups the subjects, and `by` sets a variable for each group", {
  found <- cure_average(trial, ~ rx | sex + older, "rmst", c(2, 5))
  expect_named(found, c("sex", "older", "rx", ".time", ".estimate", ".se", ".lower", ".upper"))
  expect_equal(found, cure_average(trial, "rx", "rmst", c(2, 5), within = c("sex", "older")))
  by_hand <- function(sex, older, rx, time) {
    mean(
      under(
        rx, recurrence[recurrence$sex == sex & recurrence$older == older, ], trial, "rmst", time
      )
    )
  }
  expect_equal(found$.estimate, mapply(by_hand, found$sex, found$older, found$rx, found$.time))
  men <- cure_average(trial, "rx", contrast = "difference", newdata = subset(recurrence, sex == 1))
  both <- cure_average(trial, ~ rx | sex, contrast = "difference")
  expect_equal(limits_of(both[2, ]), limits_of(men))
})

test_that("weights and a standard population give the weighted mean of the predictions", {
  cure <- under(recurrence$rx, recurrence)
  expect_equal(cure_average(trial, weights = age)$.estimate, weighted.mean(cure, recurrence$age))
  found <- cure_average(trial, within = ~rx, standard = list(node4 = c(1, 3)))
  means <- tapply(cure, recurrence[c("rx", "node4")], mean)
  expect_equal(found$.estimate, c(means %*% c(0.25, 0.75)))
  named <- list(older = c("TRUE" = 0.9, "FALSE" = 0.1), sex = c(0.3, 0.7))
  means <- tapply(cure, recurrence[c("older", "sex")], mean)
  expect_equal(
    cure_average(trial, standard = named)$.estimate, sum(means * outer(c(0.1, 0.9), c(0.3, 0.7)))
  )
})

test_that("a contrast's p-value is Wald's or the likelihood ratio's, as its limits are", {
  wald <- cure_average(trial, ~ rx | sex, contrast = "ratio", interval = "wald")
  expect_equal(wald$.p.value, 2 * pnorm(-abs(log(wald$.estimate)) * wald$.estimate / wald$.se))
  small <- withr::with_seed(4, arm_data(80, limit = runif(80, 0, 4)))
  fit <- cure_fit(Surv(time, status) ~ 1 | x, small)
  null <- cure_fit(Surv(time, status) ~ 1 | 1, small)
  ratio_test <- pchisq(2 * (fit$loglik - null$loglik), 1, lower.tail = FALSE)
  for (contrast in c("difference", "ratio")) {
    found <- cure_average(fit, "x", contrast = contrast, interval = "profile")
    expect_equal(found$.p.value, ratio_test, tolerance = 1e-3)
  }
  expect_equal(cure_average(fit, "x", contrast = "ratio")$.p.value, ratio_test, tolerance = 1e-3)
})

test_that("the test of equal contrasts is Wald's, with the subgroups' covariance", {
  skip_if_not_installed("numDeriv")
  gap <- function(b) {
    at <- with_coefficients(trial, b)
    gains <- under("Lev+5FU", recurrence, at) - under("Obs", recurrence, at)
    unname(diff(tapply(gains, recurrence$sex, mean)))
  }
  slopes <- numDeriv::grad(gap, coef(trial), method.args = list(r = 2))
  found <- cure_average(trial, ~ rx | sex, contrast = "difference")
  test <- attr(found, "equality")
  expect_equal(
    test$statistic, gap(coef(trial))^2 / c(slopes %*% vcov(trial) %*% slopes), tolerance = 1e-5
  )
  expect_identical(test$df, 1)
  expect_match(printed(found), "equal in all the subgroups: chi-squared")
  expect_no_match(printed(found[1, ]), "equal")
  additive <- cure_average(update(trial, . ~ rx + sex), ~ rx | sex, contrast = "difference")
  expect_match(printed(additive), "no interaction of `rx` with `sex`")
  # Subgroups that the model knows nothing of differ only by chance in their covariates.
  unrelated <- cure_average(trial, ~ rx | I(id %% 2), contrast = "difference", interval = "wald")
  expect_null(attr(unrelated, "equality"))
  expect_match(printed(unrelated), "no test that they are equal")
  by_age <- cure_average(update(trial, . ~ rx * age), ~ rx | older, contrast = "ratio")
  expect_no_match(printed(by_age), "The model has no")
})

test_that("every kind of estimate has subgroups, p-values and the test", {
  arms <- lapply(split(recurrence, recurrence$rx), function(arm) {
    cure_fit(Surv(years, status) ~ factor(sex) + node4, arm, dist = "loglogistic")
  })
  ask <- function(x, by = "rx") {
    cure_average(x, by, "survival", c(2, 5), "ratio", within = "sex", newdata = recurrence)
  }
  plain <- ask(trial)
  others <- list(
    ask(cure_boot(trial, 300, seed = 1)), ask(update(trial, dist = "cox")), ask(arms, NULL),
    ask(cure_compare(trial, dist = c("loglogistic", "lognormal")))
  )
  for (found in others) {
    expect_near(log(found$.estimate), log(plain$.estimate), 0.05)
    expect_identical(found$.p.value < 0.05, found$.lower > 1 | found$.upper < 1)
    expect_near(
      sqrt(attr(found, "equality")$statistic), sqrt(attr(plain, "equality")$statistic), 0.5
    )
  }
  expect_null(attr(ask(cure_model(trial)), "equality"))
})

test_that("each draw serves all the subgroups", {
  drawn <- cure_draws(trial, 20, within = "sex", weights = age, seed = 1)
  at <- with_coefficients(trial, drawn$coefficients[7, ])
  cure <- under(recurrence$rx, recurrence, at)
  expected <- tapply(cure * recurrence$age, recurrence$sex, sum) / tapply(
    recurrence$age, recurrence$sex, sum
  )
  expect_equal(subset(drawn$predictions, .draw == 7)$.estimate, c(expected), ignore_attr = TRUE)
})

test_that("life lost falls with age within age groups, and `by` warns", {
  registry <- withr::with_seed(
    1, transform(registry_data(1500), group = cut(age, c(0, 60, 75, 120)))
  )
  fit <- cure_fit(Surv(time, status) ~ group, registry, ratetable = registry_table)
  found <- expect_silent(cure_average(fit, type = "life_lost", times = 50, within = "group"))
  each <- predict(fit, registry, "life_lost", 50, interval = "none")$.estimate
  expect_equal(found$.estimate, c(tapply(each, registry$group, mean)), ignore_attr = TRUE)
  expect_true(all(diff(found$.estimate) < -2))
  expect_warning(
    cure_average(fit, "group", "life_lost", 50, interval = "none"), "`within = \"group\"`",
    class = "curefit_warning_background"
  )
  expect_silent(cure_average(fit, "group"))
})

test_that("bad subgroups and standards are refused", {
  expect_refusal(cure_average(trial, within = "sexx"), "Did you mean `sex`")
  expect_refusal(cure_average(trial, within = sex), "names of variables, or a one-sided formula")
  expect_refusal(cure_average(trial, ~ rx | sex, within = "older"), "once")
  expect_refusal(cure_average(trial, "rx", within = "rx"), "both `by` and `within`")
  expect_refusal(cure_average(trial, standard = list(sex = 1:3)), "2 levels")
  expect_refusal(cure_average(trial, standard = c(sex = 1)), "must be a list")
  expect_refusal(
    cure_average(trial, within = ~ I(sex), standard = list(sex = 1:2)), "Nobody has sex = 1"
  )
  expect_refusal(cure_average(trial, weights = -age), "none negative")
  expect_refusal(cure_average(trial, type = "lp"), "Use `predict")
})

test_that("an average is the weighted mean of the predictions, in every design", {
  for (design in cross_designs) {
    dist <- if (design == "interval") "spline" else c("weibull", "cox")
    for (fit in lapply(dist, function(dist) cross_fit(design, dist, twin = TRUE)$fit)) {
      rows <- transform(fit$data, share = 1 + person %% 3)
      id <- if (design == "episodes") list(id = quote(id))
      for (type in c("survival", "rmst")) {
        asked <- c(list(fit, newdata = rows, type = type, times = 1200, interval = "none"), id)
        each <- quietly(do.call(predict, asked))$.estimate
        found <- quietly(do.call(cure_average, c(asked, weights = quote(share))))$.estimate
        expected <- weighted.mean(each, rows$share[!duplicated(rows$id)])
        expect_near(found / expected, 1, 1e-6, paste(design, fit$dist, type))
      }
    }
  }
})
