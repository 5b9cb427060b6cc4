# A quick slice of inst/benchmarks/recovery.R, and all of bands.R.

recovery <- benchmark("recovery-cases.R")

expect_outcome <- function(features, baseline, estimator, outcomes = "recovered", seed = 1, ...) {
  found <- recovery$recovery_cell(features, baseline, estimator, seed, ...)
  label <- paste(found$design, baseline, estimator, found$outcome, sep = "; ")
  testthat::expect_true(found$outcome %in% outcomes, label = label)
  invisible(found)
}

test_that("the simulated truth is the one that the cells are held against", {
  withr::local_seed(1)
  for (baseline in recovery$recovery_baselines) for (features in list("centres", "poisson")) {
    data <- recovery$recovery_subjects(baseline, features, 2e5)
    near <- data[abs(data$z - 0.5) < 0.15 & data$x == 0, ]
    times <- c(1, 3, 1e3)
    expected <- recovery$true_survival(baseline, features, 0, times)
    expect_near(colMeans(outer(near$event, times, ">")), expected, 0.03)
  }
})

test_that("a fit that ignores the design is seen to miss", {
  wrong <- benchmark("recovery-cases.R")
  wrong$recovery_estimators$Newton <- function(arguments) {
    do.call(cure_fit, arguments[setdiff(names(arguments), c("ratetable", "weights"))])
  }
  for (feature in c("background", "weights")) {
    expect_identical(wrong$recovery_cell(feature, "Weibull", "Newton", 1)$outcome, "missed")
  }
})

test_that("each baseline recovers the truth beside a background that rises with age", {
  baselines <- names(recovery$recovery_baselines)
  for (baseline in union("Cox, PH", quick_slice(baselines, 2))) {
    expect_lt(expect_outcome("background", baseline, "Newton")$se, 0.005)
  }
})

test_that("each estimator recovers the truth from whole months, weights and late entry", {
  for (estimator in names(recovery$recovery_estimators)) {
    expect_outcome(c("months", "weights", "entry"), "Weibull", estimator, size = 6000)
  }
})

test_that("late entry, episodes and clusters go together", {
  for (baseline in c("log-normal", "spline", "Cox, PH")) {
    expect_outcome(c("entry", "episodes", "clusters"), baseline, "Newton")
  }
})

test_that("after short follow-up a Cox baseline says that it can't give the cure fraction", {
  for (baseline in c("Cox, PH", "Cox, PO", "Cox, AFT")) {
    expect_outcome("short", baseline, "Newton", "warned")
  }
  expect_outcome("short", "Cox, PH", "lasso", "warned", size = 6000)
  expect_outcome("short", "Weibull", "Newton")
})

test_that("random triples of features recover the truth, or say that they can't", {
  withr::local_seed(24)
  designs <- Filter(function(own) !"centres" %in% own, recovery$recovery_designs(3))
  for (features in quick_slice(sample(designs, 10), 2)) {
    baseline <- sample(names(recovery$recovery_baselines), 1)
    outcomes <- c("recovered", "warned", "refused")
    expect_outcome(features, baseline, sample(c("Newton", "Firth"), 1), outcomes, size = 10000)
  }
})

bands <- benchmark("bands-cases.R")

expect_in_bands <- function(cases) {
  for (name in names(cases)) {
    curve <- bands$model_free_curve(cases[[name]])
    # A Cox baseline takes no intervals.
    for (baseline in bands$band_baselines[c(if (name != "smoking") "Cox", "spline")]) {
      distance <- bands$band_distance(cases[[name]], baseline, curve)
      testthat::expect_lt(distance, bands$band_reach, label = paste(name, baseline$dist))
    }
  }
}

test_that("flexible fits stay in Kaplan-Meier's band on the data of survival", {
  expect_in_bands(bands$survival_band_cases())
})

test_that("flexible fits stay in Kaplan-Meier's or Turnbull's band on the papers' data", {
  expect_in_bands(bands$shared_band_cases(shared_data))
})

test_that("flexible fits stay in Pohar Perme's band on a cancer registry", {
  skip_if_not_installed("relsurv")
  expect_in_bands(bands$registry_band_cases())
})

events <- benchmark("events-cases.R")

test_that("each joining rule, both clocks and a partition recover the truth", {
  withr::local_seed(1)
  for (name in names(events$event_cases)) {
    case <- events$event_cases[[name]]
    truth <- events$event_truth(case, 2e5)
    found <- events$event_estimates(case, case$fit(events$event_data(case, 20000)))
    expect_near(found$.estimate, truth, 4 * found$.se, label = name)
    expect_lt(found$.se[1], 0.006)
  }
})

test_that("a copula recovers the cure fraction that independent causes miss", {
  withr::local_seed(1)
  data <- events$event_data(events$event_cases$clayton, 20000)
  cure <- function(case) predict(case$fit(data), data.frame(x = 0), cause = "relapse")$.estimate
  expect_near(cure(events$event_cases$clayton), plogis(-0.4), 0.02)
  expect_gt(cure(events$event_cases$independent), plogis(-0.4) + 0.04)
})

curves <- benchmark("curves-cases.R")

test_that("a smooth and a changing hazard ratio are recovered from awkward data", {
  skip_if_not_installed("mgcv")
  expect_lt(max(abs(curves$curve_errors(c("background", "weights"), "lognormal", 1))), 4)
  expect_lt(max(abs(curves$curve_errors(c("entry", "episodes", "clusters"), "cox", 1))), 4)
})

test_that("their bands cover the true curves", {
  skip_if_not_installed("mgcv")
  coverage <- vapply(
    1:20, function(seed) quietly(curves$band_coverage("lognormal", seed)), numeric(3)
  )
  expect_gt(min(rowMeans(coverage)), 0.88)
})
