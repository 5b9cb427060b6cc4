test_that("the generalised F gives the reference fits", {
  fit <- cure_fit(Surv(years, status) ~ 1 | rx, recurrences(), dist = "genf")
  expect_near(fit$loglik, -1250.82337, 1e-5)
  expect_near(coef(fit)[c("mu", "sigma", "Q", "P")], c(0.0236, 0.8575, -0.5561, 1.587), 0.002)
  expect_near(predict(fit, data.frame(rx = "Obs"))$.estimate, 0.3543, 1e-4)
  expect_near(update(fit, family = "poisson")$loglik, -1250.09710, 1e-5)
})

test_that("its curve is the F distribution's in both tails, for any shapes", {
  w <- c(-9, -3, -2.7, -1, -0.01, 0.4, 2.7, 3, 9)
  for (q in c(-6, -0.7, -0.1, 0, 0.02, 0.24, 0.3, 1, 4)) for (p in c(1e-4, 0.02, 0.04, 1, 300)) {
    model <- cure_model(~1, "none", "genf", coef = c(mu = 0, sigma = 1, Q = q, P = p))
    found <- function(type) predict(model, data.frame(x = 1), type, exp(w))$.estimate
    delta <- sqrt(q^2 + 2 * p)
    shapes <- 2 / (delta^2 + c(1, -1) * q * delta)
    logit <- log(shapes[1] / shapes[2]) + delta * w
    cumhaz <- -ifelse(
      logit > 0, pbeta(plogis(-logit), shapes[2], shapes[1], log.p = TRUE),
      pbeta(plogis(logit), shapes[1], shapes[2], lower.tail = FALSE, log.p = TRUE)
    )
    log_density <- log(delta) - w - lbeta(shapes[1], shapes[2]) +
      shapes[1] * plogis(logit, log.p = TRUE) + shapes[2] * plogis(-logit, log.p = TRUE)
    label <- paste(q, p)
    # P has 2e-11 added to it.
    within <- 1e-8 + 1e-10 * pmax(abs(log_density), 1) / p
    expect_near(found("cumhaz"), cumhaz, within * cumhaz + 1e-250, label)
    hazard <- exp(log_density + cumhaz)
    expect_near(found("hazard"), hazard, within * hazard + 1e-250, label)
  }
})

test_that("it is never below the generalised gamma or the log-logistic", {
  for (seed in quick_slice(1:60, 10)) {
    own <- choice(c("bernoulli", "poisson")[1 + seed %% 2], names(plain_baselines)[1 + seed %% 7])
    own$effect <- c("aft", "ph", "po")[1 + seed %% 3]
    data <- choice_data(own, 60 + 3 * seed, seed)
    logliks <- vapply(c("genf", "gengamma", "loglogistic"), function(dist) {
      choice_fit(own, data, dist = dist)$loglik
    }, 1)
    expect_gt(logliks[1], max(logliks[-1]) - 1e-6)
  }
})

test_that("the generalised gamma is on its boundary, and the log-logistic inside it", {
  fit <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, "poisson", "genf", fixed = c(Q = 0))
  expect_identical(c(fit$status, coef(fit)[["P"]]), c("boundary", "0"))
  expect_equal(fit$loglik, update(fit, dist = "lognormal", fixed = NULL)$loglik)
  wide <- cure_fit(Surv(years, status) ~ 1 | rx, recurrences(), dist = "genf")
  tests <- lapply(
    c("gengamma", "loglogistic", "weibull"), \(dist) anova(update(wide, dist = dist), wide)[2, ]
  )
  expect_identical(vapply(tests, `[[`, NA, "on_edge"), c(TRUE, FALSE, TRUE))
  expect_identical(vapply(tests, `[[`, 1L, "test_df"), c(1L, 2L, 2L))
})
