# Trials, and their power by simulation with survival's own log-rank test.

# A mixture in which the second arm multiplies the odds of cure, and the hazard of the uncured.
two_arms <- function(cure, odds_ratio, hazard_ratio, shape = 1, scale = 2) {
  cure_model(~x, coef = c(
    "incidence_(Intercept)" = -qlogis(cure), incidence_x = -log(odds_ratio),
    latency_x = log(hazard_ratio), shape = shape, scale = scale
  ))
}

trial_designs <- list(
  "NPHMC's first example" = list(two_arms(0.1, 2.25, 0.8), accrual = 3, followup = 4, power = 0.9),
  "Cure alone, a large effect" = list(two_arms(0.2, 6, 1), accrual = 2, followup = 5, power = 0.8),
  "Crossing hazards" = list(two_arms(0.2, 3.5, 1.5, 1.5), accrual = 2, followup = 5, power = 0.8),
  "Delay alone, with dropout" = list(
    two_arms(0.4, 1, 0.5), accrual = 4, followup = 1, power = 0.8, dropout = 0.1
  ),
  "COM-Poisson, log-normal, 1% level" = list(
    cure_model(~x, "com-poisson", "lognormal", coef = c(
      "incidence_(Intercept)" = 0.8, incidence_x = -0.6, latency_x = 0.3, meanlog = 0.5,
      sdlog = 0.8,
      phi = 0.5
    )), accrual = 3, followup = 2, power = 0.9, alpha = 0.01
  ),
  "Cure alone, 2:1" = list(two_arms(0.2, 3, 1), accrual = 2, followup = 5, power = 0.8, ratio = 2),
  "Crossing hazards, 1:3" = list(
    two_arms(0.2, 3.5, 1.5, 1.5), accrual = 2, followup = 5, power = 0.8, ratio = 1 / 3
  ),
  "The follow-up for 450 subjects, 2:1" = list(
    two_arms(0.3, 1.8, 0.8), accrual = 2, n = 450, power = 0.8, ratio = 2
  )
)

simulated_power <- function(design, trials) {
  plan <- do.call(cure_power, c(design, list(newdata = data.frame(x = 0:1))))
  subjects <- data.frame(x = rep(0:1, round(plan$n * c(1, plan$ratio) / (1 + plan$ratio))))
  censoring <- function(n) pmin(plan$followup + runif(n, 0, plan$accrual), rexp(n) / plan$dropout)
  statistics <- vapply(simulate(design[[1]], trials, NULL, subjects, censoring), function(data) {
    survival::survdiff(Surv(time, status) ~ x, data)$chisq
  }, 1)
  list(
    n = plan$n, target = plan$power, simulated = mean(statistics > qchisq(1 - plan$sig.level, 1))
  )
}
