cases <- benchmark("designs.R")
inspected_fit <- function(data, ...) cure_fit(cases$between, data, ...)

test_that("each simulated event lies between its subject's own visits", {
  withr::local_seed(1)
  data <- cases$inspected(400, runif(400, 0.4, 1.2))
  drawn <- simulate(inspected_fit(data), seed = 1)[[1]]
  is_seen <- !is.na(drawn$right)
  expect_true(all((drawn$left < drawn$time & drawn$time <= drawn$right)[is_seen]))
  both <- which(data$left > 0 & !is.na(data$right) & drawn$left > 0 & drawn$right < 3)
  steps <- ((drawn$left - data$left) / (data$right - data$left))[both]
  expect_gt(length(both), 30)
  expect_near(steps, round(steps), 1e-9)
  yearly <- simulate(inspected_fit(cases$inspected(400, 1, 1)), seed = 1)[[1]]
  expect_true(all(c(yearly$left, na.omit(yearly$right)) %in% 0:13))
})

test_that("a single visit, or a limit of detection, stays one", {
  withr::local_seed(1)
  data <- cases$current_status(300)
  drawn <- simulate(inspected_fit(data), seed = 1)[[1]]
  expect_equal(
    pmax(drawn$left, drawn$right, na.rm = TRUE), pmax(data$left, data$right, na.rm = TRUE)
  )
  data <- cases$followed(cases$mixture_subjects(300), 9)
  data$left <- ifelse(data$time < 0.7, 0, data$time)
  data$right <- ifelse(data$status == 1, pmax(data$time, 0.7), NA)
  drawn <- subset(simulate(inspected_fit(data), seed = 1)[[1]], status == 1)
  expect_equal(drawn$left, ifelse(drawn$time < 0.7, 0, drawn$time))
  expect_equal(drawn$right, pmax(drawn$time, 0.7))
})

# The life table's cumulative hazard from time 0, for ages that are whole years.
plain_background <- function(age, time) {
  mapply(age, time, FUN = function(age, time) {
    sum(cases$ageing$hazard[age + 1:14] * pmin(pmax(time - 0:13, 0), 1))
  })
}

test_that("with a life table, an interval has the likelihood of a death of either cause", {
  withr::local_seed(2)
  data <- cases$with_background(300)
  data$left <- ifelse(data$status == 1, 0.7 * floor(data$time / 0.7), data$time)
  data$right <- ifelse(data$status == 1, data$left + 0.7, NA)
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ x, data, ratetable = cases$ageing)
  right <- ifelse(data$status == 1, data$right, data$left)
  spared <- exp(plain_background(data$age, data$left) - plain_background(data$age, right))
  relative <- function(time) known_survival(time, data$x, coef(fit))
  expect_equal(fit$loglik, sum(log(relative(data$left) - data$status * spared * relative(right))))
  expect_equal(c(logLik(fit, data)), fit$loglik)
  expect_near(mean(residuals(fit, "martingale")), 0, 0.01)
  expect_true(all(is.finite(c(residuals(fit, "deviance"), residuals(fit)))))
  expect_draws(plot(fit))
  expect_refusal(update(fit, ratetable = NULL, bhazard = age / 1e4), "`ratetable`")
})

test_that("a life table's deaths are simulated too, and a study recovers the truth", {
  withr::local_seed(3)
  fit <- cure_fit(Surv(time, status) ~ x, cases$with_background(500), ratetable = cases$ageing)
  people <- data.frame(x = 1, age = rep(78, 20000))
  drawn <- simulate(fit, 1, 1, people, function(n) rep(6.5, n))[[1]]
  alive <- known_survival(6.5, 1, coef(fit)) * exp(-plain_background(78, 6.5))
  expect_near(mean(drawn$status == 0), alive, 0.012)
  expect_equal(drawn$bhazard, cases$ageing$hazard[79 + floor(drawn$time)])
  expect_s3_class(update(fit, data = simulate(fit, seed = 1)[[1]]), "cure_fit")
  found <- summary(cure_study(fit, nsim = 60, seed = 1, interval = "wald"))
  expect_near(found$bias, 0 * found$bias, 4 * found$bias_mcse)
  expect_refusal(simulate(fit, censoring = 0.5), "proportion")
})

test_that("cure_gof() takes other censoring, and sees a wrong baseline through visits", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(200))
  shares <- (1 + fitted(fit)) / 2
  again <- quietly(update(fit, data = simulate(fit, 1, 4, censoring = shares)[[1]]))
  expect_equal(
    cure_gof(fit, 1, seed = 4, censoring = shares)$replicates,
    unname(cure_gof(again, 1, seed = 1)$statistic), tolerance = 1e-5
  )
  withr::local_seed(1)
  wrong <- inspected_fit(cases$inspected(800, runif(800, 0.4, 1.2)), dist = "exponential")
  expect_lt(cure_gof(wrong, 39)$p.value, 0.05)
})

test_that("a study's subjects can be drawn afresh", {
  model <- cure_model(~ x | x, coef = known)
  seen <- list()
  subjects <- function() (seen[[length(seen) + 1]] <<- data.frame(x = rnorm(150)))
  run <- function(...) cure_study(model, subjects, 4, function(n) rep(8, n), seed = 1, ...)
  study <- run()
  expect_length(unique(seen), 4)
  third <- simulate(model, 3, 1, unique(seen)[[3]], function(n) rep(8, n))[[3]]
  expect_near(study$fits$true$estimate[3, 1:5], coef(cure_fit(Surv(time, status) ~ x, third)), 1e-7)
  folder <- withr::local_tempdir()
  run(checkpoint = folder)
  expect_identical(run(checkpoint = folder), study)
  expect_refusal(run(fits = list(own = list(formula = ~ scale(x)))), "depends on all the rows")
  expect_refusal(cure_study(model, function(n) n, 2, 0.5), "no arguments")
  expect_refusal(cure_study(model, \() data.frame(x = rnorm(rpois(1, 200))), 5, 0.7), "same number")
})
