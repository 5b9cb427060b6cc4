# A Weibull mixture with known coefficients, written out apart from the package.

known <- c("incidence_(Intercept)" = 0.5, incidence_x = 1, latency_x = 0.7, shape = 1.4, scale = 2)

known_cure <- function(x, b = known) plogis(-b[[1]] - b[[2]] * x)

known_survival <- function(t, x, b = known) {
  cure <- known_cure(x, b)
  cure + (1 - cure) * exp(-(t / b[[5]])^b[[4]] * exp(b[[3]] * x))
}

known_density <- function(t, x, b = known) {
  (1 - known_cure(x, b)) * dweibull(t, b[[4]], b[[5]] * exp(-b[[3]] * x / b[[4]]))
}

known_data <- function(n, seed = 1) {
  set.seed(seed)
  x <- rnorm(n)
  event <- ifelse(runif(n) < known_cure(x), Inf, rweibull(n, 1.4, 2 * exp(-0.7 * x / 1.4)))
  censor <- runif(n, 0, 10)
  data.frame(
    x = x, arm = factor(rep_len(c("a", "b"), n)), event = event, time = pmin(event, censor),
    status = as.integer(event <= censor)
  )
}

# The same subjects, seen only at two visits.
with_visits <- function(data) {
  first <- round(runif(nrow(data), 0.5, 3), 1)
  second <- first + round(runif(nrow(data), 0.5, 4), 1)
  data$left <- ifelse(data$event <= first, 0, ifelse(data$event <= second, first, second))
  data$right <- ifelse(data$event <= first, first, ifelse(data$event <= second, second, Inf))
  data
}

# The same subjects as loans, which may be repaid before they default.
with_repayment <- function(data, seed) {
  set.seed(seed)
  repaid <- rexp(nrow(data), 0.1)
  cause <- ifelse(repaid < data$time, 2, data$status)
  data$cause <- factor(cause, 0:2, c("no", "default", "repaid"))
  replace(data, "time", list(pmin(data$time, repaid)))
}

# The data of the first layer with this geom that has data of its own.
own_layer <- function(plot, geom) {
  Find(function(layer) inherits(layer$geom, geom) && is.data.frame(layer$data), plot$layers)$data
}

expect_draws <- function(plot) {
  testthat::expect_s3_class(plot, "ggplot")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  testthat::expect_silent(ggplot2::ggplotGrob(plot))
}

# A two-arm Weibull mixture, where `x` raises the log odds of incidence and the log hazard by `b`.
arm_data <- function(n, x = rbinom(n, 1, 0.5), limit = runif(n, 0, 8), b = 0.5) {
  t <- ifelse(runif(n) < plogis(0.5 + b * x), rweibull(n, 1.3, exp(-b * x / 1.3)), Inf)
  data.frame(x, time = pmin(t, limit), status = +(t <= limit))
}

by_arm <- Surv(time, status) ~ x | x

# The functions of a benchmark, of which a test runs a slice.
benchmark <- function(name) {
  found <- new.env(parent = environment(benchmark))
  sys.source(system.file("benchmarks", name, package = "curefit"), found)
  found
}

# A count of successes that a binomial test at 0.1% doesn't tell from `chance`.
expect_rate <- function(hits, chance) {
  testthat::expect_gt(binom.test(sum(hits), length(hits), chance)$p.value, 0.001)
}

printed <- function(x) gsub("\\s+", " ", paste(utils::capture.output(print(x)), collapse = " "))

known_loglik <- function(b, data) {
  is_event <- data$status == 1
  sum(log(known_density(data$time[is_event], data$x[is_event], b))) +
    sum(log(known_survival(data$time[!is_event], data$x[!is_event], b)))
}

# From the scale on which `shape` and `scale` are logarithms.
known_natural <- function(working) c(working[1:3], exp(working[4:5]))

# The maximum of a function of those working coefficients, by R's own optimisers.
plain_maximum <- function(objective, start = c(known[1:3], log(known[4:5]))) {
  found <- nlminb(start, function(working) -objective(working))
  for (k in 1:2) {
    found$par <- found$par -
      solve(numDeriv::hessian(objective, found$par), numDeriv::grad(objective, found$par))
  }
  list(par = found$par, value = objective(found$par))
}
