nobody_cured <- c("incidence_(Intercept)" = 40)

test_that("with nobody cured, the fit is survreg's, for any censoring", {
  data <- with_visits(known_data(400))
  data$left[data$left == 0] <- NA
  responses <- expression(
    Surv(time, status), Surv(time, status, type = "left"), Surv(left, right, type = "interval2")
  )
  for (response in responses) {
    for (dist in c("weibull", "lognormal", "loglogistic", "exponential")) {
      theirs <- survival::survreg(reformulate("x", response), data, dist = dist)
      ours <- cure_fit(
        reformulate("x | 1", response), data, dist = dist, effect = "aft", fixed = nobody_cured
      )
      expect_near(ours$loglik, theirs$loglik[2], 1e-6)
      expect_near(coef(ours)["latency_x"], coef(theirs)["x"], 1e-5)
      expect_equal(vcov(ours)["latency_x", "latency_x"], vcov(theirs)["x", "x"], tolerance = 1e-4)
    }
  }
})

test_that("with nobody cured, the Cox baseline is coxph's", {
  data <- transform(known_data(400), time = round(time, 1) + 0.1, weight = rep(1:2, 200))
  data$status[data$time == max(data$time)] <- 1
  formula <- Surv(time, status) ~ x + arm
  theirs <- survival::coxph(formula, data, weight, ties = "breslow", robust = FALSE, model = TRUE)
  ours <- cure_fit(
    Surv(time, status) ~ x + arm | 1, data, dist = "cox", weights = weight, fixed = nobody_cured,
    control = cure_control(ties = "breslow")
  )
  expect_near(coef(ours)[-1], coef(theirs), 1e-6)
  expect_equal(unname(vcov(ours)[-1, -1]), unname(vcov(theirs)), tolerance = 1e-5)
  robust <- vcov(update(theirs, robust = TRUE))
  expect_equal(unname(vcov(ours, "robust")[-1, -1]), unname(robust), tolerance = 1e-5)
  curve <- summary(survival::survfit(theirs, data[3, ], ctype = 1), times = c(1.05, 4.05))
  found <- predict(ours, data[3, ], "survival", c(1.05, 4.05))
  expect_equal(c(found$.estimate, found$.se), c(curve$surv, curve$std.err), tolerance = 1e-5)
})

test_that("a Cox baseline serves every family, and ends at the cure fraction", {
  for (family in setdiff(names(plain_families), "none")) {
    one <- choice(family, link = "log", destructive = family == "lb-poisson")
    data <- choice_data(one, 3000)
    held <- plain_families[[family]][[1]]
    fit <- choice_fit(one, data, dist = "cox", fixed = held)
    expect_identical(fit$status, "converged")
    truth <- plain_coefficients(one)[names(coef(fit))]
    expect_near(coef(fit), truth, 3.5 * sqrt(diag(vcov(fit))) + 1e-9, family)
    late <- predict(fit, data[1, ], "survival", max(data$time[data$status == 1]) + 1e-6)
    expect_equal(late$.estimate, predict(fit, data[1, ])$.estimate)
  }
})

test_that("intervals, delayed entry and a background hazard have the likelihood they should", {
  data <- transform(choice_data(choice(), 40), time = pmin(time, 2.5), rate = 0.05)
  data <- transform(data,
    left = time * rep(0:1, 20) / 2, right = ifelse(status == 1, time, Inf), entry = time / 3
  )
  for (one in some_choices(40, seed = 6)) {
    b <- plain_coefficients(one)
    survival <- plain_survival(one, b, data)
    ours <- function(...) choice_fit(one, data, fixed = b, ...)$loglik
    before <- ifelse(data$left == 0, 1, survival(pmax(data$left, 1e-9)))
    expect_near(
      ours(response = "Surv(left, right, type = 'interval2')"),
      sum(log(before - data$status * survival(data$time))), 1e-6
    )
    exact <- plain_logliks(one, b, data)
    expect_near(
      ours(response = "Surv(entry, time, status)"), sum(exact - log(survival(data$entry))), 1e-6
    )
    with_background <- log(exp(exact) + data$status * data$rate * survival(data$time))
    expect_near(ours(bhazard = quote(rate)), sum(with_background), 1e-6)
  }
})

test_that("very narrow intervals lose no digits", {
  data <- known_data(200)
  exact <- cure_fit(Surv(time, status) ~ x, data)
  for (width in 10^-c(5, 8, 13)) {
    data$right <- ifelse(data$status == 1, data$time * (1 + width), NA)
    fit <- cure_fit(Surv(time, right, type = "interval2") ~ x, data)
    expect_equal(coef(fit), coef(exact), tolerance = max(1e-8, 2 * width))
    shift <- sum(log(data$right - data$time), na.rm = TRUE)
    expect_near(fit$loglik - shift, exact$loglik, max(1e-9, 200 * width))
  }
})

test_that("a spline of one piece is a Weibull, and `anc` on everything splits the data", {
  data <- known_data(500)
  weibull <- cure_fit(Surv(time, status) ~ arm, data)
  expect_near(update(weibull, dist = "spline", knots = cure_knots(1))$loglik, weibull$loglik, 1e-5)
  fit <- update(weibull, anc = list(shape = ~arm))
  apart <- lapply(split(data, data$arm), function(own) cure_fit(Surv(time, status) ~ 1, own))
  expect_near(fit$loglik, apart$a$loglik + apart$b$loglik, 1e-7)
  expect_near(coef(fit)["shape_armb"], log(coef(apart$b) / coef(apart$a))["shape"], 1e-5)
  expect_refusal(update(weibull, anc = list(rate = ~arm)), "not a parameter")
})
