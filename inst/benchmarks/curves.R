# Smooth terms, time-varying effects and models written in R: recovery, coverage and speed.
# Usage: Rscript curves.R [trials] [first seed]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "curves-cases.R", package = "curefit"))

trials <- number_argument(1, 300)
first_seed <- number_argument(2, 300001)
dists <- c("lognormal", "spline", "cox")

designs <- c(list(character()), as.list(setdiff(recovery$recovery_features, c("strata", "short"))))
cells <- expand.grid(design = seq_along(designs), dist = dists, stringsAsFactors = FALSE)
largest <- in_parallel(seq_len(nrow(cells)), function(k) {
  tryCatch(
    figure(max(abs(curve_errors(designs[[cells$design[k]]], cells$dist[k], first_seed + k)))),
    curefit_error = function(e) "refused"
  )
})
cat("The largest of 13 errors, in standard errors\n\n")
print_table(data.frame(
  Design = c("plain", unlist(designs)),
  matrix(unlist(largest), ncol = 3, dimnames = list(NULL, dists))
))

coverage <- vapply(dists, FUN.VALUE = numeric(3), function(dist) {
  each <- in_parallel(first_seed - 1 + seq_len(trials), preschedule = TRUE, function(seed) {
    suppressWarnings(band_coverage(dist, seed))
  })
  rowMeans(do.call(cbind, each))
})
print_table(data.frame(Band = rownames(coverage), apply(coverage, 2, percent)))

made <- regression_data(1e5)
data <- transform(made$data, arm = as.double(x5 > 0))
timed <- function(latency, dist, family = "bernoulli", incidence = "x1 + x2 + x3 + x4 + arm") {
  sides <- paste(c(latency, incidence[family != "none"]), collapse = " | ")
  formula <- as.formula(paste("Surv(time, status) ~", sides))
  function() suppressWarnings(cure_fit(formula, data, family = family, dist = dist, effect = "ph"))
}
seconds <- race(
  gam = function() mgcv::gam(time ~ s(x1), mgcv::cox.ph(), data, weights = data$status),
  weibull = timed("s(x1)", "weibull", incidence = "s(x2)"),
  cox = timed("s(x1)", "cox", incidence = "s(x2)"), rounds = 3
)
print_table(data.frame(
  Baseline = names(seconds)[-1], "Time / gam" = figure(seconds[-1] / seconds[1]),
  check.names = FALSE
))

models <- data.frame(
  family = c(rep("bernoulli", 4), "none"), dist = c("weibull", "lognormal", "spline", "cox", "cox")
)
ratios <- mapply(models$family, models$dist, FUN = function(family, dist) {
  sides <- paste("x2 + x3 + x4 +", c("x1 + arm", "x1 + tvc(arm)", "tvc(x1) + arm"))
  seconds <- do.call(race, lapply(sides, timed, dist, family))
  figure(seconds[-1] / seconds[1])
})
print_table(cbind(models, "tvc(), two groups" = ratios[1, ], "tvc(), continuous" = ratios[2, ]))

source(system.file("benchmarks", "custom-cases.R", package = "curefit"))
made <- regression_data(1e6)
ratio <- function(built_in, written) {
  fit <- function(choices) {
    function() suppressWarnings(do.call(cure_fit, c(list(made$cure, quote(made$data)), choices)))
  }
  seconds <- race(
    fit(built_in), fit(c(written, built_in[!names(built_in) %in% names(written)])), rounds = 3
  )
  figure(seconds[2] / seconds[1])
}
baselines <- rewritten_baselines()
families <- rewritten_families()[c("bernoulli", "poisson", "geometric", "negbin")]
print_table(data.frame(Model = c(names(baselines), names(families)), "Written / built in" = c(
  vapply(names(baselines), function(name) {
    effect <- if (name %in% c("weibull", "exponential", "gompertz")) "ph" else "aft"
    ratio(list(dist = name, effect = effect), list(dist = baselines[[name]]))
  }, ""),
  vapply(names(families), function(name) {
    ratio(list(family = name, link = "log"), list(family = families[[name]]))
  }, "")
), check.names = FALSE))
