# Two checks against a known truth:
# * the AUC for cure and the concordance among the uncured, on new rows in which cure is known;
# * how often the default search misses the maximum when a covariate has outlying values.
# Usage: Rscript inst/benchmarks/validation.R
library(curefit)
first_seed <- 800001

subjects <- function(n, follow_up) {
  rows <- data.frame(x = rnorm(n), z = rexp(n) - 1)
  rows$is_uncured <- runif(n) < plogis(-0.5 + rows$z)
  event <- ifelse(rows$is_uncured, rweibull(n, 1.4, 2 * exp(-0.5 * rows$x)), Inf)
  limit <- runif(n, 0, follow_up)
  transform(rows, time = pmin(event, limit), status = event <= limit)
}

# The error of each measure, whether its 95% interval covers the population's value, and more.
validate <- function(seed, follow_up, population, slope) {
  set.seed(seed)
  fit <- cure_fit(Surv(time, status) ~ x | z, subjects(2000, 12))
  model <- cure_model(~ x | z, coef = coef(fit) * c(1, slope, 1, 1, 1))
  rows <- subjects(1000, follow_up)
  is_warned <- FALSE
  found <- withCallingHandlers(
    lapply(c(auc = "incidence", latency = "latency"), function(part) {
      survival::concordance(model, newdata = rows, part = part)
    }),
    curefit_warning_imputed = function(w) {
      is_warned <<- TRUE
      invokeRestart("muffleWarning")
    }
  )
  error <- sapply(found, coef) - population
  covered <- abs(error) < qnorm(0.975) * sqrt(sapply(found, vcov))
  c(imputed = found$auc$imputed, bias = error, coverage = covered, warned = is_warned)
}

known_values <- function(follow_up) {
  set.seed(first_seed)
  rows <- subjects(1e6, follow_up)
  uncured <- rows[rows$is_uncured, ]
  c(
    survival::concordance(Surv(1 + is_uncured) ~ z, rows)$concordance,
    survival::concordance(Surv(time, status) ~ x, uncured, reverse = TRUE)$concordance
  )
}

cases <- expand.grid(follow_up = c(20, 6, 2), slope = c(1, 2))
print(cbind(cases, round(t(mapply(cases$follow_up, cases$slope, FUN = function(follow_up, slope) {
  seeds <- first_seed + 1:1000
  rowMeans(sapply(seeds, validate, follow_up, known_values(follow_up), slope))
})), 3)))

trial <- transform(survival::gbsg, years = rfstime / 365.25)
is_missed <- function(seed, family, dist) {
  set.seed(seed)
  rows <- trial[sample(nrow(trial), replace = TRUE), ]
  terms <- c("hormon", "nodes", if (seed %% 3 == 0) c("pgr", "size"))
  loglik <- function(starts) {
    formula <- reformulate(terms, quote(Surv(years, status)))
    control <- cure_control(starts = starts)
    suppressWarnings(cure_fit(formula, rows, family, dist, control = control))$loglik
  }
  c(one_start = loglik(1), default = loglik(NULL)) < loglik(50) - 0.01
}
models <- data.frame(
  family = c("mixture", "poisson", "mixture", "com-poisson"),
  dist = c("weibull", "lognormal", "cox", "weibull"), fits = c(300, 100, 100, 100)
)
print(cbind(models, t(mapply(models$family, models$dist, models$fits, USE.NAMES = FALSE, FUN = {
  function(family, dist, fits) rowSums(sapply(first_seed + seq_len(fits), is_missed, family, dist))
}))))
