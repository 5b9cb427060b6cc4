# Pal, Table 1: a negative binomial cure model with high cure rates, by EM and by stochastic EM.
source(system.file("studies", "common.R", package = "curefit"))

settings <- expand.grid(n = c(200, 400), phi = c(3, 1.5))

# A chain, and an EM that imputes the causes, cost far more than our own EM, which has the same
# maximum. So only the first setting has them, unless the script is run as `Rscript pal.R 1000 all`.
is_as_published <- seq_len(nrow(settings)) == 1 | identical(arguments[2], "all")

studies <- run_settings(settings, function(setting, seed) {
  log_eta <- log((c(0.65, 0.25)^-setting$phi - 1) / setting$phi)
  slope <- diff(log_eta) / 3
  model <- cure_model(~ x | x, "negbin", effect = "aft", coef = c(
    "incidence_(Intercept)" = log_eta[1] - slope, incidence_x = slope, latency_x = -0.5,
    shape = 1 / 0.3, scale = exp(1.5), phi = setting$phi
  ))
  # As in the paper, EM has one start, and keeps phi within 1.5 of the truth.
  fits <- list(em = list(method = "em", control = list(
    missing = if (is_as_published[seed]) "causes" else "susceptibility", starts = 1,
    phi_range = setting$phi + c(-1.5, 1.5)
  )))
  if (is_as_published[seed]) fits$sem <- list(method = "sem", control = list(sem_iter = 1500))
  group_study(model, 1:4, rep(setting$n / 4, 4), c(0.85, 0.65, 0.50, 0.35), seed, fits)
})

terms <- c(
  beta0 = "incidence_(Intercept)", beta1 = "incidence_x", phi = "phi", alpha0 = "scale",
  alpha1 = "latency_x", gamma1 = "shape"
)
maps <- list(alpha0 = function(x) -log(x), alpha1 = function(x) -x, gamma1 = function(x) 1 / x)
ours <- stack_settings(settings, lapply(studies, in_paper_terms, terms, maps))
print_beside(ours, published("pal"))
print_totals(studies)
