subject <- data.frame(x = 0.4, z = 0.5, w = -0.3)

# Each type from the plain survival function, with `at` its time or probability.
plain_prediction <- function(one, b, type, at) {
  survival <- plain_survival(one, b, subject)
  cure <- survival(Inf)
  uncured <- function(t) (survival(t) - cure) / (1 - cure)
  area <- function(f, end) integrate(f, 0, end, rel.tol = 1e-11)$value
  root <- function(f) uniroot(function(t) 1 - f(t) - at, c(1e-3, 50), tol = 1e-14)$root
  pgf <- function(s) plain_families[[one$family]][[2]](s, plain_eta(one, b, subject), b["phi"])
  unname(switch(type,
    cure = cure, survival = survival(at), cumhaz = -log(survival(at)),
    density = -plain_slope(survival, at, 0.003),
    hazard = -plain_slope(survival, at, 0.003) / survival(at),
    rmst = area(survival, at), quantile = root(survival), cure_given_survival = cure / survival(at),
    causes = plain_active(one, b, subject) * plain_slope(pgf, 1, 0.001),
    uncured_survival = uncured(at), uncured_hazard = -plain_slope(uncured, at, 0.003) / uncured(at),
    uncured_quantile = root(uncured), uncured_mean = area(uncured, Inf)
  ))
}

axes <- list(
  cure = NULL, causes = NULL, uncured_mean = NULL, quantile = list(p = 0.2),
  uncured_quantile = list(p = 0.7)
)
timed <- c(
  "survival", "cumhaz", "density", "hazard", "rmst", "cure_given_survival", "uncured_survival",
  "uncured_hazard"
)
axes[timed] <- list(list(times = 1.7))

test_that("each type and its standard error agree with an independent calculation", {
  skip_if_not_installed("numDeriv")
  cases <- list(
    choice(), choice("com-poisson", "lognormal", "aft"), choice("negbin", "gamma", "po", "log"),
    choice("lb-poisson", "gengamma", "aft", "log", TRUE), choice("poisson", "piecewise-linear"),
    choice("geometric", "spline", "po", "probit")
  )
  for (one in cases) {
    fit <- choice_fit(one, choice_data(one, 4000, seed = 3))
    expect_identical(fit$status, "converged")
    for (type in names(axes)) {
      value <- function(b) {
        plain_prediction(one, setNames(b, names(coef(fit))), type, unlist(axes[[type]]))
      }
      slope <- numDeriv::grad(value, coef(fit), method.args = list(d = 1e-2, r = 2))
      found <- do.call(predict, c(list(fit, subject, type), axes[[type]]))
      label <- paste(one$family, type)
      expect_equal(found$.estimate, value(coef(fit)), tolerance = 1e-7, label = label)
      expect_equal(
        found$.se, sqrt(c(slope %*% vcov(fit) %*% slope)), tolerance = 1e-4, label = label
      )
      expect_true(found$.lower < found$.estimate && found$.estimate < found$.upper, label = label)
    }
  }
})

test_that("times from 0 to the far tail give no NaN", {
  check <- function(one, fit, type, interval) {
    times <- c(0, 1e-9, 1, 1e3, 1e7, Inf)
    found <- quietly(predict(fit, subject, type, times, interval = interval))
    values <- as.matrix(found[c(".estimate", ".se", ".lower", ".upper")])
    label <- paste(c(one, type), collapse = " ")
    expect_false(anyNA(found$.estimate) || any(is.nan(values)), label = label)
    expect_true(all(values >= 0, na.rm = TRUE), label = label)
  }
  for (one in some_choices(40, seed = 5)) {
    fit <- choice_fit(one)
    for (type in timed) check(one, fit, type, "wald")
  }
  for (one in list(choice(), choice("poisson", "loglogistic", "po", "log"))) {
    fit <- choice_fit(one, choice_data(one, 150))
    for (type in timed) check(one, fit, type, "profile")
  }
})

fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)

test_that("rows follow newdata, times vary fastest, and a row with NA stays", {
  found <- predict(fit, data.frame(group = c("Poor", NA, "Good")), "survival", c(Inf, 0, 2))
  expect_named(found, c(".row", "group", ".time", ".estimate", ".se", ".lower", ".upper"))
  expect_identical(found$.row, rep(1:3, each = 3))
  expect_identical(found$.time, rep(c(Inf, 0, 2), 3))
  expect_identical(is.na(found$.estimate), found$.row == 2)
  expect_equal(found$.estimate[1:2], c(predict(fit, data.frame(group = "Poor"))$.estimate, 1))
  expect_identical(nrow(predict(fit, breast[0, ])), 0L)
  expect_identical(predict(fit, breast[1, ], "quantile", p = c(0, 0.999))$.estimate, c(0, Inf))
})

test_that("one row gives what it gave among all rows, whatever the terms", {
  data <- known_data(300)
  data$k <- rep(1:3, 100)
  formulas <- list(
    Surv(time, status) ~ splines::ns(x, 2) | poly(x, 2), Surv(time, status) ~ scale(x) | factor(k),
    Surv(time, status) ~ 1 | splines::ns(scale(x), 2) + log(scale(k) + 5),
    Surv(time, status) ~ I(x - mean(x)) + offset(k / 10) | arm * x
  )
  for (formula in formulas) {
    fit <- cure_fit(formula, data)
    alone <- predict(fit, data[5, c("x", "k", "arm")], "survival", 2)
    expect_equal(alone[c(".estimate", ".se")], predict(fit, NULL, "survival", 2)[5, names(alone)][
      c(".estimate", ".se")
    ], ignore_attr = TRUE)
  }
  expect_refusal(predict(cure_fit(Surv(time, status) ~ rank(x), data), data[1:2, ]), "all the rows")
})

test_that("under a Cox baseline, the last of the uncured fails at the last event", {
  found <- predict(update(fit, dist = "cox"), breast[1, ], "uncured_quantile", p = 1)
  expect_identical(found$.estimate, max(breast$recyrs[breast$censrec == 1]))
})

test_that("a bad request names its cause", {
  expect_refusal(predict(fit, data.frame(group = "Por")), "\"Por\".*\n.*Did you mean \"Poor\"")
  expect_refusal(predict(fit, data.frame(grp = "Poor")), "no column `group`")
  expect_refusal(predict(fit, type = "survivl"), "Did you mean \"survival\"")
  expect_refusal(predict(fit, type = "survival"), "needs `times`")
  expect_refusal(predict(fit, type = "survival", times = -1), "from 0")
  expect_refusal(predict(fit, times = 2), "no meaning")
  expect_refusal(predict(fit, levl = 0.9), "Did you mean `level`")
  expect_refusal(predict(fit, type = "survival", times = seq_len(2e5)), "the limit is")
})
