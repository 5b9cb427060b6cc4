data <- with_visits(partner_data())
first <- data[1:200, ]
held_out <- data[201:300, ]
new_value <- function(fit, rows = held_out) as.numeric(logLik(fit, newdata = rows))

test_that("logLik(newdata) is that of the new rows, however they were seen", {
  survival <- function(t, fit) known_survival(t, held_out$x, coef(fit))
  terms <- function(fit, background = 0) {
    own <- survival(held_out$time, fit)
    density <- known_density(held_out$time, held_out$x, coef(fit))
    log(ifelse(held_out$status == 1, density + background * own, own))
  }
  fit <- cure_fit(Surv(time, status) ~ x, first, subset = noise > -1)
  expect_equal(new_value(fit), sum(terms(fit)))
  censored <- held_out$status == 0
  expect_equal(new_value(fit, held_out[censored, ]), sum(terms(fit)[censored]))
  fit <- cure_fit(Surv(time, status) ~ x, first, weights = w - 1, bhazard = centre / 900)
  expect_equal(new_value(fit), sum((held_out$w - 1) * terms(fit, held_out$centre / 900)))
  expect_equal(nobs(logLik(fit, newdata = held_out)), sum(held_out$w - 1))
  fit <- cure_fit(Surv(time / 4, time, status) ~ x, first)
  expect_equal(new_value(fit), sum(terms(fit) - log(survival(held_out$time / 4, fit))))
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ x, first)
  ends <- ifelse(is.finite(held_out$right), survival(held_out$right, fit), 0)
  expect_equal(new_value(fit), sum(log(survival(held_out$left, fit) - ends)))
})

test_that("new rows use the fit's knots, bases and levels", {
  fits <- quietly(list(
    cure_fit(Surv(time, status) ~ poly(x, 2) | arm + scale(x), data, dist = "spline"),
    cure_fit(Surv(time, status) ~ x | 1 | arm, data, "poisson", "piecewise-constant"),
    cure_fit(Surv(time, status, type = "left") ~ x, data, fixed = known),
    edge_fit()
  ))
  for (fit in fits) {
    halves <- split(fit$data, seq_len(nrow(fit$data)) %% 2)
    expect_equal(sum(vapply(halves, new_value, 1, fit = fit)), fit$loglik)
  }
})

test_that("new rows that can't have a likelihood are named", {
  fit <- cure_fit(Surv(time, status) ~ x, first)
  holed <- transform(held_out, x = replace(x, 2, NA), time = replace(time, 5, NA))
  expect_warning(found <- new_value(fit, holed), "leaves out rows 2, 5")
  expect_equal(found, new_value(fit, held_out[-c(2, 5), ]))
  expect_refusal(new_value(fit, held_out["x"]), "no column `time`")
  expect_refusal(new_value(fit, transform(held_out, time = -time)), "negative time")
  expect_refusal(new_value(fit, held_out[0, ]), "no rows")
  expect_refusal(new_value(update(fit, dist = "cox")), "spline")
  expect_refusal(new_value(update(fit, weights = first$w), data[101:300, ]), "can't give `weights`")
})

test_that("fitted() is each row's chance of cure", {
  data$x[3] <- NA
  fit <- cure_fit(Surv(time, status) ~ x, data, na.action = na.exclude)
  expect_equal(fitted(fit), setNames(known_cure(data$x, coef(fit)), 1:300))
  expect_refusal(fitted(fit, newdata = data), "predict")
})
