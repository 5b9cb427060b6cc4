test_that("the statistics match a count by hand", {
  # The plateau runs from 6 to 9, so the events in (3, 6] count: those at 4, 5, 6 and 6.
  d <- data.frame(t = c(9, 1, 3, 4, 4.5, 5, 6, 6, 6, 7), d = c(0, 1, 1, 1, 0, 1, 1, 1, 0, 0))
  found <- cure_followup(Surv(t, d) ~ 1, d)
  expect_s3_class(found, "data.frame")
  expect_equal(
    unlist(found[c("n", "events", "last_event", "last_time", "on_plateau", "late_events")]),
    c(n = 10, events = 6, last_event = 6, last_time = 9, on_plateau = 2, late_events = 4)
  )
  expect_equal(found$alpha_n, 0.6^10)
  expect_equal(found$p_followup, 27 / 64)
  expect_match(found$verdict, "too short")
})

test_that("the plateau is survfit's, by group and with delayed entry", {
  d <- known_data(300)
  d$entry <- d$time * rep(c(0, 0, 0.5), 100)
  for (formula in c(Surv(time, status) ~ arm, Surv(entry, time, status) ~ arm)) {
    found <- cure_followup(formula, d, level = 0.9)
    km <- survival::survfit(formula, d, conf.type = "log-log", conf.int = 0.9)
    last <- cumsum(km$strata)
    expect_equal(found$group, c("arm = a", "arm = b"))
    expect_equal(found$plateau, km$surv[last])
    expect_equal(c(found$lower, found$upper), c(km$lower[last], km$upper[last]))
  }
})

test_that("the deviance is that of a Weibull mixture against survreg", {
  d <- known_data(200)
  loglik <- function(b) {
    b <- c(b[1], 0, 0, exp(b[2:3]))
    sum(log(ifelse(d$status == 1, known_density(d$time, 0, b), known_survival(d$time, 0, b))))
  }
  best <- optim(c(0, 0, 0), loglik, control = list(fnscale = -1, reltol = 1e-14))$value
  deviance <- 2 * (best - survival::survreg(Surv(time, status) ~ 1, d)$loglik[1])
  found <- cure_followup(Surv(time, status) ~ 1, d)
  expect_equal(found$deviance, deviance, tolerance = 1e-6)
  expect_equal(
    log(found$p_cure), log(pchisq(deviance, 1, lower.tail = FALSE) / 2), tolerance = 1e-6
  )
})

test_that("both tests keep their level when nobody is cured and follow-up is short", {
  set.seed(1)
  d <- data.frame(event = rweibull(60000, 0.8), censor = runif(60000, 0, 1.5), trial = gl(200, 300))
  found <- cure_followup(Surv(pmin(event, censor), event <= censor) ~ trial, d)
  expect_lt(mean(found$p_followup < 0.05), 0.1)
  expect_lt(mean(found$p_cure < 0.05), 0.1)
  expect_gt(mean(found$alpha_n < 0.05), 0.4)
})

test_that("weights repeat rows, and subset and missing values drop them", {
  d <- known_data(90)
  d$w <- rep(0:2, 30)
  d$arm[2] <- NA
  weighted <- cure_followup(Surv(time, status) ~ arm, d, weights = w, subset = x < 1.5)
  long <- d[rep(1:90, d$w), ]
  repeated <- cure_followup(Surv(time, status) ~ arm, long[long$x < 1.5, ])
  expect_equal(as.list(weighted), as.list(repeated), ignore_attr = TRUE, tolerance = 1e-6)
  expect_output(print(weighted), "1 observation deleted")
})

test_that("the verdict is in plain words", {
  set.seed(1)
  d <- data.frame(
    t = c(runif(50), rep(5, 50), 1:20, 1:5), d = rep(c(1, 0, 1, 0), c(50, 50, 20, 5)),
    g = rep(c("a", "b", "c"), c(100, 20, 5))
  )
  found <- cure_followup(Surv(t, d) ~ g, d)
  expect_match(found$verdict[1], "long enough, and there is evidence")
  expect_match(found$verdict[2], "no plateau")
  expect_match(found$verdict[3], "no events")
  expect_equal(found$plateau, c(0.5, 0, 1))
  expect_output(print(found), "g = b: There is no plateau")
  expect_output(print(found[c("group", "plateau")]), "0.5")
  expect_identical(class(as.data.frame(found)), "data.frame")
})

test_that("bad input gets cure_fit()'s errors, and what has no meaning is refused", {
  d <- with_visits(known_data(40))
  message_of <- function(verb, formula) tryCatch(verb(formula, d), curefit_error = conditionMessage)
  faults <- c(
    time ~ arm, Surv(time, status) ~ arms, Surv(time - 1, status) ~ arm,
    Surv(event, status) ~ 1, Surv(time, 0 * status) ~ 1
  )
  for (formula in faults) {
    expect_identical(message_of(cure_followup, formula), message_of(cure_fit, formula))
  }
  expect_match(message_of(cure_followup, Surv(time, arm) ~ 1), "`arm == ")
  expect_match(message_of(cure_followup, Surv(time, status) ~ cluster(arm)), "takes no")
  expect_match(message_of(cure_followup, Surv(time, status) ~ x), "continuous")
  expect_match(message_of(cure_followup, Surv(time, status) ~ arm | arm), "one part")
  expect_match(message_of(cure_followup, Surv(left, right, type = "interval2") ~ 1), "interval")
  expect_error(cure_followup(Surv(time, status) ~ 1, d, alpha = 0.1), class = "curefit_error")
})
