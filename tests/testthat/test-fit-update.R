test_that("at top level, update() renews the data and the other variables together", {
  found <- in_new_session(quote({
    d <- MASS::Melanoma
    y <- Surv(d$time, d$status == 1)
    k <- 50
    fit <- cure_fit(y ~ 1 | I(age > k), d, weights = 1 + d$sex)
    d <- d[order(d$age), ]
    y <- Surv(d$time, d$status == 1)
    k <- 40
    fresh <- cure_fit(y ~ 1 | I(age > k), d, weights = 1 + d$sex)
    renewed <- list(update(fit), update(fit, data = d), update(fit, . ~ 1 | I(age > k)))
    rm(y)
    list(fit = fit, fresh = fresh, renewed = renewed, kept = update(fit))
  }))
  for (fit in found$renewed) expect_same_fit(fit, found$fresh)
  expect_same_fit(found$kept, found$fit)
})

test_that("in a function, update() never mixes new rows with old ones", {
  data <- known_data(200)
  y <- Surv(data$time, data$status)
  k <- 0
  fit <- cure_fit(y ~ 1 | I(x > k), data)
  k <- 0.5
  expect_same_fit(update(fit, . ~ 1 | I(x > k)), cure_fit(y ~ 1 | I(x > k), data))
  data <- data[200:1, ]
  y <- y[200:1]
  expect_same_fit(update(fit), fit)
  expect_refusal(update(fit, data = data), "`y` is not in `data`")
  data$more <- data$arm
  expect_same_fit(update(fit, . ~ more | .), cure_fit(y ~ more | I(x > k), data))
})
