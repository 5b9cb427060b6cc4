fit <- cure_fit(Surv(years, status) ~ rx, deaths, ratetable = us)

test_that("an all-cause plot has Kaplan-Meier's curve, the cohort's and the population's", {
  plot <- plot(fit, "all_cause_survival", by = ~1, times = 30, risk_table = TRUE)
  expect_draws(plot)
  paths <- Filter(function(layer) is.data.frame(layer$data), plot$layers)
  paths <- lapply(Filter(function(layer) inherits(layer$geom, "GeomPath"), paths), `[[`, "data")
  curve <- survival::survfit(Surv(years, status) ~ 1, deaths)
  expect_equal(min(paths[[1]]$estimate), min(curve$surv))
  expected <- survival::survexp(~1, deaths, times = 30 * 365.25, ratetable = us)$surv
  expect_equal(min(paths[[2]]$estimate), expected, tolerance = 1e-6)
  average <- cure_average(fit, NULL, "all_cause_survival", 30)
  expect_equal(min(plot$data$estimate), average$.estimate)
  expect_identical(plot$data$extrapolated[plot$data$time > 10][1], TRUE)
  expect_draws(plot(fit, "all_cause_hazard", newdata = deaths[1:2, ]))
  ranking <- cure_compare(fit, family = c("none", "mixture"))
  expect_draws(plot(ranking, "all_cause_hazard", by = "rx"))
  expect_refusal(plot(fit, smr = 2), "no meaning")
})

test_that("the smoothed hazard follows a known one, under delayed entry too", {
  set.seed(1)
  data <- data.frame(entry = runif(40000, 0, 1), event = rweibull(40000, 1.5, 2))
  data <- transform(data[data$event > data$entry, ], time = pmin(event, 4), status = event < 4)
  plot <- plot(cure_fit(Surv(entry, time, status) ~ 1, data, "none"), "hazard")
  smooth <- subset(own_layer(plot, "GeomPath"), time > 0.5 & time < 3)
  expected <- 0.75 * sqrt(smooth$time / 2)
  expect_near(smooth$estimate, expected, 0.06 * expected)
})
