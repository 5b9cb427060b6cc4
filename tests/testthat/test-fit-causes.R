# A factor status, with independent causes.

patients <- colon_patients()
fit <- colon_causes()

test_that("independent causes are the single fits, under one name each", {
  relapse <- cure_fit(Surv(first, event == "relapse") ~ 1 | x, patients)
  death <- cure_fit(Surv(first, event == "death") ~ 1, patients, "none")
  expect_equal(unname(coef(fit)), unname(c(coef(relapse), coef(death))))
  expect_identical(names(coef(fit))[2], "relapse:incidence_x")
  expect_equal(c(logLik(fit)), relapse$loglik + death$loglik)
  expect_equal(c(logLik(fit, patients)), c(logLik(fit)))
  expect_equal(unname(vcov(fit)[1:4, 1:4]), unname(vcov(relapse)))
  expect_equal(predict(fit, both_arms, cause = "relapse"), predict(relapse, both_arms))
  density <- function(t) predict(relapse, both_arms[1, , FALSE], "density", t)$.estimate
  alive <- function(t) predict(death, both_arms[1, , FALSE], "survival", t)$.estimate
  risk <- integrate(function(t) density(t) * alive(t), 0, 5, rel.tol = 1e-9)$value
  expect_near(in_state(predict(fit, both_arms, "risk", 5), "relapse")[1], risk, 1e-5)
})

test_that("a Cox baseline with no cure agrees with survival's multi-state coxph()", {
  formula <- Surv(first, event) ~ x + age
  own <- cure_fit(formula, patients, "none", "cox", control = cure_control(ties = "breslow"))
  rows <- data.frame(x = 0:1, age = c(50, 70))
  peer <- survival::coxph(formula, patients, id = id, ties = "breslow")
  expected <- summary(survival::survfit(peer, rows), times = c(1, 5))$pstate
  found <- predict(own, rows, "state", c(1, 5))
  for (k in 1:3) expect_near(in_state(found, levels(found$.state)[k]), c(expected[, , k]), 1e-5)
  expect_refusal(quietly(predict(own, rows, "risk", Inf)), "after its follow-up ends")
})

test_that("designs and estimators work for each cause", {
  risk <- function(fit) predict(fit, transform(both_arms, sex = 1), "risk", 5)$.estimate
  split <- survival::survSplit(Surv(first, event) ~ ., patients, cut = 1)
  expect_equal(risk(colon_causes(Surv(tstart, first, event) ~ 1 | x, split, id = id)), risk(fit))
  doubled <- patients[rep(seq_len(929), 1 + patients$sex), ]
  weighted <- cure_fit(Surv(first, event) ~ x, patients, "none", weights = 1 + sex)
  expect_equal(risk(weighted), risk(cure_fit(Surv(first, event) ~ x, doubled, "none")))
  expect_near(risk(colon_causes(method = "em")), risk(fit), 1e-4)
  expect_near(risk(colon_causes(penalty = "firth")), risk(fit), 3e-3)
  held <- colon_causes(fixed = c("death:shape" = 1))
  expect_equal(held$loglik, colon_causes(dist = list(relapse = "weibull", death = "exp"))$loglik)
})

test_that("`given` conditions on still being free of every event", {
  states <- predict(fit, both_arms, "state", c(1, 5))
  at <- function(state, time) in_state(states[states$.time == time, ], state)
  expected <- (at("relapse", 5) - at("relapse", 1)) / at("event-free", 1)
  expect_near(in_state(predict(fit, both_arms, "risk", 4, given = 1), "relapse"), expected, 1e-5)
})

test_that("tests, rankings and tables take the causes as one fit", {
  null <- update(fit, . ~ 1)
  statistic <- 2 * (fit$loglik - null$loglik)
  expect_equal(anova(null, fit)$p.value[2], pchisq(statistic, 1, lower.tail = FALSE))
  expect_refusal(anova(fit), "two or more fits")
  ranking <- cure_compare(fit, dist = c("weibull", "lognormal"))
  expect_equal(max(ranking$AIC), AIC(fit))
  expect_equal(sum(predict(ranking, both_arms, "state", 5)$.estimate), 2)
  expect_output(print(summary(fit)), "relapse .468 events.*death .38 events.*Share in each state")
  expect_equal(generics::tidy(fit, conf.int = TRUE)$conf.low, unname(confint(fit)[, 1]))
  expect_equal(generics::glance(fit)$nevent, 506)
})

test_that("both bootstraps have about the fit's own errors", {
  wald <- predict(fit, both_arms, "risk", 5)
  for (type in c("case", "parametric")) {
    found <- predict(cure_boot(fit, 200, type, seed = 1), both_arms, "risk", 5)
    expect_equal(found$.estimate, wald$.estimate)
    expect_near(found$.se / wald$.se, rep(1, 4), 0.2)
  }
})

test_that("simulated histories, studies and forecasts follow the cumulative incidence", {
  rows <- data.frame(x = rep(0, 20000))
  drawn <- simulate(fit, seed = 1, newdata = rows, censoring = function(n) rep(5, n))[[1]]
  expected <- predict(fit, rows[1, , FALSE], "state", 5)$.estimate
  expect_near(c(prop.table(table(drawn$status))), expected, 0.012)
  study <- cure_study(fit, patients["x"], 40, function(n) runif(n, 4, 9), seed = 1)
  table <- summary(study)
  expect_lt(max(abs(table$bias / table$sd)[table$truth != 0]), 0.6)
  left <- patients[patients$event == "censored", ]
  each <- predict(fit, left, "risk", 3, given = first)
  total <- in_state(cure_forecast(fit, times = 3, seed = 1), "death")
  expect_equal(total, sum(in_state(each, "death")), tolerance = 0.05)
})

test_that("riskRegression scores each cause's cumulative incidence", {
  skip_if_not_installed("riskRegression")
  data <- transform(patients, code = as.integer(event) - 1)
  formula <- Hist(first, code) ~ 1
  environment(formula) <- asNamespace("riskRegression")
  for (cause in 1:2) {
    risks <- in_state(predict(fit, data, "risk", 3), levels(data$event)[cause + 1])
    scores <- riskRegression::Score(
      list(fit = fit, plain = cbind(risks)), formula, data,
      times = 3, cause = cause, metrics = "brier", null.model = FALSE
    )$Brier$score$Brier
    expect_equal(scores[1], scores[2])
  }
})

test_that("bad statuses and lists are refused by name", {
  with_levels <- function(levels) transform(patients, event = factor(event, levels))
  unused <- with_levels(c("censored", "relapse", "death", "moved"))
  expect_refusal(cure_fit(Surv(first, event) ~ 1, unused), "\"moved\" has no events")
  with_family <- function(...) cure_fit(Surv(first, event) ~ 1, patients, list(...))
  expect_refusal(with_family("mixture", "none"), "must name each cause")
  expect_refusal(with_family(relapse = "mixture"), "nothing for the cause \"death\"")
  expect_refusal(with_family(relapse = "mixture", dead = "none"), "dead")
  expect_warning(
    cure_fit(Surv(first, factor(ifelse(recurred, "ill", "unaffected"))) ~ 1, patients, "none"),
    "\"ill\", is taken to mean censored", class = "curefit_warning_status"
  )
  expect_refusal(predict(fit, both_arms, "hazard", 1), "Give `cause`")
  expect_refusal(colon_causes(fixed = c(tau = 0.2)), "have no `tau`")
})

test_that("the names of causes stay text", {
  odd <- c("censored", "a -> b: {x} %s", "`quit()` 'é\"")
  renamed <- cure_fit(Surv(first, `levels<-`(event, odd)) ~ x, patients, "none")
  found <- predict(renamed, both_arms, "risk", 5)
  expect_identical(as.character(unique(found$.state)), odd[-1])
  plain <- cure_fit(Surv(first, event) ~ x, patients, "none")
  expect_equal(found$.estimate, predict(plain, both_arms, "risk", 5)$.estimate)
  expect_equal(predict(renamed, both_arms, "rmst", 5, cause = odd[2])$.estimate,
    predict(plain, both_arms, "rmst", 5, cause = "relapse")$.estimate
  )
})
