test_that("the mass is that of the series", {
  for (phi in c(0.3, 1, 2.5)) {
    mass <- 1.5^(0:40) / factorial(0:40)^phi / plain_series(1.5, phi)
    expect_equal(dcompois(0:40, 1.5, phi), mass, tolerance = 1e-12)
    expect_equal(pcompois(0:40, 1.5, phi), cumsum(mass), tolerance = 1e-12)
  }
})

test_that("the special cases are R's own distributions, far into the tails", {
  x <- c(0, 1, 7, 90, 800, 5000)
  for (eta in c(0.01, 3, 700)) {
    expect_equal(dcompois(x, eta, 1, log = TRUE), dpois(x, eta, log = TRUE), tolerance = 1e-11)
    expect_equal(pcompois(x, eta, 1, FALSE, TRUE), ppois(x, eta, FALSE, TRUE), tolerance = 1e-10)
    expect_equal(qcompois(c(0, 0.01, 0.5, 0.999, 1), eta, 1), qpois(c(0, 0.01, 0.5, 0.999, 1), eta))
  }
  expect_equal(dcompois(x, 0.999, 0), dgeom(x, 0.001))
  expect_equal(dcompois(0:2, 3, Inf), dbinom(0:2, 1, 0.75))
})

test_that("draws follow the mass and the seed", {
  set.seed(1)
  draws <- rcompois(20000, 2, 0.5)
  expected <- c(dcompois(0:11, 2, 0.5), pcompois(11, 2, 0.5, FALSE))
  expect_gt(chisq.test(tabulate(pmin(draws, 12) + 1), p = expected)$p.value, 0.01)
  set.seed(1)
  expect_identical(rcompois(20000, 2, 0.5), draws)
})

test_that("odd arguments are treated as R treats them", {
  expect_identical(dcompois(c(a = -1, b = NA, c = Inf), 1, 1), c(a = 0, b = NA, c = 0))
  expect_identical(dcompois(numeric(), 1, 1), numeric())
  expect_warning(expect_identical(dcompois(0.5, 1, 1), 0), "non-integer")
  expect_warning(expect_identical(dcompois(1, c(-1, 2), c(1, 0)), c(NaN, NaN)), "NaNs")
  expect_refusal(dcompois(1, 1e6, 0.01), "COM-Poisson")
})

test_that("counts past the largest integer keep their probabilities", {
  x <- c(8e15, 1e16, 1.9e19, 1e21, 1e300)
  expect_equal(dcompois(x, 5, 1, log = TRUE) / dpois(x, 5, log = TRUE), rep(1, 5))
  expect_equal(pcompois(x, 5, 1, FALSE, TRUE) / ppois(x, 5, FALSE, TRUE), rep(1, 5))
  expect_equal(dcompois(x, 0.5, 0, log = TRUE) / dgeom(x, 0.5, log = TRUE), rep(1, 5))
  for (phi in c(0.5, 1, 3, Inf)) {
    far <- c(x, .Machine$double.xmax)
    expect_identical(c(pcompois(far, 5, phi), dcompois(far, 5, phi)), rep(c(1, 0), each = 6))
  }
  expect_equal(qcompois(-1e22, 0.5, 0, FALSE, TRUE), qgeom(-1e22, 0.5, FALSE, TRUE))
})
