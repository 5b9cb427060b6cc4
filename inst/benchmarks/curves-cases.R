# Known curves for s() and tvc(), in data that are made in plain R.

recovery <- new.env()
sys.source(system.file("benchmarks", "recovery-cases.R", package = "curefit"), recovery)

# The second group's log-normal time runs more slowly, so its hazard ratio rises from near 0 to 1.
slower_log_ratio <- function(time) {
  log_hazard <- function(t) dlnorm(t, 0.3, 0.7, log = TRUE) + recovery$lognormal_truth$cumhaz(t)
  pace <- recovery$true_pace("b")
  log(pace) + log_hazard(pace * time) - log_hazard(time)
}

curve_baseline <- function(dist) list(truth = recovery$lognormal_truth, dist = dist, effect = "ph")

# One of the recovery test's designs. The fit sees `z` only through `u`, whose effect is a cubic,
# and it has tvc() in place of the strata.
curve_arguments <- function(features, dist, size) {
  baseline <- curve_baseline(dist)
  data <- recovery$recovery_data(baseline, c(features, "strata"), size)
  data$u <- sign(data$z) * abs(data$z)^(1 / 3)
  arguments <- recovery$recovery_arguments(baseline, features, data)
  arguments$formula[[3]][[2]] <- quote(s(u) + tvc(stratum))
  arguments
}

# A term's values in these rows, at one time or several.
term_values <- function(fit, rows, part, term, times = NULL, ...) {
  table <- predict(fit, rows, "terms", times = times, ...)
  table[table$.part == part & table$.term == term, c(".estimate", ".se", ".lower", ".upper")]
}

# The log hazard ratio of stratum "b". Its term is measured from its share among the subjects.
stratum_log_ratio <- function(fit, row, times, ...) {
  values <- lapply(c("a", "b"), function(level) {
    term_values(fit, transform(row, stratum = level), "latency", "stratum", times, ...)
  })
  values[[2]] * (1 - values[[1]]$.estimate / values[[2]]$.estimate)
}

# The errors of the cure fractions, the survival, the smooth and the hazard ratio, in standard
# errors.
curve_errors <- function(features, dist, seed, size = 20000) {
  set.seed(seed)
  fit <- do.call(cure_fit, curve_arguments(features, dist, size))
  rows <- data.frame(x = 0:1, u = 0.5^(1 / 3), stratum = "a")
  u <- c(-1, -0.5, 0.5, 1)
  times <- c(0.7, 1.4, 2.8)
  smooth <- term_values(fit, data.frame(x = 0, u = u, stratum = "a"), "latency", "s(u)", 1)
  columns <- c(".estimate", ".se")
  found <- rbind(
    predict(fit, rows, interval = "wald")[columns],
    predict(fit, rows, "survival", c(1, 3), interval = "wald")[columns],
    smooth[columns], stratum_log_ratio(fit, rows[1, ], times, interval = "wald")[columns]
  )
  subjects <- fit$data[!duplicated(fit$data$id), ]
  centre <- weighted.mean(subjects$z, subjects$weight)
  truth <- c(
    recovery$true_survival(
      curve_baseline(dist), features, c(0, 1, 0, 0, 1, 1), c(Inf, Inf, 1, 3, 1, 3)
    ),
    recovery$true_slope * (u^3 - centre), slower_log_ratio(times)
  )
  (found$.estimate - truth) / found$.se
}

band_curves <- list(latency = function(u) 0.6 * sin(2 * pi * u), incidence = function(v) 0.5 * v^2)

# A trial with a smooth effect in each part, and a hazard ratio that changes with time.
band_data <- function(size) {
  data <- data.frame(
    u = runif(size), v = runif(size, -2, 2), stratum = sample(c("a", "b"), size, TRUE)
  )
  level <- rexp(size) / exp(band_curves$latency(data$u))
  event <- recovery$lognormal_truth$time(level) / recovery$true_pace(data$stratum)
  event[runif(size) > plogis(band_curves$incidence(data$v) - 0.2)] <- Inf
  limit <- runif(size, 2, 25)
  cbind(data, time = pmin(event, limit), status = as.integer(event <= limit))
}

# The share of each curve that its default 95% band covers, in one trial.
band_coverage <- function(dist, seed, size = 1000) {
  set.seed(seed)
  data <- band_data(size)
  fit <- cure_fit(Surv(time, status) ~ s(u) + tvc(stratum) | s(v), data, dist = dist)
  shares <- ppoints(20)
  rows <- data.frame(u = shares, v = 4 * shares - 2, stratum = "a")
  times <- quantile(data$time[data$status == 1], shares, names = FALSE)
  covers <- function(band, truth) mean((band$.lower <= truth & truth <= band$.upper) %in% TRUE)
  smooth <- function(part, name) {
    curve <- band_curves[[part]]
    band <- term_values(fit, rows, part, paste0("s(", name, ")"), 1)
    covers(band, curve(rows[[name]]) - mean(curve(data[[name]])))
  }
  c(
    "s(), latency" = smooth("latency", "u"), "s(), incidence" = smooth("incidence", "v"),
    "tvc()" = covers(stratum_log_ratio(fit, rows[1, ], times), slower_log_ratio(times))
  )
}
