data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
on_edge <- edge_fit()

test_that("linearHypothesis() gives Wald tests", {
  skip_if_not_installed("car")
  both <- c("incidence_armb", "latency_armb")
  wald <- c(coef(fit)[both] %*% solve(vcov(fit)[both, both], coef(fit)[both]))
  expect_equal(car::linearHypothesis(fit, paste(both, "= 0"))$Chisq[2], wald)
  expect_gt(car::linearHypothesis(on_edge, "latency_groupPoor = 0")$Chisq[2], 0)
  expect_refusal(car::linearHypothesis(on_edge, "phi = 1"), "no standard error")
  expect_refusal(car::linearHypothesis(fit, "latency_x", cluster = ~centre), "no argument")
})

test_that("Anova() tests each term in each part, and in all at once", {
  skip_if_not_installed("car")
  set.seed(1)
  own <- cure_fit(Surv(recyrs, censrec) ~ group + x, transform(breast, x = rnorm(686)))
  table <- car::Anova(own)
  groups <- c("groupMedium", "groupPoor")
  sets <- list(
    incidence_group = paste0("incidence_", groups), incidence_x = "incidence_x",
    latency_group = paste0("latency_", groups), latency_x = "latency_x"
  )
  sets <- c(sets, list(group = unlist(sets[c(1, 3)]), x = unlist(sets[c(2, 4)])))
  expect_equal(setNames(table$Chisq, rownames(table)), vapply(sets, wald_statistic, 1, fit = own))
  expect_equal(table$Df, unname(lengths(sets)))
  expect_near(table["x", "Chisq"], 1.71, 0.005)
  clustered <- vcov(fit, cluster = ~centre)
  expect_equal(
    car::Anova(fit, vcov. = clustered)["latency_x", "Chisq"],
    wald_statistic(fit, "latency_x", clustered)
  )
  expect_refusal(car::Anova(fit, test.statistic = "F"), "test.statistic")
  expect_refusal(car::Anova(fit, cluster = ~centre), "no argument")
})

test_that("Anova()'s types are car's own", {
  skip_if_not_installed("car")
  own <- update(fit, . ~ x | x * arm)
  # A glm with the same terms lends car its layout.
  twin <- glm(status ~ x * arm, binomial, data)
  twin$coefficients[] <- coef(own, "incidence")
  covariance <- `dimnames<-`(vcov(own)[1:4, 1:4], dimnames(vcov(twin)))
  terms <- c("x", "arm", "x:arm")
  for (type in 2:3) {
    theirs <- suppressMessages(car::Anova(twin, type, test.statistic = "Wald", vcov. = covariance))
    expected <- theirs[terms, "Chisq"]
    expect_equal(car::Anova(own, type)[paste0("incidence_", terms), "Chisq"], expected)
  }
  table <- car::Anova(own, test.statistic = "LR")
  gain <- function(a, b) 2 * (update(own, a)$loglik - update(own, b)$loglik)
  expect_equal(table["incidence_x", "LR Chisq"], gain(. ~ x | x + arm, . ~ x | arm))
  expect_equal(table["x", "LR Chisq"], gain(. ~ x | x + arm, . ~ 1 | arm))
  expect_equal(table["latency_x", "LR Chisq"], gain(. ~ ., . ~ 1 | .))
})

test_that("Anova() tests nothing that is fixed or unidentified", {
  skip_if_not_installed("car")
  held <- update(fit, fixed = c(latency_x = 1, latency_armb = 0))
  table <- car::Anova(held)
  expect_true(all(is.na(table[c("latency_x", "x", "latency_arm"), "Pr(>Chisq)"])))
  expect_equal(unlist(table["arm", 1:2]), c(Df = 1, Chisq = wald_statistic(held, "incidence_armb")))
  open <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, dist = "lognormal"))
  expect_true(all(is.na(car::Anova(open)$Chisq)))
  expect_equal(
    car::Anova(on_edge)["latency_group", "Chisq"],
    wald_statistic(on_edge, c("latency_groupMedium", "latency_groupPoor"))
  )
})
