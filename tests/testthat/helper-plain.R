# Every model in plain R, from its definition and with R's own distributions, to test against.

plain_spline <- function(survival) {
  list(c(gamma0 = -0.4, gamma1 = 1.5, gamma2 = 0.03), knots = c(0.1, 1, 4), function(t, b) {
    cube <- function(knot) pmax(log(t / knot), 0)^3
    share <- log(4) / log(40)
    curved <- cube(1) - share * cube(0.1) - (1 - share) * cube(4)
    survival(b[[1]] + b[[2]] * log(t) + b[[3]] * curved)
  })
}

plain_baselines <- list(
  weibull = list(c(shape = 1.4, scale = 1.5), function(t, b) pweibull(t, b[[1]], b[[2]], FALSE)),
  exponential = list(c(rate = 0.7), function(t, b) pexp(t, b[[1]], FALSE)),
  lognormal = list(c(meanlog = 0.2, sdlog = 0.8), function(t, b) plnorm(t, b[[1]], b[[2]], FALSE)),
  loglogistic = list(c(shape = 2.5, scale = 1.2), function(t, b) 1 / (1 + (t / b[[2]])^b[[1]])),
  gamma = list(c(shape = 1.7, rate = 1.1), function(t, b) {
    pgamma(t, b[[1]], b[[2]], lower.tail = FALSE)
  }),
  gengamma = list(c(mu = 0.2, sigma = 0.7, Q = 0.6), function(t, b) {
    q <- b[[3]]
    pgamma(exp(q * (log(t) - b[[1]]) / b[[2]]) / q^2, 1 / q^2, lower.tail = q < 0)
  }),
  genf = list(c(mu = 0.2, sigma = 0.7, Q = 0.4, P = 0.8), function(t, b) {
    delta <- sqrt(b[[3]]^2 + 2 * b[[4]])
    df <- 4 / (delta^2 + c(1, -1) * b[[3]] * delta)
    pf(exp(delta * (log(t) - b[[1]]) / b[[2]]), df[1], df[2], lower.tail = FALSE)
  }),
  gompertz = list(c(shape = 0.2, rate = 0.5), function(t, b) {
    exp(-b[[2]] * expm1(b[[1]] * t) / b[[1]])
  }),
  "piecewise-linear" = list(c(psi0 = 0.3, psi1 = 0.9, psi2 = 0.6), knots = c(0, 1, 3), \(t, b) {
    first <- pmin(t, 1)
    second <- pmin(t, 3) - first
    exp(-b[[1]] * first - (b[[2]] - b[[1]]) * first^2 / 2 - b[[2]] * second -
          (b[[3]] - b[[2]]) * second^2 / 4 - b[[3]] * pmax(t - 3, 0))
  }),
  "piecewise-constant" = list(c(psi1 = 0.5, psi2 = 0.9), knots = c(0, 1, 3), function(t, b) {
    exp(-b[[1]] * pmin(t, 1) - b[[2]] * pmax(t - 1, 0))
  }),
  spline = plain_spline(function(value) exp(-exp(value))),
  "spline-odds" = plain_spline(function(value) plogis(-value)),
  "spline-normal" = plain_spline(function(value) pnorm(-value))
)

plain_series <- function(a, phi) vapply(a, function(a) sum(a^(0:120) / factorial(0:120)^phi), 1)

plain_families <- list(
  bernoulli = list(NULL, function(s, eta, phi) (1 + eta * s) / (1 + eta)),
  poisson = list(NULL, function(s, eta, phi) exp(-eta * (1 - s))),
  geometric = list(NULL, function(s, eta, phi) 1 / (1 + eta * (1 - s))),
  negbin = list(c(phi = 0.6), function(s, eta, phi) {
    if (phi == 0) exp(-eta * (1 - s)) else (1 + phi * eta * (1 - s))^(-1 / phi)
  }),
  "com-poisson" = list(c(phi = 0.6), function(s, eta, phi) {
    plain_series(eta * s, phi) / plain_series(eta, phi)
  }),
  "ew-poisson" = list(c(phi = 0.3), function(s, eta, phi) exp(-eta * exp(phi) * (1 - s))),
  "lb-poisson" = list(NULL, function(s, eta, phi) s * exp(-eta * (1 - s))),
  none = list(NULL, function(s, eta, phi) s)
)

# Every combination that the design allows.
all_choices <- local({
  grid <- expand.grid(
    family = names(plain_families), link = c("logit", "probit", "cloglog", "log"),
    dist = names(plain_baselines), effect = c("ph", "aft", "po", "probit"),
    destructive = c(FALSE, TRUE), stringsAsFactors = FALSE
  )
  grid <- grid[!grid$family %in% c("ew-poisson", "lb-poisson") | grid$link == "log", ]
  grid <- grid[grid$family != "lb-poisson" | grid$destructive, ]
  grid$link[grid$family == "none"] <- "none"
  grid <- unique(grid[grid$family != "none" | !grid$destructive, ])
  lapply(seq_len(nrow(grid)), function(k) as.list(grid[k, ]))
})

some_choices <- function(count, seed = 1) withr::with_seed(seed, sample(all_choices, count))

choice <- function(family = "bernoulli", dist = "weibull", effect = "ph", link = "logit",
                   destructive = FALSE) {
  list(family = family, link = link, dist = dist, effect = effect, destructive = destructive)
}

plain_coefficients <- function(choice) {
  c(
    if (!choice$family %in% c("ew-poisson", "none")) c("incidence_(Intercept)" = 0.3),
    if (choice$family != "none") c(incidence_z = 0.5),
    if (choice$destructive) c("activation_(Intercept)" = 0.4, activation_w = 0.8),
    latency_x = 0.4, plain_baselines[[choice$dist]][[1]], plain_families[[choice$family]][[1]]
  )
}

plain_eta <- function(choice, b, data) {
  if (choice$family == "none") {
    return(NA)
  }
  predictor <- sum(b["incidence_(Intercept)"], na.rm = TRUE) + b[["incidence_z"]] * data$z
  if (choice$link == "log") {
    return(exp(predictor))
  }
  none <- 1 - binomial(choice$link)$linkinv(predictor)
  pgf <- plain_families[[choice$family]][[2]]
  solve <- function(none) {
    uniroot(function(eta) pgf(0, eta, b["phi"]) - none, c(0, 5), extendInt = "downX", tol = 1e-15)
  }
  vapply(unique(none), function(none) solve(none)$root, 1)[match(none, unique(none))]
}

plain_active <- function(choice, b, data) {
  if (choice$destructive) plogis(
    b[["activation_(Intercept)"]] + b[["activation_w"]] * data$w
  ) else 1
}

# S_pop as a function of time, which is recycled against the rows of `data`.
plain_survival <- function(choice, b, data) {
  baseline <- plain_baselines[[choice$dist]]
  own <- function(t) baseline[[length(baseline)]](t, b[names(baseline[[1]])])
  ratio <- exp(b[["latency_x"]] * data$x)
  eta <- plain_eta(choice, b, data)
  function(t) {
    cause <- switch(choice$effect,
      ph = own(t)^ratio, aft = own(t / ratio), po = ratio * own(t) / (1 - own(t) + ratio * own(t)),
      probit = pnorm(qnorm(own(t)) + log(ratio))
    )
    cause[t == Inf] <- 0
    s <- 1 - plain_active(choice, b, data) * (1 - cause)
    unname(plain_families[[choice$family]][[2]](s, eta, b["phi"]))
  }
}

plain_slope <- function(f, t, h = 1e-4 * t) {
  (8 * (f(t + h) - f(t - h)) - f(t + 2 * h) + f(t - 2 * h)) / (12 * h)
}

# Each row's log-likelihood, for right-censored data.
plain_logliks <- function(choice, b, data) {
  survival <- plain_survival(choice, b, data)
  log(ifelse(data$status == 1, -plain_slope(survival, data$time), survival(data$time)))
}

choice_arguments <- function(choice, response = "Surv(time, status)") {
  incidence <- switch(choice$family, "ew-poisson" = "0 + z", none = NULL, "z")
  sides <- paste(c("x", incidence, if (choice$destructive) "w"), collapse = " | ")
  c(
    list(formula = as.formula(paste(response, "~", sides), globalenv())),
    choice[c("family", "dist", "effect", "link")],
    list(knots = plain_baselines[[choice$dist]]$knots)
  )
}

choice_model <- function(choice, b = plain_coefficients(choice)) {
  do.call(cure_model, c(choice_arguments(choice, ""), list(coef = b)))
}

choice_data <- function(choice, n = 400, seed = 1) {
  set.seed(seed)
  subjects <- data.frame(x = rnorm(n), z = sample(c(-1, 0.5, 1), n, TRUE), w = rnorm(n))
  simulate(choice_model(choice), newdata = subjects, censoring = \(n) runif(n, 0, 10))[[1]]
}

choice_fit <- function(choice, data = choice_data(choice), ..., response = "Surv(time, status)") {
  arguments <- utils::modifyList(choice_arguments(choice, response), list(...))
  suppressWarnings(do.call(cure_fit, c(arguments, list(data = data))), classes = "curefit_warning")
}

# Of a grid that is slow, every `step`-th case; with CUREFIT_ALL_TESTS=true, all of them.
quick_slice <- function(cases, step, first = 1) {
  if (Sys.getenv("CUREFIT_ALL_TESTS") == "true") step <- 1
  cases[(seq_along(cases) - first) %% step == 0]
}

expect_refusal <- function(call, pattern) {
  testthat::expect_error(call, pattern, class = "curefit_error")
}

expect_near <- function(actual, expected, within, label = NULL) {
  testthat::expect_length(actual, length(expected))
  testthat::expect_lt(max(abs(actual - expected) / within), 1, label = label)
}

expect_same_fit <- function(actual, expected, tolerance = 1e-7) {
  parts <- function(fit) list(unname(coef(fit)), unname(vcov(fit)), fit$loglik, fit$status)
  testthat::expect_equal(parts(actual), parts(expected), tolerance = tolerance)
}
