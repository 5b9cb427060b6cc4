# Weibull mixtures, observed in each way that the bootstrap tests accept. They are drawn in plain R.

# `x` and `z` act in both parts, and `noise` in neither.
mixture_subjects <- function(n, z = rnorm(n)) {
  data <- data.frame(x = rbinom(n, 1, 0.5), z = z, noise = rnorm(n))
  is_uncured <- runif(n) < plogis(0.2 + 0.7 * data$x + 0.4 * data$z)
  ratio <- exp(0.4 * data$x - 0.3 * data$z)
  data$event <- ifelse(is_uncured, rweibull(n, 1.5, 2 / ratio^(1 / 1.5)), Inf)
  data
}

followed <- function(data, limit = runif(nrow(data), 0, 12)) {
  data$time <- pmin(data$event, limit)
  data$status <- as.integer(data$event <= limit)
  data
}

entering_late <- function(n) {
  data <- mixture_subjects(3 * n)
  data$entry <- runif(3 * n, 0, 2)
  data <- data[data$event > data$entry, ][seq_len(n), ]
  followed(data, data$entry + runif(n, 0, 10))
}

rounded_up <- function(n, step) {
  data <- mixture_subjects(n)
  data$event <- step * ceiling(data$event / step)
  followed(data, step * ceiling(runif(n, 0, 12) / step))
}

by_arm <- function(n) {
  data <- mixture_subjects(n)
  followed(data, runif(n, 0, ifelse(data$x == 1, 4, 12)))
}

by_covariate <- function(n) {
  data <- mixture_subjects(n)
  followed(data, runif(n, 0, 10) * exp(0.6 * data$z))
}

# Subjects who are alike in all respects share a row.
as_counts <- function(n) {
  data <- mixture_subjects(n, z = 0)
  data[c("event", "noise")] <- list(ceiling(data$event * 10) / 10, sign(data$noise))
  data <- followed(data, sample(2:6 * 2, n, TRUE))
  aggregate(list(count = rep(1, n)), data[c("x", "noise", "time", "status")], sum)
}

# Each subject is seen at these gaps, from a first visit that may be its own.
inspected <- function(n, gap, first = runif(n, 0, gap)) {
  data <- mixture_subjects(n)
  last <- first + gap * floor(runif(n, 0, 12) / gap)
  after <- first + gap * pmax(ceiling((data$event - first) / gap), 0)
  data$left <- ifelse(after <= last, pmax(after - gap, 0), last)
  data$right <- ifelse(after <= last, after, NA)
  data
}

current_status <- function(n) {
  data <- mixture_subjects(n)
  visit <- rexp(n, 0.3)
  data$left <- ifelse(data$event <= visit, 0, visit)
  data$right <- ifelse(data$event <= visit, visit, NA)
  data
}

ageing <- data.frame(age = 0:110, hazard = 5e-5 * exp(0.09 * 0:110))

# Ages are whole years, so the table's hazard changes at whole times.
with_background <- function(n) {
  data <- mixture_subjects(n)
  data$age <- sample(50:80, n, TRUE)
  years <- vapply(0:12, function(k) rexp(n, ageing$hazard[data$age + 1 + k]), numeric(n))
  data$event <- pmin(data$event, apply(ifelse(years < 1, years + col(years) - 1, Inf), 1, min))
  followed(data)
}

right <- Surv(time, status) ~ x + z
between <- Surv(left, right, type = "interval2") ~ x + z

# Each has the function that makes its data, and the arguments of the true model's fit.
observed_designs <- list(
  "Right censoring" = list(function(n) followed(mixture_subjects(n)), right),
  "One arm followed for less time" = list(by_arm, right),
  "Censoring follows a continuous covariate" = list(by_covariate, right),
  "Delayed entry" = list(entering_late, Surv(entry, time, status) ~ x + z),
  "Times rounded up to 0.1" = list(function(n) rounded_up(n, 0.1), right),
  "Counts as weights" = list(as_counts, Surv(time, status) ~ x, weights = quote(count)),
  "Interval: each subject's own visits" = list(
    function(n) inspected(n, runif(n, 0.4, 1.2)), between
  ),
  "Interval: yearly visits for all" = list(function(n) inspected(n, 1, 1), between),
  "Interval: current status" = list(current_status, between),
  "A life table" = list(with_background, right, ratetable = ageing),
  "Cox" = list(function(n) followed(mixture_subjects(n)), right, dist = "cox"),
  "Cox, censoring follows a continuous covariate" = list(by_covariate, right, dist = "cox"),
  "Cox, whole years" = list(function(n) rounded_up(n, 1), right, dist = "cox")
)

# The p-values of the tests, on one data set in which each null is true.
null_p_values <- function(design, n, nsim) {
  suppressWarnings({
    fit <- do.call(cure_fit, c(design[2], list(design[[1]](n)), design[-(1:2)]))
    c(
      distance = cure_gof(fit, nsim)$p.value, loglik = cure_gof(fit, nsim, "loglik")$p.value,
      # With no maximum to reach, the larger fit may stop lower, and the test is then refused.
      cure_test = tryCatch(cure_test(fit, update(fit, . ~ . + noise | .), nsim)$p.value,
        curefit_error = function(e) if (fit$status == "unidentified") NA else stop(e)
      ),
      ph = if (fit$status == "converged") cure_gof(fit, statistic = "ph")$p.value else NA
    )
  })
}

# For a Cox fit to whole years, each estimate's error, its standard error, and whether it's covered.
yearly_errors <- function(n, ...) {
  fit <- cure_fit(right, rounded_up(n, 1), dist = "cox", ...)
  cure <- predict(fit, data.frame(x = 0, z = 0))
  limits <- rbind(confint(fit), cure = c(cure$.lower, cure$.upper))
  truth <- c(0.2, 0.7, 0.4, 0.4, -0.3, plogis(-0.2))
  cbind(
    error = c(coef(fit), cure = cure$.estimate) - truth, se = c(sqrt(diag(vcov(fit))), cure$.se),
    covers = limits[, 1] <= truth & truth <= limits[, 2]
  )
}
