data <- known_data(600)
arms <- lapply(split(data, data$arm), function(arm) cure_fit(Surv(time, status) ~ x | x, arm))
at <- list(x = 0:1)

test_that("a list gives each estimate's rows, and contrasts them with the first", {
  each <- lapply(arms, cure_average, at, "survival", 1:2, interval = "wald")
  found <- cure_average(arms, at, "survival", 1:2, interval = "wald")
  expect_identical(found$.model, factor(rep(c("a", "b"), each = 4)))
  expect_equal(found[-1], rbind(each$a, each$b))

  gain <- cure_average(arms, at, "survival", 1:2, "difference", interval = "wald")
  expect_named(
    gain, c(".model", "x", ".contrast", ".time", ".estimate", ".se", ".lower", ".upper", ".p.value")
  )
  expect_identical(unique(gain$.contrast), "b - a")
  se <- sqrt(each$a$.se^2 + each$b$.se^2)
  expect_equal(gain$.lower, each$b$.estimate - each$a$.estimate - qnorm(0.975) * se)
  ratio <- cure_average(arms, at, "survival", 1:2, "ratio", interval = "wald")
  se <- sqrt((each$a$.se / each$a$.estimate)^2 + (each$b$.se / each$b$.estimate)^2)
  expect_equal(ratio$.upper, each$b$.estimate / each$a$.estimate * exp(qnorm(0.975) * se))
})

test_that("limits that are not Wald's are recovered from each estimate's own", {
  mixed <- list(a = arms$a, b = cure_boot(arms$b, 50, seed = 1))
  each <- lapply(mixed, cure_average)
  found <- cure_average(mixed, contrast = "difference")
  arm <- function(one, side) abs(one[[side]] - one$.estimate)
  expect_equal(
    found$.upper - found$.estimate, sqrt(arm(each$b, ".upper")^2 + arm(each$a, ".lower")^2)
  )
  expect_equal(nrow(cure_draws(mixed, by = ~1)$coefficients), 50)
})

test_that("fits to different subjects have independent draws, and one fit shares its own", {
  # Bootstraps of rows in the same order, with one seed, resample alike.
  sorted <- lapply(arms, function(fit) update(fit, data = fit$data[order(fit$data$time), ]))
  boots <- lapply(sorted, cure_boot, 200, seed = 1)
  for (estimates in list(arms, boots)) {
    drawn <- cure_draws(estimates, 200, by = ~1, seed = 1)
    values <- with(drawn$predictions, split(.estimate, .model))
    expect_lt(abs(cor(values$a, values$b)), 3 / sqrt(200))
    cure <- apply(drawn$coefficients[, 6:10], 1, \(b) mean(known_cure(arms$b$data$x, b)))
    expect_equal(values$b, cure)
    gain <- cure_draws(estimates, 200, by = ~1, contrast = "difference", seed = 1)$predictions
    expect_equal(gain$.estimate, values$b - values$a)
  }
  twice <- list(first = arms$a, again = arms$a)
  expect_identical(
    cure_draws(twice, 5, contrast = "ratio", seed = 1)$predictions$.estimate, rep(1, 5)
  )
  expect_identical(cure_average(twice, contrast = "difference")$.upper, 0)
})

test_that("fits that share subjects have the error that a joint bootstrap gives", {
  data$w <- rep(1:2, 300)
  pair <- function(data) {
    fit <- cure_fit(Surv(time, status) ~ x | x, data, weights = w)
    list(all = fit, some = update(fit, data = data, subset = x < 1, dist = "gamma"))
  }
  gain <- function(fits, ...) {
    cure_average(fits, NULL, "survival", 3, "difference", newdata = data.frame(x = 0), ...)
  }
  withr::local_seed(1)
  again <- function() transform(data, w = c(rmultinom(1, sum(w), w)))
  replicates <- replicate(150, gain(pair(again()), interval = "none")$.estimate)
  expect_near(log(gain(pair(data), interval = "wald")$.se), log(sd(replicates)), 3 / sqrt(300))

  fits <- pair(data)
  gamma <- update(fits$all, dist = "gamma")
  shuffled <- transform(`rownames<-`(data[600:1, ], NULL), event = 0)
  expect_equal(
    gain(list(all = fits$all, some = update(gamma, data = shuffled)), interval = "wald"),
    gain(list(all = fits$all, some = gamma), interval = "wald"), tolerance = 1e-5
  )
  slim <- list(all = fits$all, some = update(gamma, control = list(keep = "none")))
  expect_warning(gain(slim, interval = "wald"), class = "curefit_warning_pairing")
  expect_warning(cure_draws(fits, 5, contrast = "difference"), class = "curefit_warning_pairing")
  fits$some <- update(fits$all, dist = "cox")
  expect_warning(gain(fits, interval = "wald"), class = "curefit_warning_pairing")
})

test_that("a list that can't be read says why", {
  expect_refusal(cure_average(unname(arms)), "own name")
  expect_refusal(cure_average(list(a = arms$a, b = 1)), "`fit\\$b`")
  expect_refusal(cure_average(arms[1], contrast = "ratio"), "at least two")
  expect_refusal(cure_average(list(a = arms$a, m = cure_model(arms$b))), "In \"m\".*newdata")
})
