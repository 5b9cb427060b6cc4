data <- transform(partner_data(), time = ceiling(time * 10) / 10)

test_that("the numbers at risk and the censoring marks are survfit's", {
  fit <- cure_fit(Surv(time, status) ~ arm, data, weights = w)
  drawn <- plot(fit, risk_table = TRUE)
  expect_draws(drawn)
  counts <- Find(\(layer) "at_risk" %in% names(layer$data), drawn$layers)$data
  reference <- survival::survfit(Surv(time, status) ~ arm, data, weights = w)
  expect_equal(counts$at_risk, summary(reference, unique(counts$time), extend = TRUE)$n.risk)
  marks <- own_layer(drawn, "GeomPoint")
  is_marked <- reference$n.censor > 0
  expect_equal(marks$time, reference$time[is_marked])
  expect_equal(marks$estimate, reference$surv[is_marked])
  expect_null(own_layer(plot(fit, censor_marks = FALSE), "GeomPoint"))
})

test_that("those who have not entered are not at risk", {
  data$entry <- data$time * rep(c(0, 0.3, 0.6), 100)
  drawn <- plot(cure_fit(Surv(entry, time, status) ~ 1, data), times = c(1, 6), risk_table = TRUE)
  counts <- Find(\(layer) "at_risk" %in% names(layer$data), drawn$layers)$data
  expect_equal(counts$at_risk, vapply(1:6, \(t) sum(data$entry < t & data$time >= t), 1))
})

test_that("many censoring times are marked only on request", {
  fit <- cure_fit(Surv(time, status) ~ 1, known_data(2000))
  expect_null(own_layer(plot(fit), "GeomPoint"))
  expect_identical(nrow(own_layer(plot(fit, censor_marks = TRUE), "GeomPoint")), 500L)
})

test_that("a table or marks with no subjects to count are refused", {
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ 1, with_visits(data))
  expect_refusal(plot(fit, risk_table = TRUE), "interval censoring")
  expect_refusal(plot(fit, censor_marks = TRUE), "interval censoring")
  expect_refusal(plot(fit, "hazard", risk_table = TRUE), "no meaning")
  expect_refusal(plot(fit, newdata = data[1, ], risk_table = TRUE), "together")
})

test_that("a plot of cumulative incidence has survfit's numbers at risk", {
  rows <- known_data(300)
  rows$cause <- factor(rows$status * (1 + (rows$x > 0)), 0:2, c("censored", "a", "b"))
  drawn <- plot(cure_fit(Surv(time, cause) ~ arm, rows), "risk", by = ~arm, risk_table = TRUE)
  counts <- own_layer(drawn, "GeomText")
  curves <- survival::survfit(Surv(time, status) ~ arm, rows)
  expect_equal(counts$at_risk, summary(curves, unique(counts$time), extend = TRUE)$n.risk)
  expect_draws(drawn)
})
