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
  expect_warning(renewed <- update(fit, . ~ more | .), class = "curefit_warning_changed")
  expect_same_fit(renewed, cure_fit(y ~ more | I(x > k), data))
})

test_that("a whole analysis runs at top level, and again from a saved fit in a new process", {
  path <- withr::local_tempfile(fileext = ".rds")
  analysis <- quote(lapply(fits, function(fit) {
    other <- update(fit, dist = "lognormal")
    list(
      nobs(other), coef(other), coef(update(fit, . ~ 1 | .)), drop1(fit)$AIC,
      add1(fit, ~ . + w)$AIC,
      AIC(step(fit, trace = 0)), cure_compare(fit, family = c("bernoulli", "poisson"))$AIC,
      vcov(fit, cluster = ~year), fitted(fit), logLik(fit, newdata = fit$data),
      summary(fit, exponentiate = TRUE)$coefficients, plot(fit, risk_table = TRUE)$data
    )
  }))
  first <- in_new_session(bquote({
    options(warn = 2)
    d <- transform(MASS::Melanoma, years = time / 365.25, died = status == 1, w = 1 + sex, h = 0.01)
    fits <- list(
      cure_fit(Surv(years, died) ~ ulcer, d, subset = age > 30),
      cure_fit(Surv(years, died) ~ ulcer, d, weights = w),
      cure_fit(Surv(years, died) ~ ulcer, d, bhazard = h)
    )
    saveRDS(fits, .(path))
    suppressWarnings(.(analysis), classes = "curefit_warning_unidentified")
  }))
  again <- in_new_session(bquote({
    fits <- readRDS(.(path))
    .(analysis)
  }))
  expect_equal(again, first)
  d <- MASS::Melanoma
  expect_equal(vapply(first, `[[`, 1, 1), c(sum(d$age > 30), sum(1 + d$sex), 205))
  direct <- cure_fit(Surv(time / 365.25, status == 1) ~ ulcer, d[d$age > 30, ], dist = "lognormal")
  expect_equal(first[[1]][[2]], coef(direct))
})

test_that("update() says when a name has moved on, as in a loop", {
  found <- in_new_session(quote({
    by_rows <- by_subset <- list()
    for (level in c("Good", "Poor")) {
      rows <- breast[breast$group == level, ]
      by_rows[[level]] <- cure_fit(Surv(recyrs, censrec) ~ 1, rows)
      by_subset[[level]] <- cure_fit(Surv(recyrs, censrec) ~ 1, breast, subset = group == level)
    }
    rows$unused <- 1
    said <- function(call) tryCatch(nobs(call), curefit_warning_changed = conditionMessage)
    list(
      said(update(by_rows$Good)), said(update(by_subset$Good)), said(update(by_rows$Poor)),
      said(update(by_rows$Good, data = by_rows$Good$data)),
      said(update(by_subset$Good, subset = group == "Good"))
    )
  }))
  expect_match(found[[1]], "`rows` changed")
  expect_match(found[[2]], "`level` changed")
  expect_equal(unlist(found[3:5]), c(228, 229, 229))
})
