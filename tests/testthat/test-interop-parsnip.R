skip_if_not_installed("parsnip", "1.3.0")

data <- transform(known_data(600), noise = rnorm(600))
new <- transform(known_data(5, seed = 2), noise = 0)
formula <- Surv(time, status) ~ x | x

engine <- function(..., dist = NULL) {
  parsnip::set_engine(parsnip::survival_reg(dist = !!dist), "curefit", ...)
}

test_that("each type of prediction has censored's shape, and the model's value", {
  model <- parsnip::fit(engine(), formula, data)
  b <- coef(parsnip::extract_fit_engine(model))
  found <- predict(model, new, "survival", eval_time = c(3, 1))
  expect_named(found, ".pred")
  expect_equal(
    as.list(found$.pred[[4]]),
    list(.eval_time = c(3, 1), .pred_survival = known_survival(c(3, 1), new$x[4], b))
  )
  found <- predict(model, new[2, ], "survival", eval_time = 1, interval = "confidence")$.pred[[1]]
  expect_named(found, c(".eval_time", ".pred_survival", ".pred_lower", ".pred_upper"))
  expect_equal(
    predict(model, new, "hazard", eval_time = 2)$.pred[[1]]$.pred_hazard,
    known_density(2, new$x[1], b) / known_survival(2, new$x[1], b)
  )
  area <- integrate(known_survival, 0, max(data$time), x = new$x[3], b = b)$value
  expect_equal(predict(model, new, "time")$.pred_time[3], area, tolerance = 1e-6)
  found <- as.matrix(predict(model, new, "quantile", quantile_levels = c(0.1, 0.99))$.pred_quantile)
  expect_equal(known_survival(found[, 1], new$x, b), rep(0.9, 5))
  expect_equal(found[, 2], rep(Inf, 5))
  log_odds <- qlogis(known_cure(new$x, b))
  expect_equal(predict(model, new, "linear_pred")$.pred_linear_pred, log_odds)
  expect_equal(predict(model, new, "linear_pred", increasing = FALSE)$.pred_linear_pred, -log_odds)
  gap <- transform(new, x = replace(x, 2, NA))
  expect_equal(is.na(predict(model, gap, "time")$.pred_time), 1:5 == 2)
  expect_length(predict(model, gap, "survival", eval_time = 1)$.pred, 5)
})

test_that("with no incidence, the linear predictor still rises with survival", {
  for (dist in c("weibull", "lognormal", "spline-odds", "cox")) {
    model <- parsnip::fit(engine(family = "none", dist = dist), Surv(time, status) ~ x, data)
    expect_equal(cor(predict(model, new, "linear_pred")$.pred_linear_pred, new$x), -1)
  }
})

test_that("a workflow takes weights and the lasso, and yardstick scores it", {
  for (name in c("workflows", "yardstick", "dials")) skip_if_not_installed(name)
  rows <- data.frame(score = data$x, noise = data$noise, surv = Surv(data$time, data$status))
  rows$w <- hardhat::frequency_weights(rep(1:2, 300))
  flow <- function(spec) workflows::workflow(surv ~ score + noise, spec)
  fitted <- parsnip::fit(
    workflows::add_case_weights(flow(engine(family = "poisson", dist = "lognormal")), w), rows
  )
  expected <- cure_fit(surv ~ score + noise, rows, "poisson", "lognormal", weights = rep(1:2, 300))
  expect_equal(coef(parsnip::extract_fit_engine(fitted)), coef(expected))

  lasso <- parsnip::fit(flow(engine(penalty = 0.03)), rows)
  path <- cure_path(surv ~ score + noise, rows, folds = 0, lambda = c(0.2, 0.1, 0.03, 0.01))
  expect_equal(coef(parsnip::extract_fit_engine(lasso)), coef(path, 0.03), tolerance = 1e-5)
  scored <- cbind(rows, predict(lasso, rows, "time"))
  expect_equal(
    yardstick::concordance_survival(scored, surv, .pred_time)$.estimate,
    survival::concordance(surv ~ score, rows, reverse = TRUE)$concordance, tolerance = 0.01
  )
  # The weights for censoring need the censored package, so these rows have none before time 2.
  followed <- rows[data$status == 1 | data$time > 2, ]
  curves <- predict(lasso, followed, "survival", eval_time = 2)$.pred
  followed$.pred <- lapply(curves, cbind, .weight_censored = 1)
  errors <- sapply(curves, `[[`, ".pred_survival") - (followed$surv[, "time"] > 2)
  expect_equal(yardstick::brier_survival(followed, surv, .pred)$.estimate, mean(errors^2))

  tuned <- engine(
    family = hardhat::tune(), penalty = hardhat::tune(), dist = quote(hardhat::tune())
  )
  tunable <- generics::tunable(tuned)
  expect_setequal(tunable$name, c("dist", "family", "penalty"))
  expect_true("poisson" %in% tunable$call_info[[which(tunable$name == "family")]]$values)
  expect_refusal(parsnip::fit(engine(penalty = -1), formula, data), "`penalty`")
})

test_that("the engine is there whichever package loads first", {
  for (order in list(c("curefit", "parsnip"), c("parsnip", "curefit"))) {
    engines <- callr::r(args = list(order), function(order) {
      lapply(order, loadNamespace)
      parsnip::show_engines("survival_reg")$engine
    })
    expect_true("curefit" %in% engines)
  }
})
