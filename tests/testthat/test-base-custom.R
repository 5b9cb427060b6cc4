test_that("a definition that is no survival curve is refused, with where it fails", {
  define <- function(..., start = c(a = 1)) cure_dist(..., start = start)
  expect_refusal(define(survival = ~ 0.9 * exp(-a * t)), "With a = 1, .* starts at 0.9, and not")
  expect_refusal(define(~ a * t - 0.25 * t^2), "rises after t = 2\\.")
  expect_refusal(define(~ -log(1 - a * t^2 / 50)), "can't be computed at t = 7.08")
  expect_refusal(define(~ 0 * a * t), "stays at 1")
  expect_refusal(define(~ ifelse(t < 2, a * t, a * t + 0.1)), "jumps at t = 2\\.")
  # These two are right at the start, and only there.
  expect_refusal(define(survival = ~ a * exp(-t)), "starts at 1.09")
  expect_refusal(define(~ ifelse(t < 2, t, a * t)), "jumps at t = 2\\.")
})

test_that("a definition that is no generating function is refused, with where it fails", {
  expect_refusal(cure_family(~ exp(eta * s)), "eta = 0.5, .* is 1.648.* at s = 1, and not 1")
  expect_refusal(cure_family(~ 1 - eta * s * (1 - s)), "falls after s = ")
  expect_refusal(cure_family(~ (1 + eta * s^2 - 2 * s * (1 - s)) / (1 + eta)), "falls after s = ")
  expect_refusal(cure_family(~ (1 + eta * s) / (a + eta), c(a = 1)), "a = 1.09.* at s = 1")
  expect_refusal(cure_family(~s), "doesn't use `eta`.*\n.*family = \"none\"")
})

test_that("bad arguments are refused by name", {
  define <- function(...) cure_dist(~ a * t, ...)
  expect_refusal(cure_dist(start = c(a = 1)), "either `cumhaz` or `survival`")
  expect_refusal(define(~ exp(-a * t), c(a = 1)), "either `cumhaz` or `survival`")
  expect_refusal(cure_dist(function(t) t, start = c(a = 1)), "one-sided formula")
  expect_refusal(cure_family(), "`pgf` must be a one-sided formula")
  expect_refusal(define(start = 1), "`start` must be numbers")
  expect_refusal(define(start = c(a = Inf)), "finite")
  expect_refusal(define(start = c(a = 1, b = 1)), "doesn't use `b`")
  expect_refusal(define(start = c(a = 1, t = 1)), "can't have the name `t`")
  expect_refusal(define(start = c(a = 1), lower = 2), "between its `lower` bound 2")
  expect_refusal(define(start = c(a = 1), lower = c(0, 0)), "`lower` must be one number")
  expect_refusal(define(start = c(a = 1), upper = c(b = 2)), "`upper` names `b`")
  expect_refusal(define(start = c(a = 0), lower = 0), "`a` at its bound 0")
  expect_refusal(define(start = c(a = 1), name = "weibull"), "belongs to a built-in")
  expect_refusal(define(start = c(a = 1), name = 1), "`name` must be one string")
  fit <- function(...) cure_fit(Surv(recyrs, censrec) ~ 1, breast, ...)
  expect_refusal(fit(dist = bell_family()), "`dist` must be a name, or the result of `cure_dist")
  expect_refusal(fit("negbin", cure_dist(~ phi * t, start = c(phi = 1))), "both have .*`phi`")
  expect_refusal(fit(bell_family(), method = "sem"), "need the probability of each number")
  expect_refusal(
    fit(bell_family(), method = "em", control = cure_control(missing = "causes")),
    "`missing = \"causes\"` need the probability"
  )
})

test_that("a definition prints its formula and its parameters", {
  expect_output(print(bell_family()), "Custom family: Bell\nG\\(s\\) = exp\\(exp\\(eta")
  expect_output(print(fatigue_dist()), "S\\(t\\) = 1 - pnorm.*alpha +1 +0 +Inf")
})

expect_same_model <- function(own, family, dist, label = toString(own)) {
  data <- choice_data(own, 1500)
  built_in <- choice_fit(own, data)
  custom <- choice_fit(own, data, family = family, dist = dist)
  testthat::expect_identical(custom$status, built_in$status, label = label)
  if (!built_in$status %in% c("converged", "boundary")) {
    return(FALSE)
  }
  summaries <- lapply(list(custom, built_in), function(fit) {
    predicted <- function(...) {
      unlist(predict(fit, data[1:2, ], ..., interval = "wald")[c(".estimate", ".se")])
    }
    values <- c(
      coef(fit), sqrt(diag(vcov(fit))), fit$loglik, predicted(), predicted("survival", c(0.3, 40)),
      predicted("hazard", 2), predicted("rmst", 8), predicted("uncured_quantile", p = 0.5)
    )
    values[!is.na(values)]
  })
  expect_near(summaries[[1]], summaries[[2]], 1e-6 * pmax(abs(summaries[[2]]), 1e-2), label)
  TRUE
}

test_that("each built-in closed form, written again, gives the same fit and predictions", {
  families <- rewritten_families()
  baselines <- rewritten_baselines()
  is_closed <- function(one) one$family %in% names(families) && one$dist %in% names(baselines)
  closed <- withr::with_seed(1, sample(Filter(is_closed, all_choices)))
  pairs <- vapply(closed, function(one) paste(one$family, one$dist), "")
  chosen <- c(closed[!duplicated(pairs)], quick_slice(closed[duplicated(pairs)], 60))
  compared <- vapply(chosen, function(own) {
    expect_same_model(own, families[[own$family]], baselines[[own$dist]])
  }, NA)
  expect_gt(mean(compared), 0.8)
})

test_that("the unit of time, the start and the origin of a covariate change nothing", {
  data <- transform(recurrences(), year = 2000 + age / 10)
  for (name in c("weibull", "lognormal", "gompertz", "gamma")) for (unit in c(1e-3, 1e5)) {
    fit <- function(dist) {
      cure_fit(Surv(years * unit, status) ~ year | rx, data, dist = dist, effect = "aft")
    }
    expect_equal(fit(rewritten_baselines()[[name]])$loglik, fit(name)$loglik, tolerance = 1e-10)
  }
  unbounded <- cure_dist(~ (t / scale)^shape, start = c(shape = 8, scale = 900))
  expect_equal(
    coef(cure_fit(Surv(years, status) ~ 1 | rx, data, dist = unbounded)),
    coef(cure_fit(Surv(years, status) ~ 1 | rx, data)), tolerance = 1e-6
  )
})

test_that("an estimate may lie on a bound at which the formula is a limit", {
  own <- choice("bernoulli", "weibull", link = "log")
  data <- choice_data(own, 2000)
  fit <- choice_fit(own, data, family = rewritten_families()$negbin)
  expect_identical(c(fit$status, coef(fit)[["phi"]]), c("boundary", "0"))
  expect_equal(fit$loglik, choice_fit(own, data, family = "poisson")$loglik)
})

# The log-likelihood of a promotion of `rx` in the incidence part and `sex` on the time.
plain_custom_loglik <- function(b, data, family, dist, link) {
  predictor <- drop(model.matrix(~rx, data) %*% b[1:3])
  solve <- function(x) uniroot(\(e) family$pgf(0, exp(e)) - plogis(-x), c(-9, 4), tol = 1e-14)$root
  if (link == "logit") {
    predictor <- vapply(unique(predictor), solve, 1)[match(predictor, unique(predictor))]
  }
  pace <- exp(-b[4] * data$sex)
  s <- dist$survival(data$years * pace, b[-(1:4)])
  density <- pace * dist$density(data$years * pace, b[-(1:4)])
  sum(log(ifelse(
    data$status == 1, density * family$slope(s, exp(predictor)), family$pgf(s, exp(predictor))
  )))
}

plain_custom <- list(
  bell = list(
    pgf = function(s, eta) exp(exp(eta * s) - exp(eta)),
    slope = function(s, eta) eta * exp(eta * s + exp(eta * s) - exp(eta))
  ),
  # By their series, in which M + 1 has the logarithmic distribution.
  logarithmic = list(
    pgf = function(s, eta) {
      p <- eta / (1 + eta)
      Reduce(\(sum, m) sum * p * s + 1 / (m + 1), 1500:0, 0) * p / log1p(eta)
    },
    slope = function(s, eta) {
      p <- eta / (1 + eta)
      Reduce(\(sum, m) sum * p * s + m / (m + 1), 1500:1, 0) * p^2 / log1p(eta)
    }
  ),
  fatigue = list(
    survival = function(t, b) pnorm((sqrt(b[2] / t) - sqrt(t / b[2])) / b[1]),
    density = function(t, b) {
      dnorm((t - b[2]) / sqrt(t * b[2]) / b[1]) * (t + b[2]) / (2 * b[1] * sqrt(b[2]) * t^1.5)
    }
  ),
  exponentiated = list(
    survival = function(t, b) 1 - pweibull(t, b[1], b[2])^b[3],
    density = function(t, b) b[3] * pweibull(t, b[1], b[2])^(b[3] - 1) * dweibull(t, b[1], b[2])
  )
)

test_that("the vignette's four models agree with likelihoods in plain R", {
  skip_if_not_installed("numDeriv")
  data <- recurrences()
  families <- list(bell = bell_family(), logarithmic = logarithmic_family())
  baselines <- list(fatigue = fatigue_dist(), exponentiated = exponentiated_dist())
  for (family in names(families)) for (dist in names(baselines)) {
    link <- if (dist == "fatigue") "logit" else "log"
    fit <- cure_fit(
      Surv(years, status) ~ sex | rx, data, families[[family]], baselines[[dist]], link = link
    )
    plain <- function(b) {
      plain_custom_loglik(b, data, plain_custom[[family]], plain_custom[[dist]], link)
    }
    derivatives <- numDeriv::genD(plain, coef(fit), method.args = list(d = 0.01, r = 2))
    count <- length(coef(fit))
    information <- matrix(0, count, count)
    information[upper.tri(information, TRUE)] <- -derivatives$D[-(1:count)]
    errors <- sqrt(diag(chol2inv(chol(information))))
    expect_equal(fit$loglik, derivatives$f0, tolerance = 1e-10)
    expect_lt(max(abs(derivatives$D[1:count] * errors)), 1e-3)
    expect_near(sqrt(diag(vcov(fit))), errors, 2e-3 * errors)
  }
})

test_that("a cure fraction that is a limit is right, and simulation follows the curve", {
  model <- cure_model(~ 1 | 1, logarithmic_family(), fatigue_dist(), coef = c(
    "incidence_(Intercept)" = log(4), alpha = 0.8, beta = 2
  ))
  row <- data.frame(x = 1)
  expect_equal(predict(model, row)$.estimate, 0.8 / log(5))
  times <- c(0.5, 2, 8, 5000)
  truth <- plain_custom$logarithmic$pgf(plain_custom$fatigue$survival(times, c(0.8, 2)), 4)
  expect_equal(predict(model, row, "survival", times)$.estimate, truth)
  drawn <- simulate(
    model, seed = 1, newdata = row[rep(1, 4e4), , drop = FALSE], censoring = \(n) rep(1e4, n)
  )
  expect_near(colMeans(outer(drawn[[1]]$time, times, ">")), truth, 0.008)
})

test_that("rounding error in a difference of huge terms is not taken for likelihood", {
  fit <- quietly(cure_fit(
    Surv(recyrs, censrec) ~ 1 | group, breast, bell_family(), exponentiated_dist()
  ))
  expect_near(fit$loglik, quietly(update(fit, link = "logit"))$loglik, 0.05)
})

test_that("a fitted curve that rises brings a warning, and one that levels off a status", {
  data <- recurrences()
  bent <- cure_dist(~ a * t + b * t^2, start = c(a = 1, b = 0.1))
  expect_warning(
    cure_fit(Surv(pmin(years, 3), status * (years < 3)) ~ 1, data, "none", bent),
    "rises after t = ", class = "curefit_warning_curve"
  )
  expect_refusal(cure_model(~1, "none", bent, coef = c(a = 1, b = -0.1)), "rises after t = 5")
  gompertz <- cure_dist(~ a / b * (exp(b * t) - 1), start = c(a = 1, b = 1), lower = c(a = 0))
  plateau <- function(dist) {
    predict(cure_fit(Surv(years, status) ~ 1, data, "none", dist), data[1, ])
  }
  expect_equal(plateau(gompertz)$.estimate, plateau("gompertz")$.estimate, tolerance = 1e-6)
  saturating <- positive_dist(~ a * t / (b + t), start = c(a = 1, b = 1))
  expect_warning(
    cure_fit(Surv(years, status) ~ 1, data, dist = saturating),
    class = "curefit_warning_unidentified"
  )
})

test_that("a custom model takes every method and verb that the built-in one does", {
  data <- transform(recurrences()[1:500, ], centre = id %% 25, entry = pmin(years / 4, 0.1))
  custom <- list(family = rewritten_families()$negbin, dist = rewritten_baselines()$lognormal)
  both <- function(action, formula = Surv(years, status) ~ node4 | rx, ..., tolerance = 1e-5) {
    values <- lapply(list(custom, list(family = "negbin", dist = "lognormal")), function(choices) {
      fit <- quietly(do.call(cure_fit, c(list(formula, data, link = "logit"), choices, list(...))))
      withr::with_seed(1, unname(unlist(Filter(is.numeric, as.list(quietly(action(fit)))))))
    })
    expect_gt(length(values[[2]]), 0)
    expect_equal(values[[1]], values[[2]], tolerance = tolerance, label = deparse1(body(action)))
  }
  held <- c(phi = 0.7)
  both(\(fit) coef(fit), method = "em", fixed = held, tolerance = 1e-3)
  both(\(fit) coef(fit), penalty = "firth", fixed = held)
  both(\(fit) coef(fit), prior = list(phi ~ gamma(4, 4), sdlog ~ lognormal(0, 1)))
  both(\(fit) vcov(fit), Surv(entry, years, status) ~ strata(sex) | rx + (1 | centre), fixed = held)
  both(\(fit) vcov(fit), anc = list(sdlog = ~sex), cluster = quote(centre), fixed = held)
  both(\(fit) confint(fit, "sdlog", method = "profile"), fixed = held, tolerance = 1e-3)
  both(\(fit) profile(fit, "phi", c(0, 1, 3)))
  both(\(fit) anova(fit, update(fit, fixed = NULL)), fixed = c(phi = 0))
  both(\(fit) drop1(fit), fixed = held)
  both(\(fit) residuals(fit), fixed = held)
  both(\(fit) cure_average(fit, by = ~rx, type = "rmst", times = 5), fixed = held, tolerance = 1e-4)
  both(\(fit) cure_boot(fit, 10)$coefficients, fixed = held)
  both(\(fit) simulate(fit)[[1]][c("time", "status")], fixed = held)
  both(\(fit) cure_forecast(fit, 2, nsim = 50), fixed = held)
  both(\(fit) summary(cure_study(fit, nsim = 5)), fixed = held, tolerance = 1e-3)
})

test_that("a posterior, a path and a ranking take custom choices", {
  data <- recurrences()
  bell <- bell_family()
  fit <- cure_fit(Surv(years, status) ~ 1 | rx, data, bell, fatigue_dist())
  posterior <- cure_bayes(fit$formula, data, bell, fatigue_dist(), chains = 2, iter = 500, seed = 1)
  expect_near(coef(posterior), coef(fit), 0.5 * sqrt(diag(vcov(fit))))
  path <- cure_path(fit$formula, data, bell, fatigue_dist(), folds = 0)
  expect_near(coef(path, lambda = min(path$lambda)), coef(fit), 0.01)
  ranking <- cure_compare(
    fit, family = list(bell, "poisson"), dist = list(fatigue_dist(), w = "weibull")
  )
  expect_setequal(
    ranking$model, outer(c("Bell", "poisson"), c("Birnbaum-Saunders", "w"), paste, sep = ", ")
  )
  expect_equal(ranking$loglik[ranking$model == "Bell, w"], update(fit, dist = "weibull")$loglik)
  expect_equal(eval(attr(ranking, "fits")[["Bell, w"]]$call)$family, bell)
  expect_refusal(anova(fit, update(fit, family = "com-poisson")), "can't tell whether \"Bell\"")
})

test_that("two definitions with one name are two models", {
  first <- positive_dist(~ a * t, start = c(a = 1), name = "mine")
  second <- positive_dist(~ a * t^2, start = c(a = 1), name = "mine")
  fit <- cure_fit(Surv(years, status) ~ 1, recurrences(), dist = first)
  expect_equal(fit$loglik, update(fit, dist = "exponential")$loglik)
  expect_equal(
    update(fit, dist = second)$loglik, update(fit, dist = "weibull", fixed = c(shape = 2))$loglik
  )
  expect_refusal(anova(fit, update(fit, . ~ rx, dist = second)), "can't tell")
  folder <- withr::local_tempdir()
  study <- function(dist) {
    cure_study(fit, fits = list(one = list(dist = dist)), nsim = 2, checkpoint = folder, seed = 1)
  }
  expect_identical(summary(expect_no_warning(study(first))), summary(study(first)))
  expect_refusal(study(second), "fits")
})

test_that("a saved fit and a study's worker need nothing but the object", {
  skip_if_not_installed("callr")
  fit <- local({
    large <- runif(1e6)
    cure_fit(Surv(recyrs, censrec) ~ 1 | group, curefit::breast, bell_family(), cure_dist(
      ~ (t / a)^2, start = c(a = 1)
    ))
  })
  expect_lt(length(serialize(fit$dist, NULL)), 5000)
  use <- function(fit) {
    study <- curefit::cure_study(fit, nsim = 3, seed = 1)
    list(stats::predict(fit, curefit::breast[1, ]), summary(study))
  }
  expect_equal(callr::r(`environment<-`(use, globalenv()), list(fit)), use(fit))
})

test_that("joined causes take a custom baseline", {
  data <- transform(survival::mgus2, time = ifelse(pstat == 1, ptime, futime))
  data$event <- factor(ifelse(data$pstat == 1, 1, 2 * data$death), 0:2, c("censored", "a", "b"))
  joined <- function(dist) {
    cure_fit(
      Surv(time, event) ~ sex, data, "none", dist, "ph", join = "clayton", fixed = c(tau = 0.2)
    )
  }
  expect_near(coef(joined(rewritten_baselines()$weibull)), coef(joined("weibull")), 1e-3)
  expect_error(joined(positive_dist(~ t / tau, start = c(tau = 1))), "named `tau`")
})
