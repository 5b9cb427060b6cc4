test_that("the comparison plot names every model that it leaves out", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(200))
  table <- cure_compare(fit,
    family = c("bernoulli", "poisson", "geometric", "lb-poisson"),
    dist = c("weibull", "lognormal", "gamma")
  )
  drawn <- plot(table)
  said <- gsub("\n", " ", drawn$labels$caption)
  hidden <- setdiff(table$model, levels(drawn$data$model))
  expect_length(hidden, 5)
  for (model in hidden) expect_match(said, model, fixed = TRUE)
  expect_match(said, "want of room .2.*failed .3")
})
