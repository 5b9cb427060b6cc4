# Two-arm trials with more or less follow-up, and whether their default intervals cover.

coverage_baselines <- list(
  weibull = c(shape = 1.4, scale = 1.5), lognormal = c(meanlog = 0, sdlog = 0.8),
  loglogistic = c(shape = 2.5, scale = 1)
)

# Each model meets each baseline at each follow-up. The sizes form Latin squares.
coverage_cells <- local({
  models <- c("mixture", "Poisson", "free phi")
  grid <- expand.grid(dist = 1:3, model = 1:3, seen = 1:4)
  data.frame(
    seen = c(0.4, 0.6, 0.8, 0.99)[grid$seen], model = models[grid$model],
    dist = names(coverage_baselines)[grid$dist], n = c(100, 300, 1000)[rowSums(grid) %% 3 + 1]
  )
})

arms <- data.frame(x = 0:1)

# The true `model`, and the `end` of follow-up by which the cell's share of events is seen.
coverage_truth <- function(cell) {
  family <- switch(cell$model,
    mixture = "bernoulli", Poisson = "poisson",
    # With less follow-up a COM-Poisson's profiles take seconds each.
    if (cell$dist == "weibull" && cell$seen >= 0.8) "com-poisson" else "negbin"
  )
  model <- cure_model(~ x | x, family, cell$dist, coef = c(
    "incidence_(Intercept)" = 0.8, incidence_x = -0.6, latency_x = 0.3,
    coverage_baselines[[cell$dist]], if (cell$model == "free phi") c(phi = 0.7)
  ))
  uncured <- sum(1 - predict(model, arms)$.estimate)
  seen <- function(end) {
    survival <- predict(model, arms, "survival", end * (0.5 + ppoints(50) / 2))$.estimate
    2 * mean(1 - survival) / uncured
  }
  list(model = model, end = uniroot(function(end) seen(end) - cell$seen, c(0.01, 100))$root)
}

# Whether each interval covers, in one data set. One that is missing doesn't.
coverage_trial <- function(truth, n) {
  model <- truth$model
  end <- truth$end
  censoring <- function(n) runif(n, end / 2, end)
  data <- simulate(model, newdata = data.frame(x = rep(0:1, n / 2)), censoring = censoring)[[1]]
  fit <- cure_fit(Surv(time, status) ~ x | x, data, model$family, model$dist)
  control <- arms[1, , drop = FALSE]
  holds <- function(table, value) isTRUE(table$.lower <= value && value <= table$.upper)
  covers <- function(...) holds(predict(fit, control, ...), predict(model, control, ...)$.estimate)
  gap <- diff(predict(model, arms)$.estimate)
  limits <- confint(fit)
  is_inside <- (limits[, 1] <= coef(model) & coef(model) <= limits[, 2]) %in% TRUE
  c(
    cure = covers("cure"), survival = covers("survival", 2 * end), rmst = covers("rmst", 2 * end),
    difference = holds(cure_average(fit, "x", contrast = "difference"), gap),
    setNames(is_inside[1:6], c("intercept", "incidence", "latency", "first", "second", "phi")),
    identified = fit$status %in% c("converged", "boundary")
  )
}

# A row for each data set. Each cell has a seed of its own.
coverage_run <- function(k, replicates, seed) {
  cell <- coverage_cells[k, ]
  truth <- coverage_truth(cell)
  set.seed(seed + k)
  trials <- suppressWarnings(replicate(replicates, coverage_trial(truth, cell$n)))
  data.frame(cell, t(trials), row.names = NULL)
}
