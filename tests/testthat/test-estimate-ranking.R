data <- known_data(300)
fit <- cure_fit(Surv(time, status) ~ x | x, data)
ranking <- cure_compare(
  fit, formula = list(both = . ~ ., incidence = . ~ 1 | ., latency = . ~ . | 1)
)
ranking$weight <- c(0.5, 0.3, 0.2)
kind <- list(
  points = lapply(attr(ranking, "fits"), \(one) padded(coef(one))), weights = ranking$weight
)
row <- data.frame(x = 1.5)

test_that("every type of a ranking is that of its average curve", {
  cohort <- data.frame(x = c(-1, 1.5))
  for (x in list(1.5, cohort$x)) {
    mean_of <- function(f) function(t) vapply(t, \(one) at_point(kind, \(b) mean(f(one, x, b))), 1)
    survival <- mean_of(known_survival)
    density <- mean_of(known_density)
    cure <- survival(Inf)
    inverse <- function(level) uniroot(\(t) survival(t) - level, c(0, 50), tol = 1e-12)$root
    found <- function(type, ...) {
      if (length(x) == 1) {
        return(predict(ranking, row, type, ..., interval = "none")$.estimate)
      }
      cure_average(ranking, NULL, type, ..., newdata = cohort, interval = "none")$.estimate
    }
    t <- c(0.5, 2)
    expect_equal(found("hazard", t), density(t) / survival(t))
    expect_equal(found("cumhaz", t), -log(survival(t)))
    expect_equal(found("transition", t), 1 - survival(t) / survival(c(0, 0.5)))
    expect_equal(found("cure_given_survival", t), cure / survival(t))
    expect_equal(found("uncured_survival", t), (survival(t) - cure) / (1 - cure))
    expect_equal(found("uncured_hazard", t), density(t) / (survival(t) - cure))
    area <- integrate(\(t) survival(t) - cure, 0, 60, rel.tol = 1e-9)$value
    expect_equal(found("uncured_mean"), area / (1 - cure), tolerance = 1e-6)
    p <- c(0.3, 1 - cure - 1e-3)
    expect_equal(found("quantile", p = c(p, 1 - cure + 1e-3)), c(sapply(1 - p, inverse), Inf))
    expect_equal(found("uncured_quantile", p = 0.5), inverse((1 + cure) / 2))
    expect_equal(found("time_to_cure", p = 0.9), inverse(cure / 0.9))
    if (length(x) == 1) expect_equal(found("survival", t, given = 1), survival(t + 1) / survival(1))
  }
})

test_that("its limits are model-averaged tail areas, and its error has the spread of the models", {
  for (contrast in c("none", "difference")) {
    average <- function(x) {
      utils::tail(
        cure_average(x, list(x = 0:1), "survival", 2, contrast, 0.9, interval = "wald"), 1
      )
    }
    each <- do.call(rbind, lapply(attr(ranking, "fits"), average))
    found <- average(ranking)
    area <- function(value) {
      arm <- abs(ifelse(value < each$.estimate, each$.lower, each$.upper) - each$.estimate)
      sum(ranking$weight * pnorm(qnorm(0.95) * (value - each$.estimate) / arm))
    }
    expect_equal(c(area(found$.lower), area(found$.upper)), c(0.05, 0.95))
    expect_equal(
      found$.se^2, sum(ranking$weight * (each$.se^2 + (each$.estimate - found$.estimate)^2))
    )
  }
  certain <- predict(ranking, row, "survival", 0)
  expect_identical(unlist(certain[4:7], use.names = FALSE), c(1, 0, 1, 1))
  with_none <- cure_compare(fit, family = c("mixture", "none"))
  with_none$weight <- c(0.9, 0.1)
  expect_identical(predict(with_none, row)$.lower, 0)
})

test_that("a subset of its rows is a ranking, and draws follow the weights", {
  expected <- at_point(
    list(points = kind$points[2:3], weights = c(0.6, 0.4)), \(b) known_cure(1.5, b)
  )
  for (part in list(ranking[2:3, ], subset(ranking, weight < 0.4), utils::tail(ranking, 2))) {
    expect_equal(predict(part, row)$.estimate, expected)
  }
  labelled <- ranking
  labelled$model <- factor(labelled$model, rev(labelled$model))
  expect_equal(predict(labelled[2:3, ], row)$.estimate, expected)
  expect_silent(predict(ranking, row[0, , drop = FALSE], "hazard", 1))
  expect_identical(class(ranking[c("AIC", "df")]), "data.frame")
  lacking <- colSums(is.na(cure_draws(ranking, 100, row, seed = 1)$coefficients))
  shares <- ranking$weight[match(c("incidence", "latency"), ranking$model)]
  expect_equal(unname(lacking[c("latency_x", "incidence_x")]), 100 * shares)
})

test_that("a grid takes knots and formulas, and gives the cure fraction of each level", {
  found <- cure_compare(
    fit, dist = c("weibull", "spline"), knots = list(cure_knots(2), few = c(0.1, 1, 5)),
    formula = list(. ~ ., . ~ . | . + arm), by = "arm"
  )
  expect_equal(nrow(found), 6)
  direct <- cure_fit(Surv(time, status) ~ x | x + arm, data, dist = "spline", knots = c(0.1, 1, 5))
  own <- found[found$model == "spline, few, ~ x | x + arm", ]
  expect_equal(own$AIC, AIC(direct))
  expect_equal(c(own$cure_a, own$cure_b), cure_average(direct, "arm")$.estimate)
  expect_true("weibull, ~ x | x" %in% found$model)
  data$twice <- 2 * data$x
  data$arm[1:3] <- NA
  aliased <- quietly(update(fit, . ~ . + twice | . + arm, data = data, na.action = na.exclude))
  found <- cure_compare(aliased, family = "poisson", formula = list(. ~ ., . ~ . | . - arm))
  expect_identical(unname(is.na(fitted(found))), is.na(data$arm))
  expect_refusal(cure_compare(fit, knots = list(cure_knots(2))), "has none")
  expect_refusal(cure_compare(fit, formula = list("x")), "list of formulas")
})

test_that("posteriors are ranked by loo, and stacked", {
  skip_if_not_installed("loo")
  posterior <- quietly(
    cure_bayes(formula(fit), data, chains = 2, iter = 200, warmup = 200, seed = 1)
  )
  found <- suppressWarnings(cure_compare(posterior, dist = c("weibull", "lognormal", "gamma")))
  fits <- attr(found, "fits")
  loos <- suppressWarnings(lapply(fits, loo::loo))
  expect_equal(found$elpd_loo, unname(sapply(loos, \(one) one$estimates["elpd_loo", 1])))
  expect_false(is.unsorted(-found$elpd_loo))
  for (rows in list(1:3, 2:3)) {
    weights <- as.double(loo::loo_model_weights(loos[rows]))
    cures <- sapply(fits[rows], \(one) predict(one, row)$.estimate)
    expect_near(predict(found[rows, ], row)$.estimate, sum(weights * cures), 1e-4)
  }
  expect_output(print(found), "elpd_loo")
  expect_draws(plot(found))
  expect_refusal(cure_compare(posterior, fit), "mix")
})

test_that("model-averaged limits cover the truth", {
  found <- benchmark("averaging-cases.R")$averaging_coverage("weibull", 300, 1:25)
  expect_gte(mean(found), 0.9)
})

test_that("a mean cure fraction doesn't count a group whose cure runs to 0", {
  fit <- quietly(
    cure_fit(Surv(recyrs, censrec) ~ as.integer(group), breast, "negbin", effect = "aft")
  )
  expect_identical(quietly(cure_compare(fit, dist = "weibull"))$cure, NA_real_)
})

test_that("an average cure fraction says if models with no cure are in it", {
  ranking <- cure_compare(cure_fit(by_arm, known_data(200)), family = c("none", "mixture"))
  ranking$weight <- c(0.7, 0.3)
  expect_message(cure_average(ranking, interval = "none"), "30% of the weight")
})
