# For each way of joining several events: the error of one large fit, and the coverage of default
# limits in small ones. Usage: Rscript events.R [trials] [first seed]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "events-cases.R", package = "curefit"))

trials <- number_argument(1, 1000)
first_seed <- number_argument(2, 100001)

rows <- lapply(event_cases, function(case) {
  set.seed(first_seed - 1)
  truth <- event_truth(case, 4e6)
  large <- event_estimates(case, case$fit(event_data(case, 1e5)))
  covered <- in_parallel(first_seed - 1 + seq_len(trials), preschedule = TRUE, function(seed) {
    set.seed(seed)
    found <- suppressWarnings(event_estimates(case, case$fit(event_data(case, 400))))
    (found$.lower <= truth & truth <= found$.upper) %in% TRUE
  })
  coverage <- setNames(percent(rowMeans(do.call(cbind, covered))), event_measures)
  error <- max(abs(large$.estimate - truth) / large$.se)
  data.frame("Largest error / SE" = figure(error), t(coverage), check.names = FALSE)
})
print_table(cbind(Model = names(rows), do.call(rbind, rows)))
