# The cases of the project's file of faults, partners.R, and their neighbours.
trial <- transform(survival::gbsg, years = rfstime / 365.25, hormon = factor(hormon))
trial <- trial[c("years", "status", "hormon", "nodes")]
formula <- Surv(years, status) ~ hormon + nodes
fit <- cure_fit(formula, trial)
posterior <- quietly(cure_bayes(formula, trial, chains = 2, iter = 200, warmup = 200, seed = 1))

test_that("marginaleffects' error is right with a calendar year", {
  skip_if_not_installed("marginaleffects")
  set.seed(4)
  x <- sample(-8:7, 400, TRUE)
  t <- ifelse(runif(400) < 0.3, Inf, rweibull(400, 1.3, 2 * exp(0.05 * x)))
  limit <- runif(400, 8, 15)
  rows <- data.frame(time = pmin(t, limit), status = +(t <= limit), year = x + 2008)
  dated <- cure_fit(Surv(time, status) ~ year, rows)
  found <- marginaleffects::avg_predictions(dated, type = "survival", at = 2)
  expect_near(found$std.error, 0.02141, 2e-5)
})

test_that("an unused column `type` changes no average", {
  skip_if_not_installed("marginaleffects")
  typed <- cure_fit(formula, transform(trial, type = ifelse(nodes > 10, "late", "early")))
  expect_near(marginaleffects::avg_comparisons(typed, variables = "hormon")$estimate, 0.1127, 1e-4)
})

test_that("ggeffects gives predict()'s values at a typical row", {
  skip_if_not_installed("ggeffects", "2.0.0")
  rows <- data.frame(hormon = c("0", "1"), nodes = 3)
  same <- function(found, expected) {
    expect_equal(
      unlist(as.data.frame(found)[c("predicted", "conf.low", "conf.high")], use.names = FALSE),
      unlist(expected[c(".estimate", ".lower", ".upper")], use.names = FALSE)
    )
  }
  same(ggeffects::ggpredict(fit, "hormon"), predict(fit, rows))
  same(
    ggeffects::predict_response(fit, "hormon", type = "survival", times = 2, ci_level = 0.8),
    predict(fit, rows, "survival", 2, level = 0.8)
  )
  expect_draws(plot(ggeffects::ggpredict(fit, c("nodes [1:10]", "hormon"))))
  expect_refusal(ggeffects::ggpredict(fit, "hormon", type = "survival"), "one time")
})

test_that("performance gives Akaike weights, for fits that can be compared", {
  skip_if_not_installed("performance", "0.12.0")
  other <- update(fit, dist = "lnorm")
  found <- performance::compare_performance(fit, other)
  evidence <- exp((AIC(fit) - c(AIC(fit), AIC(other))) / 2)
  expect_equal(found$AIC_wt, evidence / sum(evidence))
  expect_equal(found$Name, c("fit", "other"))
  expect_equal(performance::compare_performance(a = fit, b = other)$Name, c("a", "b"))
  expect_equal(performance::model_performance(fit)$BIC, BIC(fit))
  expect_error(
    performance::compare_performance(fit, update(fit, data = trial[-1, ])), class = "curefit_error"
  )
})

test_that("riskRegression and pec give the Brier score of the predicted risks", {
  skip_if_not_installed("riskRegression")
  skip_if_not_installed("pec")
  expect_refusal(riskRegression::predictRisk(fit, trial[1, ], 2, cause = 2), "no cause")
  # With no censoring before time 2, the score is a plain mean.
  rows <- subset(trial, status == 1 | years > 2.5)
  risk <- predict(fit, rows, "risk", 2, interval = "none")$.estimate
  expected <- mean((risk - (rows$years <= 2))^2)
  # pec looks for this where the formula was written.
  Hist <- prodlim::Hist # nolint: object_name_linter.
  found <- pec::pec(
    list(cure = fit), Surv(years, status) ~ 1, rows, times = 2, exact = FALSE, verbose = FALSE
  )
  expect_equal(found$AppErr$cure[found$time == 2], expected)
  expect_equal(c(riskRegression::predictRisk(fit, rows, 2)), risk)
})

test_that("loo, modelsummary and bayesplot take a posterior", {
  for (name in c("loo", "modelsummary", "bayesplot")) skip_if_not_installed(name)
  terms <- sapply(seq_len(400), function(k) {
    b <- as.matrix(posterior)[k, ]
    x <- cbind(trial$hormon == "1", trial$nodes)
    uncured <- plogis(b[1] + x %*% b[2:3])
    scale <- b[["scale"]] * exp(-x %*% b[4:5] / b[["shape"]])
    ifelse(
      trial$status == 1, uncured * dweibull(trial$years, b[["shape"]], scale),
      1 - uncured * pweibull(trial$years, b[["shape"]], scale)
    )
  })
  elpd <- function(x) suppressWarnings(loo::loo(x, r_eff = rep(1, 686)))$estimates[1]
  expect_equal(elpd(posterior), elpd(t(log(terms))), tolerance = 1e-6)
  table <- modelsummary::modelsummary(posterior, output = "data.frame", fmt = 4)
  medians <- as.double(table[table$statistic == "estimate", ncol(table)])
  expect_near(medians, unname(coef(posterior)), 1e-4)

  expect_equal(bayesplot::mcmc_intervals_data(posterior)$m, unname(coef(posterior)))
  sampler <- bayesplot::nuts_params(posterior)
  expect_draws(bayesplot::mcmc_nuts_energy(sampler, binwidth = 1))
  expect_draws(quietly(bayesplot::mcmc_trace(posterior, np = sampler)))
  expect_equal(nrow(bayesplot::log_posterior(posterior)), 400)
  chains <- as.array(posterior)[, , "shape"]
  expect_equal(bayesplot::rhat(posterior)[["shape"]], posterior::rhat(chains))
  expect_equal(bayesplot::neff_ratio(posterior)[["shape"]], posterior::ess_bulk(chains) / 400)
})

test_that("mice::D3 pools the likelihood ratios", {
  skip_if_not_installed("mice")
  imputed <- mice::mice(
    transform(trial, nodes = replace(nodes, 1:200, NA)), m = 4, printFlag = FALSE, seed = 1
  )
  full <- with(imputed, cure_fit(Surv(years, status) ~ hormon + nodes))
  reduced <- with(imputed, cure_fit(Surv(years, status) ~ hormon))
  found <- mice::D3(full, reduced)
  slopes <- rowMeans(sapply(full$analyses, coef))[2:5]
  at_pooled <- vapply(mice::complete(imputed, "all"), function(rows) {
    -2 * cure_fit(formula, rows, fixed = slopes)$loglik
  }, 1)
  expect_equal(found$deviances$dev1.L, unname(at_pooled), tolerance = 1e-8)
  expect_equal(found$result[[2]], 2)
  expect_equal(mice::D3(full)$result[[2]], 4)
  # With nothing missing it is the usual test.
  same <- function(fit) mice::as.mira(list(fit, fit, fit))
  smaller <- update(fit, . ~ hormon)
  expect_equal(
    mice::D3(same(fit), same(smaller))$result[[1]], fit$loglik - smaller$loglik, tolerance = 1e-5
  )
  expect_refusal(mice::D3(same(update(fit, robust = TRUE)), same(smaller)), "D1")
})
