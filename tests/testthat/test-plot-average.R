data <- transform(
  known_data(400), trt = rep(0:1, each = 200), site = rep_len(c("A", "B", "C"), 400)
)
fit <- cure_fit(Surv(time, status) ~ x + trt * site | x + trt, data)

test_that("one time gives a forest plot, and several give curves", {
  effects <- cure_average(fit, ~ trt | site, "rmst", 4, "difference")
  forest <- plot(effects)
  expect_equal(forest$data$estimate, effects$.estimate)
  expect_match(forest$labels$caption, "equal in all the subgroups")
  curves <- cure_average(fit, ~ trt | site, "survival", 0:4, interval = "wald")
  expect_equal(plot(curves)$data$upper, curves$.upper)
  others <- list(
    cure_average(fit), cure_average(fit, "site", "hazard", 1:3, "ratio", interval = "wald"),
    cure_average(
      list(a = fit, b = update(fit, dist = "gamma")), "trt", contrast = "ratio", interval = "wald"
    ),
    cure_average(fit, type = "quantile", p = c(0.2, 0.5, 0.9), within = "site", interval = "wald"),
    cure_forecast(fit, 1:3, within = "site", nsim = 50),
    cure_forecast(fit, events = c(2, 5, 500), nsim = 50)
  )
  for (table in c(list(effects, curves), others)) expect_draws(plot(table))
  expect_refusal(plot(effects[1:3]), "all the columns")
})

test_that("the hazard ratio is that of the averages, or of the rows", {
  shown <- plot(fit, "hazard_ratio")$data
  expected <- cure_average(fit, "trt", "hazard", shown$time, "ratio", interval = "none")
  expect_equal(shown$estimate, expected$.estimate)
  ordinary <- cure_fit(Surv(time, status) ~ x, data, "none")
  shown <- plot(ordinary, "hazard_ratio", newdata = data.frame(x = 0:1))$data
  expect_near(range(log(shown$estimate)), rep(coef(ordinary)[["latency_x"]], 2), 1e-10)
  expect_near(range(log(shown$upper)), rep(confint(ordinary)["latency_x", 2], 2), 0.005)
  expect_refusal(plot(ordinary, "hazard_ratio"), "no discrete variable")
})

test_that("the log cumulative hazard is Nelson and Aalen's, and terms are predict()'s", {
  points <- own_layer(plot(fit, "log_cumhaz", by = ~1), "GeomPoint")
  curve <- survival::survfit(Surv(time, status) ~ 1, data)
  expect_equal(points$estimate, log(curve$cumhaz[match(points$time, curve$time)]))
  shown <- subset(plot(fit, "terms")$data, panel == "latency: site")
  terms <- predict(fit, data[1:3, ], "terms")
  expect_equal(shown$estimate, subset(terms, .term == "site")$.estimate)
})
