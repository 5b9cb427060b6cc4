# s() and its kin, against mgcv::gam() and against likelihoods written out in R.

skip_if_not_installed("mgcv")

wavy <- function(size, seed = 1, uncured = function(z) plogis(1 - z^2 / 2)) {
  withr::local_seed(seed)
  data <- data.frame(
    id = seq_len(size), x = runif(size), z = rnorm(size), w = runif(size),
    g = factor(sample(20, size, TRUE)), arm = gl(2, 1, size)
  )
  event <- rexp(size, exp(sin(2 * pi * data$x) + 0.4 * data$z + rnorm(20, 0, 0.4)[data$g]))
  event[runif(size) > uncured(data$z)] <- Inf
  limit <- runif(size, 0, 25)
  cbind(data, time = pmin(event, limit), status = as.integer(event <= limit))
}

test_that("with no cure and a Cox baseline it is gam()'s Cox model", {
  sides <- c(
    "s(x) + z", "s(x, bs = 'cr', k = 15) + s(g, bs = 're')", "te(x, z)", "arm + s(x, by = arm)",
    "s(x, sp = 0.5)", "s(x, k = 5, fx = TRUE) + s(z, g, bs = 're')", "s(x)"
  )
  # The last has more distinct values than mgcv takes as knots.
  for (k in seq_along(sides)) {
    data <- wavy(if (k == length(sides)) 2500 else 500, uncured = function(z) 1)
    fit <- cure_fit(reformulate(sides[k], quote(Surv(time, status))), data, "none", "cox")
    peer <- mgcv::gam(reformulate(sides[k], "time"), mgcv::cox.ph(), data, weights = status)
    rows <- transform(data[1:20, ], x = seq(-0.1, 1.1, length.out = 20))
    found <- quietly(predict(fit, rows, "lp", interval = "wald"))
    expected <- predict(peer, rows, se.fit = TRUE)
    expect_near(found$.estimate, c(expected$fit), 5e-3, label = sides[k])
    expect_near(found$.se, c(expected$se.fit), 5e-3, label = sides[k])
    expect_near(fit$df, sum(peer$edf), 0.05, label = sides[k])
  }
  expect_near(summary(fit)$smooths$statistic / summary(peer)$s.table[, "Chi.sq"], 1, 0.02)
  expect_lt(anova(update(fit, . ~ x), fit)$p.value[2], 1e-6)
})

test_that("a cure model's smoothness maximises Laplace's marginal likelihood", {
  data <- wavy(500)
  smooth <- mgcv::smoothCon(mgcv::s(z), data, absorb.cons = TRUE)[[1]]
  loglik <- function(b) {
    uncured <- plogis(b[1] + smooth$X %*% b[2:10])
    left <- exp(-exp(b[11]) * data$time)
    sum(log(ifelse(data$status == 1, uncured * exp(b[11]) * left, 1 - uncured + uncured * left)))
  }
  fit <- cure_fit(Surv(time, status) ~ 1 | s(z), data, dist = "exponential")
  lambda <- fit$smooths[[1]]$penalties[[1]]$lambda
  best <- c(qr.solve(cbind(1, smooth$X), qlogis(1 - fitted(fit))), log(coef(fit)[["rate"]]))
  marginal <- function(factor) {
    penalised <- function(b) {
      loglik(b) - factor * lambda * sum(b[2:10] * smooth$S[[1]] %*% b[2:10]) / 2
    }
    b <- best
    for (step in 1:3) {
      hessian <- optimHess(b, penalised)
      b <- b - solve(hessian, numDeriv::grad(penalised, b))
    }
    penalised(b) + (smooth$rank * log(factor) - determinant(-hessian)$modulus[1]) / 2
  }
  heights <- vapply(exp(c(-0.2, 0, 0.2)), marginal, 1)
  expect_near(0.1 * (heights[3] - heights[1]) / (2 * heights[2] - heights[1] - heights[3]), 0, 0.01)
  expect_near(AIC(fit), 2 * fit$df - 2 * loglik(best), 1e-6)
})

test_that("a random effect by s() is close to the integrated one", {
  data <- wavy(2000)
  fit <- cure_fit(Surv(time, status) ~ s(x) + z + s(g, bs = "re") | 1, data)
  mixed <- update(fit, . ~ s(x) + z + (1 | g) | .)
  expect_near(coef(fit)[["latency_z"]], coef(mixed)[["latency_z"]], 0.005)
  expect_near(sd(coef(fit)[fit$smooths[[2]]$names]), coef(mixed)[["sd_latency"]], 0.03)
  expect_lt(summary(fit)$smooths$p.value[2], 1e-6)
})

test_that("weights, dropped rows and episodes give the fit of the plain rows", {
  data <- wavy(300)
  fit <- cure_fit(Surv(time, status) ~ s(x, k = 6) | s(z, bs = "cr", k = 5), data, robust = TRUE)
  holed <- rbind(data, transform(data[1:2, ], x = c(NA, 50), z = c(40, NA)))
  split <- survival::survSplit(Surv(time, status) ~ ., data, cut = 0.5)
  others <- list(
    update(fit, data = holed), update(fit, weights = rep(250.5, 300)), update(fit, method = "em"),
    update(fit, Surv(tstart, time, status) ~ ., data = split, id = id),
    quietly(update(fit, . ~ . + x | . + z))
  )
  curve <- function(x) {
    as.matrix(predict(x, data[1:9, ], "survival", 1, interval = "wald")[c(".estimate", ".se")])
  }
  for (other in others) expect_near(curve(other), curve(fit), 2e-4)
})

test_that("tests count a smooth by its effective degrees of freedom", {
  data <- wavy(500)
  fit <- cure_fit(Surv(time, status) ~ s(x) + z | s(w), data)
  table <- drop1(fit)
  expect_lt(table["latency_s(x)", "Pr(>Chi)"], 1e-6)
  expect_gt(table["incidence_s(w)", "Pr(>Chi)"], 0.01)
  expect_lt(table["incidence_s(w)", "Df"], 5)
  expect_near(table["latency_z", "LRT"], anova(update(fit, . ~ . - z), fit)$statistic[2], 1e-5)
  expect_near(table["latency_z", "LRT"] / coef(summary(fit))["latency_z", "z value"]^2, 1, 0.1)
  expect_lt(anova(update(fit, . ~ x + z | .), fit)$p.value[2], 1e-4)
  expect_true("latency_s(x).1" %in% names(coef(step(fit, trace = 0))))
})

test_that("every kind of estimate takes it, and a saved fit needs only itself", {
  data <- wavy(400)
  fit <- cure_fit(Surv(time, status) ~ s(x, bs = "cr") | z, data)
  rows <- data.frame(x = c(0.25, 0.75, NA), z = 0)
  survival <- function(x) predict(x, rows, "survival", 1)$.estimate[1:2]
  estimates <- list(
    cure_boot(fit, 10, seed = 1), cure_compare(fit, dist = c("weibull", "gamma")), cure_model(fit),
    update(fit, control = cure_control(keep = "none")), unserialize(serialize(fit, NULL)),
    update(fit, prior = list(incidence ~ normal(0, 5))), update(fit, dist = "cox"),
    suppressWarnings(cure_bayes(formula(fit), data, chains = 1, iter = 200, warmup = 150, seed = 1))
  )
  for (x in estimates) expect_near(survival(x), survival(fit), 0.04, label = class(x)[1])
  study <- cure_study(cure_model(fit), data, nsim = 3, censoring = 0.6, seed = 1)
  expect_true(all(study$fits[[1]]$df < length(coef(fit)) - 0.5))
  expect_gt(diff(range(plot(fit, "terms")$data$estimate)), 1.5)
})

test_that("what can't be done is refused, with what to use", {
  data <- transform(wavy(200), text = format(x, decimal.mark = ","))
  refused <- function(side, message, ...) {
    formula <- reformulate(side, quote(Surv(time, status)))
    expect_error(cure_fit(formula, data, ...), message, fixed = TRUE, class = "curefit_error")
  }
  refused("s(x):arm", "by = g")
  refused("s(g)", "bs = \"re\"")
  refused("s(text)", "read as text")
  refused("s(round(x))", "smaller `k`")
  refused("s(x, df = 4)", "no argument `df`")
  refused("t2(x, z)", "te()")
  refused("s(x)", "splines::ns()", penalty = "firth")
  refused("s(x)", "bs = \"cr\"", control = cure_control(keep = "none"))
  expect_error(cure_path(Surv(time, status) ~ s(x), data), "the lasso")
  fit <- cure_fit(Surv(time, status) ~ s(g, bs = "re") | 1, data)
  expect_error(predict(fit, data.frame(g = "new"), "survival", 1), "never saw")
})

test_that("a user's own s() is an ordinary term", {
  s <- function(x) x^2
  expect_true("latency_s(x)" %in% names(coef(cure_fit(Surv(time, status) ~ s(x), wavy(100)))))
})

test_that("a bootstrap test refuses a smooth, since its replicates would leave out the penalty", {
  data <- transform(breast, u = withr::with_seed(1, runif(nrow(breast))))
  smooth <- cure_fit(Surv(recyrs, censrec) ~ s(u) | 1, data)
  expect_refusal(cure_test(update(smooth, . ~ 1 | 1), smooth, nsim = 9), "a smooth term")
})
