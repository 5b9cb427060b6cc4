by_group <- Surv(recyrs, censrec) ~ group

test_that("knots follow their rule, and bad ones are refused", {
  with_knots <- function(knots, dist = "piecewise-linear") {
    quietly(cure_fit(by_group, breast, dist = dist, knots = knots))
  }
  events <- breast$recyrs[breast$censrec == 1]
  expect_near(with_knots(NULL)$knots, c(0, quantile(events, 1:3 / 3)), 0.01)
  expect_equal(range(with_knots(NULL, "spline")$knots), range(events))
  curved <- with_knots(cure_knots(2, "curvature"))$knots
  # The hazard of these data peaks in the second year.
  expect_true(curved[2] > 1 && curved[2] < 2.5)
  expect_refusal(with_knots(c(0, 3, 2)), "not sorted")
  expect_refusal(with_knots(c(0, 2, 2, 5)), "repeated")
  expect_refusal(with_knots(c(1, 2, 5)), "before the first knot")
  expect_refusal(with_knots(c(0, 2, 8, 9)), "at risk")
  expect_refusal(with_knots(seq(0, 5, length.out = 60)), "at most")
  expect_refusal(with_knots(0:3, "weibull"), "has none")
})

test_that("a piecewise-constant hazard with no cure is events over exposure", {
  knots <- c(0, 1, 3, 6)
  fit <- cure_fit(Surv(recyrs, censrec) ~ 1, breast,
    dist = "piecewise-constant", knots = knots, fixed = c("incidence_(Intercept)" = 40)
  )
  ends <- c(0, 1, 3, Inf)
  exposure <- vapply(1:3, \(k) sum(pmax(pmin(breast$recyrs, ends[k + 1]) - ends[k], 0)), 1)
  events <- c(table(cut(breast$recyrs[breast$censrec == 1], ends)))
  expect_near(coef(fit)[-1], events / exposure, 1e-7)
})

test_that("a hazard of 0 is a boundary, but in the last piece it leaves the cure open", {
  data <- known_data(400)
  gapped <- transform(data, time = time + (time > 1))
  fit <- cure_fit(Surv(time, status) ~ 1, gapped, dist = "piecewise-constant", knots = c(0:2, 5))
  expect_identical(c(fit$status, coef(fit)[["psi2"]]), c("boundary", 0))
  expect_identical(names(which(is.na(diag(vcov(fit))))), "psi2")
  expect_output(print(fit), "boundary, at psi2 = 0")
  last <- max(data$time[data$status == 1])
  expect_warning(
    update(fit, data = data, knots = c(0, 1, last, 9.9)), "cure fraction is not identified",
    class = "curefit_warning_unidentified"
  )
})
