test_that("standardised predictions and contrasts have the delta method's errors", {
  skip_if_not_installed("numDeriv")
  one <- choice("geometric", "lognormal", "aft")
  data <- transform(choice_data(one), weight = rep(1:2, 200))
  fit <- choice_fit(one, data, weights = quote(weight))
  for (type in c("cure", "survival", "rmst")) {
    means <- function(b) {
      vapply(c(-1, 0.5), function(level) {
        survival <- plain_survival(one, setNames(b, names(coef(fit))), transform(data, z = level))
        mean <- Vectorize(function(t) weighted.mean(survival(rep(t, 400)), data$weight))
        switch(type, cure = mean(Inf), survival = mean(2), rmst = integrate(mean, 0, 2)$value)
      }, 1)
    }
    contrasts <- list(none = identity, difference = diff, ratio = function(m) m[2] / m[1])
    for (name in names(contrasts)) {
      value <- function(b) contrasts[[name]](means(b))
      slope <- numDeriv::jacobian(value, coef(fit), method.args = list(r = 2))
      found <- cure_average(fit, list(z = c(-1, 0.5)), type, if (type != "cure") 2, name)
      expect_equal(found$.estimate, value(coef(fit)), tolerance = 1e-5)
      expect_equal(found$.se, sqrt(diag(slope %*% vcov(fit) %*% t(slope))), tolerance = 1e-4)
      expect_true(all(found$.lower < found$.estimate & found$.estimate < found$.upper))
    }
  }
  expect_refusal(cure_average(fit, "x"), "different values")
  expect_refusal(cure_average(fit, "zz"), "not a variable")
  expect_refusal(cure_average(fit, contrast = "ratio"), "two levels")
})
