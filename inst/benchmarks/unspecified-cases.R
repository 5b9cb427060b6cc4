# A mixture whose baseline has two modes, so that no parametric family fits. It is drawn in plain R.

two_modes <- function(log_time) {
  0.5 * pnorm(log_time, -0.7, 0.3, FALSE) + 0.5 * pnorm(log_time, 0.7, 0.25, FALSE)
}

bimodal_truth <- c(
  "incidence_(Intercept)" = 0.5, incidence_x = 0.7, incidence_z = -0.4, latency_x = 0.5,
  latency_z = -0.3
)

# `design` is an effect; or "entry" or "background", which are under proportional hazards.
bimodal_data <- function(n, design) {
  size <- if (design == "entry") 2 * n else n
  data <- data.frame(x = rbinom(size, 1, 0.5), z = rnorm(size), rate = 0, entry = 0)
  ratio <- exp(0.5 * data$x - 0.3 * data$z)
  own <- runif(size)
  baseline <- switch(design, aft = own, po = own / (own + ratio * (1 - own)), own^(1 / ratio))
  grid <- seq(-2.5, 2.5, 0.001)
  event <- exp(approx(two_modes(grid), grid, baseline, rule = 2, ties = mean)$y)
  if (design == "aft") event <- event * ratio
  event[runif(size) > plogis(0.5 + 0.7 * data$x - 0.4 * data$z)] <- Inf
  if (design == "background") data$rate <- 0.02 * exp(0.5 * data$z)
  if (design == "entry") data$entry <- pmax(runif(size, -0.5, 1.5), 0)
  event <- pmin(event, rexp(size) / data$rate)
  limit <- data$entry + runif(size, 1, 15)
  data[c("time", "status")] <- list(pmin(event, limit), as.integer(event <= limit))
  utils::head(data[event > data$entry, ], n)
}

# Each estimate's error, its standard error, and whether the default interval covers.
bimodal_errors <- function(replicate, design, n = 400) {
  set.seed(replicate)
  response <- if (design == "entry") "Surv(entry, time, status)" else "Surv(time, status)"
  fit <- suppressWarnings(classes = "curefit_warning", do.call(cure_fit, list(
    reformulate(c("x", "z"), str2lang(response)), bimodal_data(n, design), dist = "cox",
    effect = if (design %in% c("po", "aft")) design, bhazard = quote(rate)
  )))
  row <- data.frame(x = 0, z = 0)
  suppressWarnings(classes = "curefit_warning", {
    found <- rbind(predict(fit, row)[-(1:3)], predict(fit, row, "survival", 1)[-(1:4)])
    limits <- rbind(confint(fit), as.matrix(found[c(".lower", ".upper")]))
  })
  truth <- c(bimodal_truth, cure = plogis(-0.5), survival = 1 - plogis(0.5) * (1 - two_modes(0)))
  cbind(
    error = -truth + c(coef(fit), found$.estimate), se = c(sqrt(diag(vcov(fit))), found$.se),
    covers = (limits[, 1] <= truth & truth <= limits[, 2]) %in% TRUE
  )
}
