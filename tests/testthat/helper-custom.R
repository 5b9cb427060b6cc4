# Models written through cure_dist() and cure_family(), as papers print them.

source(system.file("benchmarks", "custom-cases.R", package = "curefit"), local = TRUE)

bell_family <- function() cure_family(~ exp(exp(eta * s) - exp(eta)), name = "Bell")

logarithmic_family <- function() {
  cure_family(~ log(1 - s * eta / (1 + eta)) / (s * log(1 - eta / (1 + eta))), name = "logarithmic")
}

fatigue_dist <- function() {
  positive_dist(
    survival = ~ 1 - pnorm((sqrt(t / beta) - sqrt(beta / t)) / alpha),
    start = c(alpha = 1, beta = 1), name = "Birnbaum-Saunders"
  )
}

exponentiated_dist <- function() {
  positive_dist(
    survival = ~ 1 - (1 - exp(-(t / scale)^shape))^power,
    start = c(shape = 1, scale = 1, power = 1), name = "exponentiated Weibull"
  )
}

# Recurrences of colon cancer, in years.
recurrences <- function() {
  data <- survival::colon[survival::colon$etype == 1, ]
  data$years <- data$time / 365.25
  data
}
