# Rows with the same covariates share work. An offset too small to matter makes every row differ.

data <- with_visits(known_data(1000))
data <- transform(data,
  dust = 1e-30 * x, entry = time * rep_len(c(0, 0.3, 0.6), 1000), rate = 0.01 * exp(0.2 * x),
  count = rep_len(1:3, 1000)
)

expect_as_if_unlike <- function(response, ...) {
  fits <- lapply(list(quote(arm), quote(arm + offset(dust))), function(latency) {
    formula <- eval(bquote(.(response) ~ .(latency) | arm))
    quietly(do.call(cure_fit, list(formula, quote(data), ...)))
  })
  testthat::expect_equal(fits[[1]]$loglik, fits[[2]]$loglik, tolerance = 1e-9)
  testthat::expect_equal(coef(fits[[1]]), coef(fits[[2]]), tolerance = 1e-4)
  testthat::expect_equal(vcov(fits[[1]]), vcov(fits[[2]]), tolerance = 1e-4)
  robust <- lapply(fits, vcov, type = "robust")
  testthat::expect_equal(robust[[1]], robust[[2]], tolerance = 1e-4)
}

test_that("sharing changes nothing in any family or baseline", {
  right <- quote(Surv(time, status))
  for (family in c("poisson", "negbin", "com-poisson")) expect_as_if_unlike(right, family)
  for (dist in c("lognormal", "gengamma", "gompertz", "piecewise-linear", "spline")) {
    expect_as_if_unlike(right, dist = dist)
  }
  expect_as_if_unlike(right, dist = "gamma", anc = list(shape = ~arm))
})

test_that("nor under any design or method", {
  right <- quote(Surv(time, status))
  expect_as_if_unlike(quote(Surv(left, right, type = "interval2")))
  expect_as_if_unlike(quote(Surv(entry, time, status)), weights = quote(count))
  expect_as_if_unlike(right, bhazard = quote(rate), method = "em")
  expect_as_if_unlike(right, penalty = "firth", cluster = quote(round(20 * x)))
  expect_as_if_unlike(right, "poisson", method = "em", control = list(missing = "causes"))
})
