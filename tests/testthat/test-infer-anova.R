data <- known_data(300)
fit <- cure_fit(Surv(time, status) ~ x, data)

test_that("anova() knows what nests in what, and where the edges are", {
  test <- function(null, ..., base = fit) {
    anova(quietly(do.call(update, c(list(base), null))), quietly(update(base, ...)))[2, ]
  }
  terms <- test(list(), . ~ . + arm)
  expect_equal(c(terms$test_df, terms$on_edge), c(2, 0))
  expect_equal(terms$p.value, pchisq(terms$statistic, 2, lower.tail = FALSE))
  expect_true(test(list(dist = "exponential"), dist = "gompertz")$on_edge)
  expect_false(test(list(dist = "exponential"))$on_edge)
  expect_equal(test(list(), dist = "gengamma")$test_df, 1)
  expect_equal(test(list(), dist = "spline")$test_df, 2)
  expect_true(test(list(family = "poisson"), family = "negbin", link = "logit")$on_edge)
  expect_false(test(list(family = "geometric"), family = "negbin", link = "logit")$on_edge)
  both <- test(list(family = "geometric"), . ~ . + arm | ., family = "com-poisson")
  expect_equal(both$p.value, mean(pchisq(both$statistic, 1:2, lower.tail = FALSE)))
})

test_that("anova() refuses fits that aren't nested or don't share their rows", {
  wider <- function(...) anova(fit, quietly(update(fit, . ~ . + arm, ...)))
  expect_refusal(wider(family = "poisson"), "not nested")
  expect_refusal(wider(dist = "lognormal"), "not nested")
  expect_refusal(wider(effect = "po"), "not nested")
  expect_refusal(wider(link = "probit"), "not nested")
  expect_refusal(wider(dist = "cox"), "not nested")
  expect_refusal(wider(data = data[-1, ]), "share their rows")
  expect_refusal(anova(fit, update(fit, . ~ arm + I(x^2))), "not nested")
  expect_refusal(anova(fit), "drop1")
  held <- function(formula) update(fit, formula, fixed = c(scale = 2))
  expect_refusal(anova(held(. ~ I(x - 1) | x), held(. ~ x + arm | x)), "not nested")
  signed <- update(fit, family = "negbin", control = list(phi_range = c(-1, Inf)), link = "logit")
  expect_refusal(anova(signed, update(signed, . ~ . + arm, control = NULL)), "phi_range")
})

test_that("drop1() gives each smaller fit's test", {
  smaller <- list(update(fit, . ~ x | 1), update(fit, . ~ 1 | x))
  table <- drop1(fit)
  expect_identical(rownames(table), c("<none>", "incidence_x", "latency_x"))
  expect_equal(table$AIC, vapply(c(list(fit), smaller), AIC, 1))
  expect_equal(table[3, "Pr(>Chi)"], anova(smaller[[2]], fit)$p.value[2])
  expect_identical(drop1(fit, ~.), table)
  expect_identical(rownames(drop1(fit, ~ x | 1)), c("<none>", "latency_x"))
  held <- update(fit, fixed = c(latency_x = 1))
  expect_identical(rownames(drop1(held)), c("<none>", "incidence_x"))
  expect_refusal(drop1(held, "latency_x"), "not nested")
})
