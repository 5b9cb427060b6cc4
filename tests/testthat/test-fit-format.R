test_that("format-1 fits print, predict, plot and refit in a new process", {
  path <- normalizePath(test_path("format-1", "fits.rds"))
  saved <- readRDS(path)
  found <- in_new_session(bquote({
    saved <- readRDS(.(path))
    grDevices::pdf(NULL)
    lapply(saved$fits, function(fit) {
      print(plot(fit, by = ~1, times = 3))
      list(
        text = utils::capture.output(print(fit), summary(fit)), residuals = residuals(fit),
        prediction = predict(fit, saved$newdata, "survival", c(1, 4), interval = "wald"),
        limits = predict(fit, saved$newdata[1, ]),
        loglik = suppressWarnings(update(fit, method = "newton"))$loglik
      )
    })
  }))
  expect_length(found, 10)
  for (name in names(found)) {
    fit <- saved$fits[[name]]
    expect_identical(fit$format, 1L)
    expect_match(found[[name]]$text, paste("Status:", fit$status), all = FALSE)
    expected <- saved$predictions[[name]]
    expect_equal(found[[name]]$prediction[seq_along(expected)], expected, tolerance = 1e-8)
    expect_false(is.unsorted(unlist(found[[name]]$limits[c(".lower", ".estimate", ".upper")])))
    expect_gt(found[[name]]$loglik, fit$maximum - 0.01)
  }
})

test_that("format-2 fits and bootstraps give what they gave, and refit", {
  saved <- readRDS(test_path("format-2", "fits.rds"))
  wald <- function(fit, ...) predict(fit, saved$newdata, ..., interval = "wald")
  expect_equal(lapply(saved$fits, wald, "survival", c(1, 4)), saved$predictions, tolerance = 1e-8)
  expect_equal(wald(saved$fits$relative, "all_cause_rmst", 30), saved$life_years, tolerance = 1e-8)
  expect_equal(predict(saved$boot, saved$newdata, "survival", 3), saved$from_boot, tolerance = 1e-8)
  for (fit in saved$fits) {
    expect_identical(fit$format, 2L)
    expect_output(suppressWarnings(print(summary(fit))), paste("Status:", fit$status))
    expect_equal(suppressWarnings(update(fit))$loglik, fit$loglik, tolerance = 1e-6)
  }
})

test_that("bootstraps, studies and tests of the first release give what they gave", {
  saved <- readRDS(test_path("format-1", "replicates.rds"))
  found <- lapply(saved[1:2], predict, breast[1, ], "survival", 3)
  expect_equal(found, saved$predictions, tolerance = 1e-8)
  expect_equal(summary(saved$study), saved$summary)
  for (name in c("case", "cox", "study", "test")) expect_output(print(saved[[name]]), "eplicates")
  expect_draws(plot(saved$study))
})

test_that("a fit doesn't drag its caller's environment with it", {
  make <- function(ballast) {
    halve <- function(x) x / 2
    cure_fit(Surv(recyrs, censrec) ~ halve(as.integer(group)), breast,
      subset = rectime > 20, anc = list(shape = ~group), na.action = function(frame) frame
    )
  }
  ballast <- runif(1e6)
  fit <- make(force(ballast))
  expect_lt(length(serialize(fit, NULL)), 2e5)
  expect_equal(predict(unserialize(serialize(fit, NULL)), breast[1, ]), predict(fit, breast[1, ]))
  fit$format <- fit$format + 1L
  expect_refusal(predict(fit), "later version")
})

test_that("every kind of estimate of the second release takes every verb", {
  saved <- readRDS(test_path("format-2", "estimates.rds"))
  new <- saved$newdata
  for (name in names(saved$estimates)) quietly({
    x <- saved$estimates[[name]]
    expect_false(inherits(x, "cure_estimate"))
    found <- predict(x, new, "survival", c(1, 4))
    before <- saved$predictions[[name]]
    if (!is.null(before)) expect_equal(found[names(before)], before, tolerance = 1e-6)
    at_4 <- found$.estimate[found$.time == 4]
    weights <- if (name %in% c("fit", "slim", "slim_relative", "boot", "ranking")) {
      new$w
    } else {
      1 + 0 * at_4
    }
    average <- cure_average(x, NULL, "survival", 4, newdata = new)$.estimate
    expect_near(average, weighted.mean(at_4, weights), if (name == "posterior") 0.02 else 1e-9)
    expect_equal(generics::augment(x, NULL, new, "survival", 4)$.fitted, at_4)
    drawn <- cure_draws(x, 20, new[1, ], "survival", 4, seed = 1)$predictions$.estimate
    expect_near(median(drawn), at_4[1], 0.1)
    times <- simulate(x, 1, 1, new[rep(1, 2000), ], censoring = \(n) rep(5, n))[[1]]$time
    expect_near(mean(times > 4), at_4[1], 0.2)
    expect_draws(plot(x, "survival", newdata = new[1:2, ]))
    expect_true("incidence_(Intercept)" %in% generics::tidy(x)$term)
    new[c("time", "status")] <- new[c("recyrs", "censrec")]
    expect_gt(survival::concordance(x, newdata = new)$concordance, 0.5)
    if (name != "cox_path") expect_lt(logLik(x, newdata = new), 0)
    expect_true(length(answered_generics(x)) > 2)
    expect_output(print(x), ".")
  })
  expect_equal(logLik(saved$estimates$slim, newdata = new), saved$loglik)
})

test_that("several events, scenarios and flexible fits of the third release give what they gave", {
  skip_if_not_installed("mgcv")
  saved <- readRDS(test_path("format-2", "events.rds"))
  expect_length(saved$estimates, 17)
  for (name in names(saved$estimates)) suppressMessages(quietly({
    x <- saved$estimates[[name]]
    before <- saved$predictions[[name]]
    found <- predict(x, saved$newdata, "risk", c(1, 4))
    expect_equal(found[names(before)], before, tolerance = 1e-5, label = name)
    expect_output(print(x), ".")
    expect_draws(plot(x, newdata = saved$newdata[1, ]))
    if (inherits(x, c("cure_fit", "cure_causes")) && name != "causes_boot") {
      expect_equal(update(x)$loglik, x$loglik, tolerance = 1e-6, label = name)
    }
  }))
})
