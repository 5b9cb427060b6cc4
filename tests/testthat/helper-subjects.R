# Subjects with episodes, and groups with random intercepts, in plain R.

heart_fit <- function(formula = Surv(start, stop, event) ~ transplant + surgery | age,
                      data = survival::heart, ...) {
  cure_fit(formula, data, id = id, ...) # nolint: object_usage_linter. It is a column.
}

# Three episodes for each subject, in which `x` takes new values.
planned_paths <- function(n, seed = 1) {
  withr::local_seed(seed)
  data.frame(
    id = rep(seq_len(n), each = 3), start = c(rbind(0, runif(n, 0.2, 0.9), runif(n, 1, 2))),
    x = rnorm(3 * n), z = rep(sample(c(-1, 0.5, 1), n, TRUE), each = 3),
    w = rep(rnorm(n), each = 3),
    g = rep((seq_len(n) - 1) %/% 8, each = 3)
  )
}

# S_pop of one subject, whose episodes start at `start`, with `shift` added to its predictors.
path_survival <- function(choice, b, episodes, shift = c(0, 0)) {
  baseline <- plain_baselines[[choice$dist]]
  own <- function(t) baseline[[length(baseline)]](t, b[names(baseline[[1]])])
  cumhaz <- function(t) ifelse(t > 0, -log(own(pmax(t, 1e-300))), 0)
  ratio <- exp(b[["latency_x"]] * episodes$x + shift[2])
  starts <- c(0, episodes$start[-1])
  if (shift[1] != 0) b[["incidence_(Intercept)"]] <- b[["incidence_(Intercept)"]] + shift[1]
  eta <- plain_eta(choice, b, episodes[1, ])
  Vectorize(function(t) {
    ends <- pmin(c(starts[-1], Inf), t)
    cause <- if (t == Inf) {
      0
    } else if (choice$effect == "ph") {
      exp(-sum(ratio * (cumhaz(ends) - cumhaz(pmin(starts, t)))))
    } else {
      own(sum(pmax(ends - starts, 0) / ratio))
    }
    s <- 1 - plain_active(choice, b, episodes[1, ]) * (1 - cause)
    unname(plain_families[[choice$family]][[2]](s, eta, b["phi"]))
  })
}

plain_term <- function(curve, time, status) {
  if (status == 1) -plain_slope(curve, time, 1e-5) else curve(time)
}

path_choices <- function(count, seed = 1) {
  withr::with_seed(seed, sample(Filter(\(own) own$effect %in% c("ph", "aft"), all_choices), count))
}

centre_coefficients <- c(
  "incidence_(Intercept)" = 0.4, incidence_z = 0.6, latency_x = 0.4, shape = 1.4, scale = 1.5,
  sd_incidence = 0.9, sd_latency = 0.6, cor = 0.4
)

centre_model <- function(parts = c("incidence", "latency")) {
  sides <- paste0(c("x", "z"), ifelse(c("latency", "incidence") %in% parts, " + (1 | g)", ""))
  kept <- c(1:5, 5 + match(parts, c("incidence", "latency")), if (length(parts) == 2) 8)
  cure_model(as.formula(paste("~", sides[1], "|", sides[2])), coef = centre_coefficients[kept])
}

centre_data <- function(model = centre_model(), groups = 30, size = 12, seed = 1) {
  withr::local_seed(seed)
  n <- groups * size
  subjects <- data.frame(
    x = rnorm(n), z = rbinom(n, 1, 0.5), g = sample(rep(seq_len(groups), size))
  )
  simulate(model, newdata = subjects, censoring = function(n) runif(n, 2, 9))[[1]]
}

# A grid over the two intercepts, with the normal `weight` of each point.
effect_grid <- function(b, step = 0.2) {
  b <- c(b, sd_incidence = 0, sd_latency = 0, cor = 0)
  axis <- function(sd) if (sd > 0) seq(-7, 7, step) else 0
  grid <- expand.grid(first = axis(b[["sd_incidence"]]), second = axis(b[["sd_latency"]]))
  weight <- dnorm(grid$first) * dnorm(grid$second)
  list(
    incidence = b[["sd_incidence"]] * grid$first, weight = weight / sum(weight),
    latency = b[["sd_latency"]] * (b[["cor"]] * grid$first + sqrt(1 - b[["cor"]]^2) * grid$second)
  )
}

# A Weibull mixture's `cure`, `survival` and `density` for one row, at each point of a grid.
grid_curves <- function(b, row, grid, t) {
  uncured <- plogis(b[["incidence_(Intercept)"]] + b[["incidence_z"]] * row$z + grid$incidence)
  scale <- b[["scale"]] * exp(-(b[["latency_x"]] * row$x + grid$latency) / b[["shape"]])
  list(
    cure = 1 - uncured, survival = 1 - uncured * pweibull(t, b[["shape"]], scale),
    density = if (t < Inf) uncured * dweibull(t, b[["shape"]], scale)
  )
}

# The log-likelihood of a group's rows at each point of a grid.
grid_logliks <- function(b, rows, grid) {
  Reduce(`+`, lapply(split(rows, seq_len(nrow(rows))), function(row) {
    curves <- grid_curves(b, row, grid, row$time)
    entered <- if (isTRUE(row$entry > 0)) grid_curves(b, row, grid, row$entry)$survival else 1
    log((if (row$status == 1) curves$density else curves$survival) / entered)
  }))
}

grid_loglik <- function(b, data, grid = effect_grid(b)) {
  sum(vapply(split(data, data$g), function(rows) {
    log(sum(grid$weight * exp(grid_logliks(b, rows, grid))))
  }, 1))
}

# The standard error of `value(coefficients)`, by numerical derivatives.
numerical_se <- function(fit, value) {
  testthat::skip_if_not_installed("numDeriv")
  slopes <- numDeriv::jacobian(value, coef(fit), method.args = list(r = 2))
  sqrt(diag(slopes %*% vcov(fit) %*% t(slopes)))
}
