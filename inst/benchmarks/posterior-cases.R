# Simulation-based calibration: coefficients are drawn from the prior, and data from the model. Each
# one's rank among its posterior draws is then uniform.

shared_prior <- list(
  `incidence_(Intercept)` ~ normal(0.3, 0.6), incidence_x ~ normal(0, 0.5),
  latency_x ~ normal(0, 0.5), shape ~ lognormal(0.3, 0.3), scale ~ gamma(8, 4)
)

calibrated_models <- list(
  mixture = list(formula = ~ x | x, family = "bernoulli", prior = shared_prior),
  "COM-Poisson" = list(
    formula = ~ x | x, family = "com-poisson", prior = c(shared_prior, phi ~ gamma(2, 1.5))
  ),
  destructive = list(formula = ~ x | x | w, family = "negbin", prior = c(
    shared_prior, `activation_(Intercept)` ~ normal(0.5, 0.7), activation_w ~ normal(0, 0.7),
    phi ~ exponential(1)
  ))
)

prior_draw <- function(prior) {
  draw <- list(normal = rnorm, lognormal = rlnorm, gamma = rgamma, exponential = rexp)
  one <- function(own) do.call(draw[[deparse(own[[3]][[1]])]], c(1, as.list(own[[3]])[-1]))
  setNames(vapply(prior, one, 1), vapply(prior, function(own) as.character(own[[2]]), ""))
}

# For each coefficient, how many of 59 thinned draws lie below the truth.
calibration_ranks <- function(replicate, model, n = 80) {
  set.seed(replicate)
  truth <- prior_draw(model$prior)
  subjects <- data.frame(x = rbinom(n, 1, 0.5) + 1, w = rnorm(n))
  data <- simulate(cure_model(model$formula, model$family, coef = truth),
    newdata = subjects, censoring = function(n) runif(n, 0, 8)
  )[[1]]
  formula <- as.formula(call("~", quote(Surv(time, status)), model$formula[[2]]))
  posterior <- suppressWarnings(classes = "curefit_warning", cure_bayes(
    formula, data, model$family, prior = model$prior, chains = 1, iter = 295, warmup = 150
  ))
  colSums(t(t(as.matrix(posterior)[5 * 1:59, names(truth)]) < truth))
}

# The p-value of a chi-squared test that ranks from 0 to 59 are uniform.
uniformity <- function(ranks, bins = 10) {
  chisq.test(tabulate(1 + ranks %/% (60 / bins), bins))$p.value
}
