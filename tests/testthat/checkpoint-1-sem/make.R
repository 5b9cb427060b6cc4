# Made the checkpoint in this folder with curefit 0.1.0, from the package's root:
#   Rscript tests/testthat/checkpoint-1-sem/make.R
# Never run it again: the folder pins the random streams of stochastic EM.

fixture_study <- function(checkpoint) {
  model <- curefit::cure_model(~ x | x, "poisson", coef = c(
    "incidence_(Intercept)" = 0.2, incidence_x = 0.7, latency_x = 0.3, shape = 1.5, scale = 2
  ))
  # The mean of a short chain depends on every one of its draws.
  chain <- function(...) {
    list(method = "sem", ..., control = curefit::cure_control(
      sem_iter = 20, sem_burnin = 5, sem_estimate = "mean"
    ))
  }
  curefit::cure_study(model, data.frame(x = rep(0:1, 100)),
    nsim = 6, censoring = 0.4, seed = 1, checkpoint = checkpoint, threads = 2,
    fits = list(
      poisson = chain(), mixture = chain(family = "bernoulli"),
      compois = chain(family = "com-poisson", fixed = c(phi = 0.8))
    )
  )
}

if (sys.nframe() == 0) {
  folder <- "tests/testthat/checkpoint-1-sem"
  fixture_study(folder)
  # As if the run had been killed before its last chunk.
  unlink(list.files(folder, "^chunk-3-", full.names = TRUE))
}
