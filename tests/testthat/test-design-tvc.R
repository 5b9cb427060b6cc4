# tvc(), against coxph(), models that are the same in closed form, and data that are split by hand.

# The Weibull shape depends on `x`, so its log hazard ratio is a straight line in log time.
drifting <- function(size, seed = 1, uncured = 0.65) {
  withr::local_seed(seed)
  data <- data.frame(
    id = seq_len(size), x = rbinom(size, 1, 0.5), z = rnorm(size), g = gl(3, 1, size),
    centre = sample(25, size, TRUE)
  )
  event <- (rexp(size) / exp(0.3 * data$x + 0.4 * data$z))^(1 / (1.2 + 0.5 * data$x))
  event[runif(size) > uncured] <- Inf
  limit <- runif(size, 0, 9)
  cbind(data, time = pmin(event, limit), status = as.integer(event <= limit))
}

# The natural spline that the help describes, by splines::ns().
log_time_basis <- function(data, df) {
  logs <- log(data$time[data$status == 1])
  knots <- quantile(logs, 0:df / df, type = 1)
  basis <- function(x) splines::ns(x, knots = knots[-c(1, df + 1)], Boundary.knots = range(knots))
  function(time) sweep(basis(log(time)), 2, basis(quantile(logs, 0.5, type = 1)))
}

values_of <- function(table) as.matrix(table[c(".estimate", ".se")])

test_that("with no cure and a Cox baseline it is coxph()'s tt()", {
  strata <- survival::strata
  # The larger data have too many patterns for exact sums.
  for (size in c(200, 1200)) {
    data <- transform(drifting(size, uncured = 1), weight = 1 + x / 2)
    basis <- log_time_basis(data[rep(data$id, 2 * data$weight), ], 3)
    fit <- cure_fit(Surv(time, status) ~ tvc(z) + x + strata(g), data, "none", "cox",
      weights = weight, cluster = centre, control = cure_control(ties = "breslow")
    )
    peer <- survival::coxph(Surv(time, status) ~ z + x + tt(z) + strata(g), data,
      weights = weight, cluster = centre, ties = "breslow", tt = function(x, t, ...) x * basis(t)
    )
    rows <- cbind(1, 0, basis(c(0.1, 1, 3)))
    found <- predict(fit, data.frame(x = 0, z = 1, g = "1"), "lp", c(0.1, 1, 3), interval = "wald")
    expect_near(found$.estimate, drop(rows %*% coef(peer)), 1e-6)
    expect_near(found$.se, sqrt(diag(rows %*% vcov(peer) %*% t(rows))), 1e-6)
  }
})

test_that("with one degree of freedom a Weibull model is one whose shape has a covariate", {
  data <- transform(drifting(500), entry = time * (id %% 3 == 0) / 3, left = floor(2 * time) / 2)
  data$right <- ifelse(data$status == 1, data$left + 0.5, NA)
  responses <- c("time, status", "entry, time, status", "left, right, type = 'interval2'")
  rows <- data.frame(x = 0:1, z = 1)
  for (response in paste0("Surv(", responses, ")")) {
    fit <- cure_fit(reformulate("tvc(x, df = 1) + z | x", str2lang(response)), data, "poisson")
    same <- update(fit, . ~ x + z | ., anc = list(shape = ~x))
    expect_near(fit$loglik, same$loglik, 1e-4)
    for (type in c("survival", "hazard", "rmst")) {
      both <- lapply(list(fit, same), predict, rows, type, c(0.001, 0.5, 3), interval = "wald")
      expect_near(values_of(both[[1]]), values_of(both[[2]]), 1e-5)
    }
  }
})

test_that("the cumulative hazard of each baseline is the integral of its hazard", {
  data <- drifting(400, uncured = 1)
  row <- data.frame(x = 1, z = 1)
  for (dist in c("lognormal", "gengamma", "gompertz", "piecewise-linear", "spline")) {
    fit <- quietly(cure_fit(Surv(time, status) ~ tvc(x) + tvc(z, 1), data, "none", dist))
    hazard <- function(t) predict(fit, row, "hazard", t, interval = "none")$.estimate
    times <- c(0.05, 0.7, 2, 12)
    areas <- mapply(\(a, b) integrate(hazard, a, b, rel.tol = 1e-8)$value, times[-4], times[-1])
    found <- diff(predict(fit, row, "cumhaz", times, interval = "none")$.estimate)
    expect_near(found / areas, rep(1, 3), c(1e-5, 1e-5, 1e-3), label = dist)
    expect_gte(fit$loglik, quietly(update(fit, . ~ x + z, effect = "ph"))$loglik)
  }
})

test_that("a Cox cure model and its predictions are those of data split at each event", {
  data <- drifting(260)
  # Times that tie leave blocks of steps, and keep the split data small.
  data$time <- ceiling(data$time * 150) / 150
  basis <- log_time_basis(data, 1)
  cuts <- sort(unique(data$time[data$status == 1]))
  split_up <- function(rows) {
    rows <- survival::survSplit(Surv(time, status) ~ ., rows, cut = cuts)
    transform(rows, changing = z * basis(time)[, 1])
  }
  rows <- data.frame(id = 1:2, x = 0:1, z = c(-1, 1), time = 20, status = 0)
  for (ties in c("breslow", "grouped")) {
    control <- cure_control(ties = ties)
    fit <- cure_fit(Surv(time, status) ~ x + tvc(z, 1) | x, data, dist = "cox", control = control)
    split <- cure_fit(Surv(tstart, time, status) ~ x + z + changing | x, split_up(data),
      dist = "cox", id = id, control = control
    )
    expect_near(fit$loglik, split$loglik, 1e-6)
    expect_near(vcov(fit, "robust")[1:4, 1:4], vcov(split, "robust")[1:4, 1:4], 1e-6)
    asked <- list(
      list("survival", c(0.5, 2)), list("rmst", 3), list("hazard", 1),
      list("uncured_quantile", p = 0.6), list("survival", 1, given = 0.5)
    )
    for (one in asked) {
      found <- do.call(predict, c(list(fit, rows), one, interval = "wald"))
      expected <- do.call(predict, c(list(split, split_up(rows)), one, interval = "wald", id = ~id))
      expect_near(values_of(found), values_of(expected), 1e-5, label = one[[1]])
    }
  }
})

test_that("with many events, a Cox cure model's errors are its profile likelihood's curvature", {
  data <- drifting(3000, seed = 5)
  data <- transform(data, status = status * (time < 2.5), time = pmin(time, 2.5))
  expect_gt(sum(data$status), 1024)
  fit <- quietly(cure_fit(Surv(time, status) ~ x + tvc(z) + strata(g) | x + z, data, dist = "cox"))
  for (name in names(coef(fit))) {
    held <- coef(fit)[[name]] + c(-0.1, 0.1) * sqrt(vcov(fit)[name, name])
    refit <- function(value) quietly(update(fit, fixed = setNames(value, name)))
    logliks <- vapply(held, function(value) logLik(refit(value)), 1)
    expect_equal(2 * c(logLik(fit)) - sum(logliks), 0.01, tolerance = 5e-4)
  }
})

test_that("the search tries other dispersions than that of the fit without tvc()", {
  fit <- quietly(
    cure_fit(Surv(time, status) ~ tvc(z) + x | x, drifting(4000, 9), "negbin", "cox")
  )
  held <- vapply(c(0, 10), function(phi) quietly(update(fit, fixed = c(phi = phi)))$loglik, 1)
  expect_gt(held[2], held[1] + 3)
  expect_gte(fit$loglik, held[2])
})

test_that("episodes that change nothing leave the fit and its curves as they are", {
  data <- drifting(300)
  split <- survival::survSplit(Surv(time, status) ~ ., data, cut = c(0.4, 1.5))
  for (dist in c("weibull", "cox")) {
    whole <- cure_fit(Surv(time, status) ~ tvc(x, 2) + z | 1, data, dist = dist)
    fit <- cure_fit(Surv(tstart, time, status) ~ tvc(x, 2) + z | 1, split, dist = dist, id = id)
    expect_near(coef(fit), coef(whole), 1e-6)
    for (one in list(list("survival", 2), list("uncured_quantile", p = 0.8))) {
      both <- lapply(
        list(fit, whole), \(x) do.call(predict, c(list(x, NULL), one, interval = "wald"))
      )
      is_followed <- data$time > 1.5
      expect_near(values_of(both[[1]])[is_followed, ], values_of(both[[2]])[is_followed, ], 1e-5)
    }
  }
})

test_that("no unit of time, origin of a covariate or way of counting rows changes it", {
  data <- transform(drifting(300), count = 1 + id %% 2)
  fit <- cure_fit(Surv(time, status) ~ tvc(x) + z | 1, data, weights = count)
  others <- list(
    cure_fit(Surv(time, status) ~ x + tvc(x) + z | 1, data[rep(data$id, data$count), ]),
    update(fit, Surv(86400 * time, status) ~ .),
    update(fit, data = transform(data, x = x + 2000, z = z + 900))
  )
  slopes <- c("latency_x", paste0("tvc", 1:3, "_x"))
  for (other in others) expect_near(coef(other)[slopes], coef(fit)[slopes], 1e-6)
})

test_that("simulated times follow the fitted curve", {
  for (dist in c("weibull", "cox")) {
    fit <- cure_fit(Surv(time, status) ~ tvc(x) | 1, drifting(600), dist = dist)
    drawn <- simulate(fit, seed = 1, newdata = data.frame(x = rep(1, 20000)),
      censoring = \(n) rep(9, n))[[1]]
    expected <- predict(fit, data.frame(x = 1), "survival", c(0.2, 0.7, 1.5))$.estimate
    expect_near(colMeans(outer(drawn$time, c(0.2, 0.7, 1.5), ">")), expected, 0.012)
  }
})

test_that("tests and selection take a tvc() term as one, and keep its main effect", {
  data <- drifting(800)
  fit <- cure_fit(Surv(time, status) ~ tvc(x, 1) + tvc(z), data)
  constant <- update(fit, . ~ x + tvc(z))
  expect_identical(labels(terms(fit, "incidence")), c("x", "z"))
  table <- drop1(fit)
  expect_identical(rownames(table)[4:5], c("latency_tvc(x, 1)", "latency_tvc(z)"))
  expect_near(table$LRT[4], anova(constant, fit)$statistic[2], 1e-6)
  expect_near(add1(constant, "tvc(x, 1)")$LRT[2], table$LRT[4], 1e-6)
  expect_true(all(c("latency_x", "latency_z", "tvc1_x") %in% names(coef(step(fit, trace = 0)))))
  expect_identical(anova(fit, update(fit, . ~ tvc(x) + tvc(z)))$test_df[2], 2L)
  expect_error(anova(fit, update(fit, . ~ tvc(x, 3) + tvc(z, 2))), "not nested")
  expect_error(drop1(fit, "latency_x"), "while its `tvc()` term stays", fixed = TRUE)
  expect_output(print(cure_gof(update(fit, . ~ x + z), statistic = "ph")), "tvc()", fixed = TRUE)
})

test_that("every kind of estimate follows it", {
  data <- drifting(400)
  fit <- cure_fit(Surv(time, status) ~ tvc(x, 1) + z | 1, data)
  survival <- function(x) cure_average(x, ~x, type = "survival", times = 0.3)$.estimate
  estimates <- list(
    update(fit, method = "em"), update(fit, penalty = "firth"), update(fit, dist = "cox"),
    update(fit, . ~ . + (1 | centre) | .), cure_boot(fit, 20, seed = 1),
    cure_compare(fit, dist = c("weibull", "gamma")), cure_model(fit),
    cure_path(formula(fit), data, folds = 0), cure_scenario(fit, cure_at = 5)
  )
  for (x in estimates[-7]) expect_near(survival(x), survival(fit), 0.025, label = class(x)[1])
  hazard <- function(x) predict(x, data, "hazard", 1, interval = "none")$.estimate
  kept <- update(fit, control = cure_control(keep = "none"))
  for (x in list(estimates[[7]], kept)) {
    expect_equal(hazard(x), hazard(fit))
  }
  expect_equal(summary(kept)$time_varying, summary(fit)$time_varying)
  expect_identical(
    levels(factor(plot(fit, "terms")$data$panel)), c("latency: z", "latency: x over time")
  )
})

test_that("what can't be done is refused, with what to use", {
  data <- drifting(200)
  refused <- function(side, message, ...) {
    formula <- reformulate(side, quote(Surv(time, status)))
    expect_error(cure_fit(formula, data, ...), message, fixed = TRUE, class = "curefit_error")
  }
  for (side in c("1 | tvc(x)", "tvc(x):z", "tvc(x + z)", "log(tvc(z))", "tvc(x, k = 2)", "tt(x)")) {
    refused(side, "`tvc(x)`")
  }
  refused("tvc(x, df = 0)", "whole number from 1")
  refused("tvc(x) + tvc(x, 1)", "twice")
  refused("tvc(x)", "needs `effect = \"ph\"`", effect = "aft")
  refused("tvc(x)", "Firth", dist = "cox", penalty = "firth")
  fit <- cure_fit(Surv(time, status) ~ tvc(x, 1), data)
  expect_error(predict(fit, type = "lp"), "Give `times`")
  expect_error(cure_gof(fit, statistic = "ph"), "drop1")
  expect_error(cure_model(~ tvc(x), coef = c(shape = 1)), "anc")
  data$time[which.max(data$status)] <- 0
  refused("tvc(x)", "time 0", dist = "cox")
})

test_that("a ratio that falls so fast that some causes never act is said to", {
  expect_warning(
    cure_fit(
      Surv(time, status) ~ tvc(x, 1) | 1, drifting(200), fixed = c(tvc1_x = -0.9, shape = 0.85)
    ),
    class = "curefit_warning_tvc"
  )
})
