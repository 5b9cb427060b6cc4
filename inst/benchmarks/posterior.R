# The mixing and calibration of cure_bayes(), and Firth's penalty on the stress run's separated
# cases and splines.
# Usage: Rscript posterior.R [replicates] [first stress case] [number of stress cases]
for (name in c("common.R", "posterior-cases.R", "stress-cases.R")) {
  source(system.file("benchmarks", name, package = "curefit"))
}

mixing <- do.call(rbind, in_parallel(1:20, function(seed) {
  own <- suppressWarnings(cure_bayes(Surv(recyrs, censrec) ~ group, breast, seed = seed))
  data.frame(
    Seed = seed, "Least bulk size" = round(min(own$diagnostics$ess_bulk)),
    "Greatest R-hat" = round(max(own$diagnostics$rhat), 4),
    Divergences = sum(own$sampler[, , "divergent"]), check.names = FALSE
  )
}))
print_table(mixing)

print_table(do.call(rbind, lapply(names(calibrated_models), function(name) {
  model <- calibrated_models[[name]]
  replicates <- 1000 + seq_len(number_argument(1, 500))
  ranks <- do.call(rbind, in_parallel(replicates, calibration_ranks, model, preschedule = TRUE))
  p <- apply(ranks, 2, uniformity)
  data.frame(
    Model = name, Coefficients = length(p), "Least p-value" = figure(min(p)),
    "Median p-value" = figure(median(p)),
    "Truth within the middle 90%" = percent(mean(ranks >= 3 & ranks <= 56)), check.names = FALSE
  )
})))

cases <- number_argument(2, 500001) - 1 + seq_len(number_argument(3, 3000))
found <- in_parallel(separated_cases(cases), \(case) list(firth_result(case)))
found <- do.call(rbind, unlist(found, FALSE))
print(table(found$status))
cat(sum(found$is_finite), "of", nrow(found), "have finite incidence coefficients. The others:\n")
print(found[!found$is_finite, ])

cat("Splines that have a maximum without the penalty:\n")
splines <- Filter(has_plain_spline, head(cases, 3000))
print(table(unlist(in_parallel(splines, \(case) list(firth_result(case)$status)))))
