# Bias and coverage with episodes, strata, random intercepts and clusters; and cure_power() against
# simulated trials. Usage: Rscript subjects.R [replicates] [seed] [pattern of the designs to run]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "power-cases.R", package = "curefit"))

replicates <- number_argument(1, 1000)
seed <- number_argument(2, 7000)
pattern <- c(commandArgs(trailingOnly = TRUE)[-(1:2)], "")[1]

set.seed(seed)
centres <- data.frame(x = rnorm(1000), z = rep(0:1, 500), g = rep(1:50, each = 20))
# A treatment that starts at a random time, and a marker that moves then.
paths <- data.frame(
  id = rep(1:500, each = 2), start = c(rbind(0, rexp(500))), on = 0:1, x = rnorm(1000),
  z = rep(0:1, each = 2)
)
shared <- c("incidence_(Intercept)" = 0.4, incidence_z = 0.6, latency_x = 0.4)
weibull <- c(shared, shape = 1.4, scale = 1.5)
both <- cure_model(~ x + (1 | g) | z + (1 | g), coef = c(
  weibull, sd_incidence = 0.8, sd_latency = 0.5, cor = 0.4
))
on_paths <- function(...) list(cure_model(~ on + x | z, ...), paths, id = paths$id)
designs <- list(
  "Episodes, mixture, PH" = on_paths(coef = c(weibull, latency_on = -0.5)),
  "Episodes, Poisson, AFT" = on_paths("poisson", "lognormal", coef = c(
    shared, latency_on = 0.5, meanlog = 0, sdlog = 0.7
  )),
  "Strata, Cox" = list(fits = list(cox = list(dist = "cox")), newdata = centres, model = cure_model(
    ~ x + strata(g %% 2) | z,
    coef = c(shared, "shape[0]" = 1.2, "shape[1]" = 2, "scale[0]" = 1, "scale[1]" = 2)
  )),
  "Random incidence" = list(
    cure_model(~ x | z + (1 | g), coef = c(weibull, sd_incidence = 0.8)), centres
  ),
  "Random latency" = list(
    cure_model(~ x + (1 | g) | z, coef = c(weibull, sd_latency = 0.5)), centres
  ),
  "Both random" = list(both, centres),
  "`cluster` alone" = list(both, centres, fits = list(own = list(formula = ~ x + cluster(g) | z)))
)

span <- function(x, show) paste(unique(show(range(x))), collapse = " to ")
rows <- lapply(grep(pattern, names(designs)), function(k) {
  study <- do.call(cure_study, c(designs[[k]], list(
    nsim = replicates, censoring = function(n) runif(n, 2, 12), seed = seed + k
  )))
  table <- summary(study)
  table <- table[!is.na(table$truth), ]
  message(names(designs)[k], "\n", paste(utils::capture.output(table), collapse = "\n"))
  is_spread <- grepl("^sd_|^cor$", table$term)
  figures <- function(own) {
    if (nrow(own) == 0) {
      return(c("", ""))
    }
    c(span(own$bias / own$sd, function(x) round(x, 2)), span(own$coverage, percent))
  }
  c(names(designs)[k], figures(table[!is_spread, ]), figures(table[is_spread, ]))
})
if (length(rows) > 0) {
  titles <- c("Design", "Bias / SD", "Coverage", "Spread: bias / SD", "Spread: coverage")
  print_table(setNames(as.data.frame(do.call(rbind, rows)), titles))
}

if (grepl(pattern, "power")) {
  print_table(do.call(rbind, in_parallel(seq_along(trial_designs), function(k) {
    set.seed(seed + k)
    found <- simulated_power(trial_designs[[k]], 10 * replicates)
    data.frame(
      Trial = names(trial_designs)[k], n = ceiling(found$n), Target = percent(found$target, 0),
      Simulated = percent(found$simulated)
    )
  })))
}
