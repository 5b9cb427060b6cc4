# The level of anova(), the power of cure_gof(), and the Cox model's bias and standard errors.
# Usage: Rscript calibration.R [replicates]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "designs.R", package = "curefit"))

replicates <- number_argument(1, 1000)
subjects <- data.frame(x = rep(0:1, 200), z = qnorm(ppoints(400)))
censoring <- function(n) runif(n, 0, 12)
weibull <- c(shape = 1.5, scale = 2)
truth <- function(family = "bernoulli", dist = "weibull", own = weibull) {
  slopes <- c(incidence_x = 0.7, incidence_z = 0.4, latency_x = 0.4, latency_z = -0.3)
  cure_model(~ x + z, family, dist, coef = c("incidence_(Intercept)" = 0.2, slopes, own))
}

# The share of data sets from `model` in which `p_value` of the fit of `...` is at most 5%.
rejections <- function(name, model, p_value, ...) {
  p <- vapply(simulate(model, replicates, 1, subjects, censoring), function(data) {
    suppressWarnings(p_value(cure_fit(Surv(time, status) ~ x + z, data, ...)))
  }, 1)
  data.frame(Test = name, Rejected = paste0(100 * mean(p <= 0.05), "%"))
}
against <- function(...) function(fit) anova(fit, update(fit, ...))$p.value[2]
goodness <- function(fit) cure_gof(fit, 39)$p.value

set.seed(1)
print_table(rbind(
  rejections("anova: Bernoulli in COM-Poisson, an edge", truth(), against(family = "com-poisson")),
  rejections(
    "anova: Poisson in COM-Poisson", truth("poisson"), against(family = "com-poisson"), "poisson"
  ),
  rejections(
    "anova: geometric in COM-Poisson, an edge", truth("geometric"), against(family = "com-poisson"),
    "geometric"
  ),
  rejections("anova: a needless interaction", truth(), against(. ~ x * z)),
  rejections("cure_gof: an exponential for that Weibull", truth(), goodness, dist = "exponential"),
  rejections(
    "cure_gof: a Weibull for a log-normal",
    truth(dist = "lognormal", own = c(meanlog = 0, sdlog = 0.8)), goodness
  )
))

cox <- summary(cure_study(
  truth(), subjects, replicates, censoring, list(cox = list(dist = "cox")), seed = 1
))
is_cure <- startsWith(cox$term, "cure")
ratio <- round(cox$se / cox$sd, 3)
span <- function(x) paste(range(x), collapse = " to ")
print_table(data.frame(
  Term = c(cox$term[!is_cure], paste(sum(is_cure), "cure fractions")),
  "Mean SE / SD" = c(ratio[!is_cure], span(ratio[is_cure])),
  Coverage = c(cox$coverage[!is_cure], span(cox$coverage[is_cure])), check.names = FALSE
))

set.seed(4000)
yearly <- replicate(replicates, suppressWarnings(yearly_errors(400)))
mean_of <- function(column) rowMeans(yearly[, column, ])
spread <- apply(yearly[, "error", ], 1, sd)
print_table(data.frame(
  "Whole years" = rownames(yearly), "Bias / SD" = round(mean_of("error") / spread, 2),
  "Mean SE / SD" = round(mean_of("se") / spread, 2), Coverage = percent(mean_of("covers")),
  check.names = FALSE
))
