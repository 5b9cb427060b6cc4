# The built-in models, written again through cure_dist() and cure_family() as papers print them.

positive_dist <- function(...) cure_dist(..., lower = 0)

rewritten_baselines <- function() {
  list(
    weibull = positive_dist(~ (t / scale)^shape, start = c(shape = 1, scale = 1)),
    exponential = positive_dist(survival = ~ exp(-rate * t), start = c(rate = 1)),
    lognormal = cure_dist(
      survival = ~ 1 - pnorm((log(t) - meanlog) / sdlog), start = c(meanlog = 0, sdlog = 1),
      lower = c(sdlog = 0)
    ),
    loglogistic = positive_dist(
      survival = ~ 1 / (1 + (t / scale)^shape), start = c(shape = 1, scale = 1)
    ),
    gamma = positive_dist(survival = ~ 1 - pgamma(t, shape, rate), start = c(shape = 1, rate = 1)),
    gengamma = cure_dist(
      survival = ~ ifelse(
        Q > 0, 1 - pgamma(exp(Q * (log(t) - mu) / sigma) / Q^2, 1 / Q^2),
        pgamma(exp(Q * (log(t) - mu) / sigma) / Q^2, 1 / Q^2)
      ),
      start = c(mu = 0, sigma = 1, Q = 0.5), lower = c(sigma = 0)
    ),
    gompertz = positive_dist(~ rate / shape * (exp(shape * t) - 1), start = c(shape = 1, rate = 1))
  )
}

rewritten_families <- function() {
  list(
    bernoulli = cure_family(~ (1 + eta * s) / (1 + eta)),
    poisson = cure_family(~ exp(-eta * (1 - s))),
    geometric = cure_family(~ 1 / (1 + eta * (1 - s))),
    negbin = cure_family(~ (1 + phi * eta * (1 - s))^(-1 / phi), start = c(phi = 1), lower = 0),
    "ew-poisson" = cure_family(~ exp(-eta * exp(phi) * (1 - s)), start = c(phi = 0)),
    "lb-poisson" = cure_family(~ s * exp(-eta * (1 - s)))
  )
}
