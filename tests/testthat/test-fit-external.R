# Outside counts of survivors. The reference values follow survextrap's formulas.

early <- transform(colon_patients()[colon_patients()$rx != "Lev", ],
  recurred = recurred & first <= 2, first = pmin(first, 2)
)
counts <- data.frame(
  start = 2:6, stop = 3:7, n = c(169, 152, 143, 95, 39), r = c(153, 146, 135, 89, 38), x = 0
)
fit <- cure_fit(Surv(first, recurred) ~ 1 | x, early, external = counts)

mixture_survival <- function(t, x, b) 1 - plogis(b[[1]] + b[[2]] * x) * pweibull(t, b[[3]], b[[4]])

counts_loglik <- function(b, rows, background = 0) {
  chances <- mixture_survival(rows$stop, rows$x, b) / mixture_survival(rows$start, rows$x, b)
  sum(dbinom(rows$r, rows$n, chances * exp(-background), log = TRUE))
}

test_that("counts give the reference values, and logLik() stays that of the individuals", {
  expect_near(predict(fit, both_arms)$.estimate, c(0.438755, 0.573057), 1e-4)
  expect_near(c(logLik(fit)), -543.27629, 1e-3)
  expect_near(
    predict(update(fit, external = NULL), both_arms)$.estimate, c(0.514190, 0.656866), 1e-4
  )
  expect_output(print(fit), "Outside counts: 5 rows")
})

test_that("a posterior and a ranking use the counts", {
  skip_if_not_installed("posterior")
  posterior <- quietly(cure_bayes(Surv(first, recurred) ~ 1 | x, early,
    external = counts, chains = 2, iter = 300, warmup = 300, seed = 1
  ))
  expect_near(predict(posterior, both_arms)$.estimate, c(0.438755, 0.573057), 0.02)
  ranking <- cure_compare(fit, family = c("mixture", "none"))
  expect_equal(ranking$loglik[1], fit$loglik + counts_loglik(coef(fit), counts))
  expect_output(print(ranking), "bernoulli .mixture.*includes that of the outside counts")
})

test_that("with a life table the counts are of all causes", {
  data <- withr::with_seed(1, registry_data(300))
  data <- transform(data, status = status * (time < 2), time = pmin(time, 2))
  registry <- data.frame(start = 0, stop = 10, n = 1e5, r = 4e4, age = 60)
  outside <- cure_fit(Surv(time, status) ~ 1, data, ratetable = registry_table, external = registry)
  expect_near(predict(outside, registry, "all_cause_survival", 10)$.estimate, 0.4, 0.002)
  expect_message(
    update(outside, external = NULL, prior = survival(10) ~ beta(401, 601)),
    "is on relative survival.*`external`"
  )
  expect_refusal(update(outside, external = registry[1:4]), "age")
})

test_that("with no data, the counts are the whole likelihood", {
  truth <- c(0.3, -0.8, 1.2, 2)
  table <- expand.grid(start = c(0, 0.5, 1, 2, 4, 7), x = 0:1, age = c(50, 75))
  table$stop <- c(0.5, 1, 2, 4, 7, 12)
  rates <- function(from, to, age) {
    sum(registry_table$hazard[floor(age + seq(from, to - 0.5, 0.5)) + 1]) / 2
  }
  across <- mapply(rates, table$start, table$stop, table$age)
  own <- mixture_survival(table$stop, table$x, truth) / mixture_survival(
    table$start, table$x, truth
  )
  table$n <- 20000
  for (background in list(0, across)) {
    table$r <- withr::with_seed(1, rbinom(24, table$n, own * exp(-background)))
    expect_no_warning(
      found <- cure_fit(
        ~ 1 | x, external = table, ratetable = if (any(background > 0)) registry_table
      )
    )
    best <- optim(truth, counts_loglik, rows = table, background = background, hessian = TRUE,
      method = "BFGS", control = list(fnscale = -1e5, reltol = 1e-14, ndeps = rep(1e-5, 4))
    )
    errors <- sqrt(diag(solve(-best$hessian)))
    expect_near(unname(coef(found)), best$par, 0.02 * errors)
    expect_near(unname(sqrt(diag(vcov(found)))), errors, 0.02 * errors)
    expect_near(unname(coef(found)), truth, 4 * errors)
  }
  expect_draws(plot(found))
  table$stop[2] <- 3
  expect_refusal(cure_fit(~ 1 | x, external = table), "must be the same or not overlap")
})

test_that("the plot chains the counts from the fitted curve", {
  plotted <- plot(fit)
  is_counts <- vapply(plotted$layers, function(layer) identical(layer$aes_params$shape, 5), NA)
  expected <- mixture_survival(2, 0, coef(fit)) * cumprod(counts$r / counts$n)
  expect_equal(plotted$layers[is_counts][[1]]$data$estimate, expected)
  expect_draws(plotted)
})

test_that("bad counts are refused by name", {
  with_counts <- function(...) update(fit, external = transform(counts, ...))
  expect_refusal(with_counts(r = n + 1), "`r` is not from 0 to `n`")
  expect_refusal(with_counts(stop = 4), "not before `stop` in rows 3")
  expect_refusal(with_counts(n = NULL), "needs finite numbers in `n`")
  expect_refusal(with_counts(x = NULL), "`external` has no column `x`")
  expect_refusal(update(fit, dist = "cox"), "`external`")
  expect_refusal(update(fit, bhazard = 0 * first + 0.01), "Give `ratetable`")
  expect_refusal(cure_boot(fit), "`external` counts")
})
