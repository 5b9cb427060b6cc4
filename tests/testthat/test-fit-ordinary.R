by_group <- Surv(recyrs, censrec) ~ group
ordinary <- cure_fit(by_group, breast, "none")
recurrence <- transform(subset(survival::colon, etype == 1), years = time / 365.25)

test_that("ordinary models are flexsurv's", {
  # From flexsurv 2.3.2.
  expected <- c(
    exponential = -831.10613, weibull = -811.94191, lognormal = -790.76507,
    loglogistic = -799.05229, gamma = -805.79804, gengamma = -787.56834, gompertz = -825.38583,
    spline = -791.49566, "spline-odds" = -788.25285, "spline-normal" = -785.71615
  )
  start <- update(ordinary, dist = "spline", knots = c(0.1972603, 1.376255, 2.391753, 6.728767))
  table <- cure_compare(start, dist = names(expected))
  expect_near(table$loglik, expected[table$dist], 1e-4)
  expect_identical(unique(table$status), "converged")
  fit <- cure_fit(Surv(years, status) ~ rx, recurrence, "none", "gompertz")
  expect_near(fit$loglik, -1278.11539, 1e-4)
  own <- c("shape", "rate")
  expect_near(coef(fit)[own], c(-0.443227, 0.395766), 0.02 * sqrt(diag(vcov(fit)))[own])
})

test_that("they are survreg's, with intervals and weights too", {
  data <- transform(with_visits(known_data(300)), w = rep(1:3, 100))
  data$left[data$left == 0] <- NA
  data$right[data$right == Inf] <- NA
  for (response in c("Surv(time, status)", "Surv(left, right, type = 'interval2')")) {
    for (dist in c("weibull", "exponential", "lognormal", "loglogistic")) {
      formula <- as.formula(paste(response, "~ x + arm"))
      theirs <- survival::survreg(formula, data, w, dist = dist)
      fit <- cure_fit(formula, data, "none", dist, "aft", weights = w)
      expect_near(fit$loglik, theirs$loglik[2], 1e-6)
      expect_near(coef(fit)[1:2], coef(theirs)[-1], 1e-5)
      expect_near(vcov(fit)[1:2, 1:2], vcov(theirs)[2:3, 2:3], 1e-6)
      median <- predict(theirs, data[1, ], "quantile", p = 0.5, se.fit = TRUE)
      found <- predict(fit, data[1, ], "quantile", p = 0.5)
      expect_equal(with_se(found), unname(unlist(median)), tolerance = 1e-4)
    }
  }
})

test_that("with a Cox baseline they are coxph's, and Kaplan-Meier's under grouped ties", {
  formula <- Surv(years, status) ~ rx + age
  theirs <- survival::coxph(formula, recurrence, ties = "breslow")
  fit <- cure_fit(formula, recurrence, "none", "cox", control = list(ties = "breslow"))
  expect_near(c(coef(fit), vcov(fit)), c(coef(theirs), vcov(theirs)), 1e-6)
  curve <- summary(survival::survfit(theirs, recurrence[1, ]), times = c(1, 5, 9), rmean = 9)
  found <- predict(fit, recurrence[1, ], "survival", c(1, 5, 9))
  expect_near(with_se(found), c(curve$surv, curve$std.err), 1e-6)
  expect_near(predict(fit, recurrence[1, ], "rmst", 9)$.estimate, curve$table[["rmean"]], 1e-5)
  expect_near(residuals(fit, "martingale"), residuals(theirs), 1e-5)
  expect_warning(whole <- predict(fit, recurrence[1, ], "rmst", Inf), "past its follow-up")
  expect_identical(whole$.estimate, NA_real_)
  expect_identical(predict(fit, recurrence[1, ], "quantile", p = 0.99)$.se, NA_real_)
  expect_refusal(cure_compare(fit, update(fit, family = "mixture")), "can't tell cure from no cure")
  expect_identical(cure_compare(fit, family = c("none", "mixture"))$status[2], "failed")
  for (data in list(recurrence, subset(recurrence, years < 4.9 & status == 1))) {
    yearly <- Surv(ceiling(years), status) ~ 1
    curve <- summary(survival::survfit(yearly, data), times = 1:5)
    found <- predict(cure_fit(yearly, data, "none", "cox"), data[1, ], "survival", 1:5)
    expect_near(found$.estimate, curve$surv, 1e-6)
  }
})

test_that("a mean is the area under the curve, and a falling Gompertz leaves a cure", {
  good <- data.frame(group = "Good")
  expected <- by_delta(ordinary, function(b) b[["scale"]] * gamma(1 + 1 / b[["shape"]]))
  expect_equal(with_se(predict(ordinary, good, "rmst", Inf)), expected, tolerance = 1e-6)
  expect_identical(unname(limits_of(predict(ordinary, good))), c(0, 0, 0))
  expect_no_match(printed(ordinary), "Cure fraction|incidence coefficient")
  heavy <- cure_model(~1, "none", "loglogistic", coef = c(shape = 0.9, scale = 1))
  expect_identical(predict(heavy, type = "rmst", times = Inf)$.estimate, Inf)
  fit <- cure_fit(Surv(years, status) ~ rx, recurrence, "none", "gompertz")
  # It is the promotion-time model with exponential causes.
  twin <- cure_fit(Surv(years, status) ~ 1 | rx, recurrence, "poisson", "exponential", link = "log")
  for (type in c("cure", "uncured_mean", "uncured_hazard", "time_to_cure", "uncured_quantile")) {
    at <- list(times = if (type == "uncured_hazard") 3, p = if (grepl("time|quan", type)) 0.9)
    of <- function(fit) with_se(predict(fit, recurrence[1, ], type, at$times, at$p))
    expect_equal(of(fit), of(twin), tolerance = 1e-5, label = type)
  }
  drawn <- simulate(fit, seed = 1)[[1]]
  expect_rate(drawn$cured, mean(fitted(twin)))
  # A shape that might be negative leaves the plateau open.
  level <- cure_fit(Surv(recyrs, censrec) ~ 1, breast, "none", "gompertz")
  expect_true(coef(level)[["shape"]] > 0 && confint(level, "shape")[1] < 0)
  expect_identical(unname(limits_of(predict(level, good))), c(0, 0, NA))
})

test_that("the incidence part is dropped on the way, and refused if it is asked for", {
  breast$z <- replace(rep(0:1, 343), 5, NA)
  cured <- cure_fit(Surv(recyrs, censrec) ~ group | z, breast, link = "probit",
    fixed = c(incidence_z = 0)
  )
  expect_same_fit(update(cured, family = "none"), ordinary)
  expect_same_fit(eval(update(cured, family = "none", evaluate = FALSE)), ordinary)
  table <- cure_compare(cured, family = c("none", "mixture"))
  expect_same_fit(attr(table, "fits")$none, update(ordinary, subset = -5))
  expect_same_fit(update(ordinary, family = "poisson"), cure_fit(by_group, breast, "poisson"))
  expect_identical(nrow(cure_compare(ordinary, family = c("none", "negbin"))), 2L)
  expect_refusal(update(cured, family = "none", link = "logit"), "no `link`")
  expect_refusal(cure_fit(Surv(recyrs, censrec) ~ group | z, breast, "none"), "one part")
  noisy <- update(ordinary, . ~ . + I(seq_len(686) %% 2))
  expect_identical(names(coef(step(noisy, k = log(686), trace = 0))), names(coef(ordinary)))
  expect_identical(rownames(add1(update(ordinary, . ~ 1), ~group)), c("<none>", "latency_group"))
})

test_that("no cure is on the edge of a cure model", {
  mixture <- cure_fit(Surv(recyrs, censrec) ~ group | 1, breast)
  test <- anova(ordinary, mixture)
  statistic <- 2 * (mixture$loglik + 811.94191)
  expect_true(test$on_edge[2])
  expect_equal(test$p.value[2], pchisq(statistic, 1, lower.tail = FALSE) / 2, tolerance = 1e-4)
  expect_true(anova(ordinary, update(mixture, family = "poisson"))$on_edge[2])
  expect_identical(anova(ordinary, update(mixture, . ~ . | group))$test_df[2], 3L)
  expect_refusal(anova(ordinary, quietly(update(mixture, family = "geometric"))), "not nested")
  expect_refusal(anova(ordinary, update(mixture, . ~ 1 | group)), "not nested")
  sloped <- quietly(update(mixture, . ~ . | I(seq_len(686))))
  expect_match(capture_warnings(anova(ordinary, sloped)), "much too small", all = FALSE)
  failed <- update(ordinary, subset = censrec == 1)
  at_edge <- quietly(update(mixture, subset = censrec == 1))
  expect_identical(expect_silent(anova(failed, at_edge))$p.value[2], 1)
  expect_lte(cure_test(ordinary, mixture, 19, seed = 1)$p.value, 0.1)
  study <- cure_study(ordinary, nsim = 20, seed = 1, interval = "wald", fits = list(
    true = list(), mixture = list(formula = ~ group | 1, family = "mixture")
  ))
  expect_equal(study$fits$true$truth[1:4], coef(ordinary))
  expect_identical(nrow(summary(study, "tests")), 1L)
  other <- cure_study(mixture, nsim = 2, seed = 1, fits = list(plain = list(family = "none")))
  expect_identical(other$fits$plain$status, rep("converged", 2))
})
