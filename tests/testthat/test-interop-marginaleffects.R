data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)

# marginaleffects takes forward differences for its standard errors.
expect_agrees <- function(found, expected) {
  testthat::expect_equal(found$estimate, expected$.estimate, ignore_attr = TRUE)
  testthat::expect_equal(found$std.error, expected$.se, tolerance = 1e-4, ignore_attr = TRUE)
}

test_that("marginaleffects' predictions are predict()'s", {
  skip_if_not_installed("marginaleffects")
  predictions <- marginaleffects::predictions
  rows <- data[1:4, ]
  expect_agrees(expect_silent(predictions(fit)), predict(fit))
  found <- expect_silent(predictions(fit, rows, type = "survival", at = 2))
  expect_agrees(found, predict(fit, rows, "survival", 2))
  expect_warning(found <- predictions(fit, rows, type = "rmst", times = c(3, 1)), "times")
  expected <- predict(fit, rows, "rmst", c(3, 1))
  expect_agrees(found[order(found$rowid, found$group), ], expected)
  expect_agrees(
    predictions(fit, rows, type = "uncured_quantile", at = 0.5),
    predict(fit, rows, "uncured_quantile", p = 0.5)
  )
  expect_agrees(
    predictions(fit, marginaleffects::datagrid(x = 1, arm = "b")),
    predict(fit, data.frame(x = 1, arm = "b"))
  )
  expect_error(predictions(fit, type = "survival"), "needs `times`")
})

test_that("its averages and comparisons are cure_average()'s, for every kind of fit", {
  skip_if_not_installed("marginaleffects")
  data$x[4] <- NA
  fits <- list(
    fit, update(fit, . ~ arm | arm + splines::ns(x, 2), data = data, subset = centre > 3),
    update(fit, weights = w - 1), update(fit, family = "com-poisson", fixed = c(phi = Inf)),
    update(fit, Surv(time / 4, time, status) ~ ., anc = list(shape = ~arm))
  )
  for (own in fits) {
    wts <- !is.null(weights(own))
    for (at in list(NULL, 2)) {
      type <- if (is.null(at)) "cure" else "survival"
      average <- function(verb) verb(own, variables = "arm", type = type, at = at, wts = wts)
      expect_agrees(average(marginaleffects::avg_predictions), cure_average(own, "arm", type, at))
      expect_agrees(
        average(marginaleffects::avg_comparisons),
        cure_average(own, "arm", type, at, contrast = "difference")
      )
    }
  }
})

test_that("its slopes are the model's derivatives", {
  skip_if_not_installed("marginaleffects")
  skip_if_not_installed("numDeriv")
  own <- update(fit, . ~ x)
  slopes <- list(
    cure = function(b) -b[[2]] * mean(dlogis(b[[1]] + b[[2]] * data$x)),
    survival = function(b) plain_slope(\(h) mean(known_survival(2, data$x + h, b)), 0, 1e-3)
  )
  for (type in names(slopes)) {
    found <- marginaleffects::avg_slopes(own, type = type, at = if (type == "survival") 2)
    gradient <- numDeriv::grad(slopes[[type]], coef(own))
    expect_equal(found$estimate, slopes[[type]](coef(own)), tolerance = 1e-6)
    expect_equal(found$std.error, sqrt(c(gradient %*% vcov(own) %*% gradient)), tolerance = 1e-3)
  }
})

test_that("its standard errors are of the covariance asked for, or refused", {
  skip_if_not_installed("marginaleffects")
  predictions <- marginaleffects::predictions
  row <- data.frame(x = 0, arm = "a")
  clustered <- vcov(fit, cluster = ~centre)
  for (given in list(clustered, ~centre)) {
    expect_equal(
      predictions(fit, row, vcov = given)$std.error, dlogis(coef(fit)[[1]]) * sqrt(clustered[1, 1]),
      tolerance = 1e-5
    )
  }
  expect_error(predictions(fit, row, vcov = "HC3"), "can't be")
  cox <- update(fit, dist = "cox")
  expect_agrees(predictions(cox, row), predict(cox, row))
  expect_error(predictions(cox, row, type = "survival", at = 1), "Cox baseline")
  expect_error(marginaleffects::avg_comparisons(cox, type = "survival", at = 1), "Cox baseline")
  renamed <- transform(breast, risk = group, group = NULL)
  on_edge <- cure_fit(Surv(recyrs, censrec) ~ risk, renamed, "com-poisson")
  expect_error(predictions(on_edge), "boundary")
  expect_equal(predictions(on_edge, vcov = FALSE)$estimate, predict(on_edge)$.estimate)
})

test_that("an unused column `type` changes no average", {
  skip_if_not_installed("marginaleffects")
  typed <- update(fit, data = transform(data, type = ifelse(x > 0, "late", "early")))
  effect <- function(own) marginaleffects::avg_comparisons(own, variables = "arm")$estimate
  expect_equal(effect(typed), effect(fit))
})

test_that("errors don't depend on a covariate's origin, and its unit is refused if extreme", {
  skip_if_not_installed("marginaleffects")
  error <- function(own) marginaleffects::avg_predictions(own, type = "survival", at = 2)$std.error
  for (away in c(-200, -25, 25, 200)) {
    expect_equal(
      error(update(fit, data = transform(data, x = x + away))), error(fit), tolerance = 1e-3
    )
  }
  expect_refusal(error(update(fit, data = transform(data, x = x * 1e10))), "rescale")
})
