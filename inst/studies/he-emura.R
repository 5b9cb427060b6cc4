# He and Emura, Table 3: a Weibull mixture cure model, fitted by Newton's method.
source(system.file("studies", "common.R", package = "curefit"))

settings <- expand.grid(cure = c("high", "low"), n = c(200, 400, 600), stringsAsFactors = FALSE)
incidence <- list(high = c(-1.192, 0.573), low = c(-0.038, 0.443))
# The exponential censoring rates of their Appendix C, which censor fewer than their Table 2 says.
rates <- list(high = c(0.033, 0.030, 0.028, 0.021), low = c(0.021, 0.021, 0.018, 0.010))

studies <- run_settings(settings, function(setting, seed) {
  model <- cure_model(~ 1 | x, coef = c(
    setNames(incidence[[setting$cure]], c("incidence_(Intercept)", "incidence_x")),
    shape = 1 / 0.316, scale = 1 / 0.179
  ))
  x <- rep(1:4, c(55, 60, 45, 40) * setting$n / 200)
  censoring <- function(n) rexp(n, rates[[setting$cure]][x])
  cure_study(model, data.frame(x = x), replicates, censoring, seed = seed, interval = "wald")
})

terms <- c(
  beta0 = "incidence_(Intercept)", beta1 = "incidence_x", gamma1 = "shape", gamma2 = "scale"
)
maps <- list(gamma1 = function(x) 1 / x, gamma2 = function(x) 1 / x)
ours <- stack_settings(settings, lapply(studies, in_paper_terms, terms, maps))
print_beside(ours, published("he-emura"))
print_totals(studies)
