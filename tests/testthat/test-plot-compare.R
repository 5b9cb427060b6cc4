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
  for (model in sub("bernoulli", "mixture", hidden)) expect_match(said, model, fixed = TRUE)
  expect_match(said, "lack of space .2.*failed .3")
})

test_that("the overlay keeps the best model of each family", {
  fit <- cure_fit(Surv(first, recurred) ~ 1, colon_patients())
  ranking <- cure_compare(fit,
    family = c("mixture", "poisson", "geometric", "none"), dist = c("weibull", "lnorm", "llogis")
  )
  expect_true(all(ranking$family[10:12] == "none"))
  expect_true(ranking$model[10] %in% plot(ranking)$data$model)
  expect_length(unique(plot(ranking)$data$model), 7)
  expect_output(print(ranking), "poisson .non-mixture., lognormal")
})
