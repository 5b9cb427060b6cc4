# Whatever is read from new rows means what it meant in the fit, or is refused.

filled <- function(x) ifelse(is.na(x), median(x, na.rm = TRUE), x)

test_that("a function that reads its whole column for some rows is refused for those", {
  data <- withr::with_seed(1, arm_data(2000, x = rgamma(2000, 2)))
  data$x[1:100] <- NA
  fit <- cure_fit(Surv(time, status) ~ 1 | filled(x), data)
  slim <- update(fit, control = list(keep = "none"))
  for (own in list(fit, slim)) {
    expect_refusal(predict(own, data.frame(x = c(NA, 6, 7))), "`filled.x.` depends on all the rows")
    expect_equal(
      predict(own, data.frame(x = 6:7), interval = "wald")$.estimate,
      plogis(-coef(fit)[[1]] - coef(fit)[[2]] * 6:7)
    )
  }
  expect_refusal(predict(fit, data.frame(x = NA)), "depends on all the rows")
  expect_equal(predict(fit, data, interval = "wald")$.estimate, unname(fitted(fit)))
})

test_that("summaries in the response, `weights` and `rmap` keep the fit's values", {
  data <- withr::with_seed(1, transform(registry_data(600), w = runif(600, 1, 3)))
  fit <- cure_fit(Surv(time / max(time), status) ~ 1, data, weights = w / mean(w))
  halves <- split(data, data$time > 5)
  expect_equal(sum(sapply(halves, logLik, object = fit)), fit$loglik)
  fit <- cure_fit(Surv(time, status) ~ 1, data,
    ratetable = registry_table, rmap = list(age = pmin(age, quantile(age, 0.8)))
  )
  expect_equal(sum(sapply(split(data, data$age > 70), logLik, object = fit)), fit$loglik)
  scaled <- function(w) w / mean(w)
  fit <- cure_fit(Surv(time, status) ~ 1, data, weights = scaled(w))
  expect_refusal(logLik(fit, data[1:50, ]), "`scaled.w.` depends on all the rows")
})

test_that("durations in another unit are converted", {
  weeks <- withr::with_seed(1, split_at(numbered_arms(300), 1))
  weeks$z <- sin(seq_len(nrow(weeks)))
  weeks[c("start", "time")] <- lapply(weeks[c("start", "time")], as.difftime, units = "weeks")
  days <- weeks
  units(days$start) <- units(days$time) <- "days"
  fit <- cure_fit(Surv(start, time, status) ~ z | x, weeks, id = id)
  expect_equal(logLik(fit, days), logLik(fit))
  curve <- function(data) predict(fit, data[1:9, ], "survival", 2, id = id)$.estimate
  expect_equal(curve(days), curve(weeks))
  drawn <- function(data) simulate(fit, seed = 1, newdata = data, id = id)[[1]]$time
  expect_equal(drawn(days), drawn(weeks))
  bare <- cure_fit(Surv(as.numeric(start), as.numeric(time), status) ~ z | x, weeks, id = id)
  expect_equal(logLik(bare, days), logLik(fit))
  plain <- transform(weeks, start = as.numeric(start), time = as.numeric(time))
  numbers <- update(fit, data = plain)
  expect_refusal(logLik(numbers, days), "own unit is not known")
  mixed <- transform(weeks, time = days$time)
  expect_refusal(update(fit, data = mixed), "one time in weeks and the other in days")
})

test_that("a difference of date-times keeps its unit, whatever its size", {
  data <- withr::with_seed(1, arm_data(300))
  data$from <- as.POSIXct("2020-01-01", "UTC")
  data$to <- data$from + 86400 * data$time
  fit <- cure_fit(Surv(to - from, status) ~ x, data)
  expect_equal(sum(sapply(split(data, data$time > 1), logLik, object = fit)), fit$loglik)
})

test_that("a status coded 1 and 2 is read so in rows that have no event", {
  fit <- cure_fit(Surv(time, status) ~ sex, survival::lung, "none")
  parts <- split(survival::lung, survival::lung$status)
  expect_equal(sum(sapply(parts, logLik, object = fit)), fit$loglik)
})

test_that("a factor's codes in `rmap` are the fit's", {
  data <- transform(deaths, gender = factor(sex, c("male", "female"), c("m", "f")))
  fit <- cure_fit(Surv(time, status) ~ 1, data, ratetable = us, scale = 1,
    rmap = list(sex = as.integer(gender), year = as.Date("1986-07-01"))
  )
  row <- data[data$gender == "f", c("age", "gender")][1, ]
  survival <- function(own) predict(fit, own, "all_cause_survival", 5000)$.estimate
  expect_equal(survival(droplevels(row)), survival(row))
})

test_that("episodes that each have the age at their own start give the whole subject's fit", {
  data <- withr::with_seed(1, registry_data(1500))
  formula <- Surv(start, time, status) ~ 1
  whole <- cure_fit(formula, data, ratetable = registry_table)
  aged <- transform(split_at(data, c(2, 5)), age = age + start)
  fit <- cure_fit(formula, aged[rev(seq_len(nrow(aged))), ], id = id, ratetable = registry_table)
  expect_equal(coef(fit), coef(whole), tolerance = 1e-6)
  expect_equal(c(logLik(fit, aged)), whole$loglik)
  late <- aged[aged$start > 0 | aged$id %% 2 == 0, ]
  expect_refusal(update(fit, data = late), "`age` changes between episodes.*subtract")
  expect_silent(update(fit, data = late, rmap = list(age = age - start)))
})

test_that("the response among the covariates is warned of, and an entry or origin is not", {
  data <- withr::with_seed(1, transform(arm_data(300), age = runif(300, 0, 1)))
  warned <- function(formula) {
    expect_warning(
      suppressWarnings(cure_fit(formula, data), classes = "curefit_warning_unidentified"),
      class = "curefit_warning_response"
    )
  }
  warned(Surv(time, status) ~ x + x:log(time) | x)
  warned(Surv(data$time, data$status) ~ I(data$time > 1) | 1)
  expect_silent(cure_fit(Surv(data$time, data$status) ~ data$x))
  expect_silent(cure_fit(Surv(age, age + time, status) ~ age, data))
  expect_silent(cure_fit(Surv(exit - age, status) ~ age, transform(data, exit = age + time)))
})
