data <- transform(known_data(400), year = 2000 + rep_len(0:9, 400), shift = rep_len(c(0, 0.2), 400))
fit <- cure_fit(Surv(time, status) ~ poly(x, 2) + year | x * arm + offset(shift), data)

test_that("a linear predictor is the model matrix times the coefficients", {
  found <- predict(fit, data[1:5, ], "lp", interval = "wald")
  for (part in c("incidence", "latency")) {
    x <- model.matrix(fit, part)[1:5, ]
    rows <- found[found$.part == part, ]
    offset <- data$shift[1:5] * (part == "incidence")
    expect_equal(rows$.estimate, c(x %*% coef(fit, part)) + offset)
    expect_equal(
      rows$.se, sqrt(diag(x %*% vcov(fit)[colnames(x), colnames(x)] %*% t(x))), ignore_attr = TRUE
    )
  }
  profile <- predict(fit, data[1:2, ], "lp", interval = "profile")
  cure <- predict(fit, data[1:2, ], interval = "profile")
  expect_near(plogis(-profile$.lower[profile$.part == "incidence"]), cure$.upper, 1e-3)
})

test_that("the terms are centred, and add up to the predictor less its mean", {
  terms <- predict(fit, type = "terms")
  expect_equal(unique(paste(terms$.part, terms$.term)), c(
    paste("incidence", c("x", "arm", "x:arm")), paste("latency", c("poly(x, 2)", "year"))
  ))
  expect_near(tapply(terms$.estimate, paste(terms$.part, terms$.term), mean), numeric(5), 1e-10)
  latency <- subset(terms, .part == "latency")
  whole <- subset(predict(fit, type = "lp", interval = "none"), .part == "latency")$.estimate
  expect_equal(c(rowsum(latency$.estimate, latency$.row)), whole - mean(whole))
  slim <- update(fit, control = cure_control(keep = "none"))
  expect_equal(
    predict(slim, data[3, ], "terms", interval = "wald")$.estimate, terms$.estimate[11:15]
  )
})

test_that("every kind of estimate has them", {
  for (kind in estimate_kinds(data)[-9]) {
    found <- predict(kind$x, data.frame(x = c(1, NA)), "lp", interval = "none")
    expect_equal(
      found$.estimate[1:2], by_hand(kind, \(b) c(b[[1]] + b[[2]], b[[3]])), ignore_attr = TRUE
    )
    expect_true(all(is.na(found$.estimate[3:4])))
  }
  model <- cure_model(~ x | x, coef = known)
  expect_equal(predict(model, data.frame(x = 2), "terms")$.estimate, c(2, 1.4))
  expect_refusal(predict(cure_compare(fit, dist = c("weibull", "gamma")), type = "lp"), "one model")
  expect_refusal(predict(fit, type = "lp", given = 1), "no meaning")
})
