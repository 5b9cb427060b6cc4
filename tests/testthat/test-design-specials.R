risk_data <- transform(breast, x = sin(seq_len(686)), centre = rep(1:49, 14))

test_that("strata with no shared terms are separate fits", {
  settings <- list(
    list(dist = "lognormal"), list(dist = "spline", knots = c(0.2, 1.5, 6), family = "none"),
    list(dist = "piecewise-constant", knots = c(0, 1.5, 6), family = "none", method = "em"),
    list(dist = "cox", control = list(ties = "breslow")),
    list(dist = "cox", family = "poisson", control = list(ties = "grouped")),
    list(dist = "cox", family = "none", control = list(ties = "grouped"))
  )
  for (own in settings) {
    data <- risk_data
    if (identical(own$control$ties, "grouped")) data$recyrs <- ceiling(data$recyrs)
    fit <- function(formula, data) {
      formula <- family_formula(formula, own$family %||% "bernoulli")
      quietly(do.call(cure_fit, c(list(formula, data), own)))
    }
    joint <- fit(Surv(recyrs, censrec) ~ x:strata(group) | 0 + group, data)
    apart <- lapply(split(data, data$group), fit, formula = Surv(recyrs, censrec) ~ x | 1)
    expect_near(joint$loglik, sum(vapply(apart, `[[`, 1, "loglik")), 1e-5)
    rows <- data.frame(group = levels(data$group), x = 0.5)
    for (ask in list(
      list("survival", c(1, 3)), list("rmst", 4), list("quantile", p = 0.1),
      list("survival", 2, given = 1), list("survival", 3, interval = "profile")
    )) {
      ask$interval <- ask$interval %||% "wald"
      limits <- function(fit, rows) {
        found <- quietly(do.call(predict, c(list(fit, rows), ask)))
        found[c(".estimate", ".se", ".lower", ".upper")]
      }
      expected <- do.call(rbind, Map(limits, apart, split(rows, 1:3)))
      expect_equal(limits(joint, rows), expected, tolerance = 2e-3, ignore_attr = TRUE)
    }
    for (verb in list(\(fit) residuals(fit, "martingale"), \(fit) residuals(fit, "deviance"))) {
      expect_near(verb(joint), unsplit(lapply(apart, verb), data$group), 2e-3)
    }
    slopes <- startsWith(names(coef(joint)), "latency")
    robust <- vapply(apart, function(fit) vcov(fit, "robust")["latency_x", "latency_x"], 1)
    expect_near(diag(vcov(joint, "robust"))[slopes] / robust, rep(1, 3), 2e-3)
  }
})

test_that("strata agree with survreg and coxph", {
  lung <- na.omit(survival::lung[c("time", "status", "age", "sex", "inst", "ph.karno")])
  strata <- survival::strata
  formula <- Surv(time, status) ~ ph.karno + age * strata(sex)
  fit <- cure_fit(formula, lung, "none", "cox", control = list(ties = "breslow"))
  peer <- survival::coxph(formula, lung, ties = "breslow")
  expect_equal(unname(coef(fit)), unname(coef(peer)), tolerance = 1e-6)
  expect_equal(unname(vcov(fit)), unname(vcov(peer)), tolerance = 1e-6)
  expect_near(
    colSums(residuals(fit, "schoenfeld")^2) / colSums(residuals(peer, "schoenfeld")^2), rep(1, 3),
    0.02
  )

  fit <- cure_fit(Surv(time, status) ~ age + survival::strata(sex), lung, "none", effect = "aft")
  peer <- survival::survreg(Surv(time, status) ~ age + sex + strata(sex), lung)
  expect_named(coef(fit), c("latency_age", "shape[1]", "shape[2]", "scale[1]", "scale[2]"))
  expect_near(c(fit$loglik, 1 / coef(fit)[2:3]), c(peer$loglik[2], peer$scale), 1e-5)
  plain <- survival::survreg(Surv(time, status) ~ age + sex, lung)
  test <- anova(update(fit, . ~ age + sex), fit)
  expect_near(
    c(test$statistic[2], test$test_df[2]), c(2 * (peer$loglik[2] - plain$loglik[2]), 1), 1e-5
  )
})

test_that("strata go through formulas, models and updates", {
  fit <- cure_fit(Surv(recyrs, censrec) ~ x + strata(group), risk_data, dist = "lognormal")
  expect_equal(names(coef(fit))[1:3], c("incidence_(Intercept)", "incidence_x", "latency_x"))
  expect_equal(rownames(drop1(fit))[-1], c("incidence_x", "latency_x"))
  expect_length(coef(quietly(update(fit, . ~ . - x | . + group))), 10)
  expect_length(coef(step(fit, trace = 0)), 7)
  model <- cure_model(~ x + strata(group), dist = "lognormal", coef = rev(coef(fit)))
  expect_equal(
    predict(model, risk_data[c(1, 686), ], "survival", 2)$.estimate,
    predict(fit, risk_data[c(1, 686), ], "survival", 2)$.estimate
  )
  study <- cure_study(model, risk_data, 2, 0.6, seed = 1)
  expect_equal(study$fits$true$truth[names(coef(fit))], coef(fit))
  moved <- update(fit, data = transform(risk_data, x = x + 50), anc = list(sdlog = ~x))
  expect_near(moved$loglik, update(fit, anc = list(sdlog = ~x))$loglik, 1e-6)
  two <- cure_fit(Surv(recyrs, censrec) ~ strata(group, x > 0), risk_data, "none", "exp")
  expect_equal(names(coef(two))[1:2], c("rate[Good, FALSE]", "rate[Good, TRUE]"))
  hazard <- predict(two, data.frame(group = "Poor", x = 1), "hazard", 1)$.estimate
  expect_equal(hazard, with(subset(risk_data, group == "Poor" & x > 0), sum(censrec) / sum(recyrs)))
  expect_refusal(predict(fit, data.frame(x = 0, group = "Fair"), "survival", 1), "never saw")
})

test_that("specials out of place are refused by name", {
  refused <- function(rhs, pattern, data = risk_data, ...) {
    expect_refusal(cure_fit(as.formula(paste("Surv(recyrs, censrec) ~", rhs)), data, ...), pattern)
  }
  refused("x | strata(group)", "latency part")
  refused("log(strata(centre))", "strata")
  refused("x:cluster(centre)", "term of its own")
  refused("cluster(centre)", "Keep one", cluster = risk_data$centre)
  refused("x + (x | centre)", "a random slope is")
  refused("x + (1 || centre)", "a random slope is")
  refused("x + x:(1 | centre)", "a random slope is")
  refused("x + (1 | centre) | (1 | group)", "both")
  refused("x + (1 | group / centre)", "one grouping factor")
  refused("x | 1 | (1 | centre)", "only in the latency")
  refused("x + frailty(centre)", "1 \\| <group>")
  refused("tt(x)", "episodes")
  refused("x + (1 | centre)", "newton", method = "em")
  refused("x + (1 | centre)", "knots", dist = "piecewise-linear", effect = "aft")
  one <- transform(risk_data, centre = "A")
  refused("x + (1 | centre)", "`centre` has a single value", one)
  refused("x + cluster(centre)", "`centre` has a single value", one)
  refused("x + (1 | group) + cluster(centre)", "more than one cluster")
})

test_that("a lone bracket keeps its meaning as two parts, and says so", {
  expect_warning(fit <- cure_fit(Surv(recyrs, censrec) ~ (1 | group), breast), "two parts")
  expect_same_fit(fit, cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast))
  mixed <- cure_fit(Surv(recyrs, censrec) ~ (1 | centre) | group, risk_data)
  expect_equal(tail(names(coef(mixed)), 1), "sd_latency")
  expect_named(coef(update(mixed, family = "none")), c("shape", "scale", "sd_latency"))
  expect_same_fit(update(mixed, . ~ . - (1 | centre) | .), fit)
})

test_that("a dot leaves out the labels", {
  data <- transform(risk_data[c("recyrs", "censrec", "x", "centre", "group")], who = seq_len(686))
  fit <- cure_fit(Surv(recyrs, censrec) ~ . + strata(group) + (1 | centre), data, "none", id = who)
  expect_named(coef(fit, "latency"), "latency_x")
  fit <- cure_fit(Surv(recyrs, censrec) ~ . + cluster(centre) | 1, data[1:4])
  expect_named(coef(fit, "latency"), "latency_x")
  expect_refusal(update(fit, cluster = NULL), "Subtract")
})
