# The coverage of the default 95% intervals, from short follow-up to full.
# Usage: Rscript coverage.R [data sets for each cell] [those for each with free phi] [seed]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "coverage-cases.R", package = "curefit"))

is_slow <- coverage_cells$model == "free phi"
replicates <- ifelse(is_slow, number_argument(2, 120), number_argument(1, 400))
run <- function(k) coverage_run(k, replicates[k], number_argument(3, 2000))
trials <- do.call(rbind, in_parallel(seq_along(replicates), run))
measures <- setdiff(names(trials), names(coverage_cells))

by_level <- function(...) {
  shares <- aggregate(trials[measures], trials[c(...)], mean, na.rm = TRUE)
  shares[measures] <- lapply(shares[measures], function(x) ifelse(is.na(x), "", percent(x)))
  print_table(shares)
}
by_level("seen", "model")
by_level("dist")
by_level("n")

# A cell alone has a large Monte Carlo error, so each is tested against the bounds.
cells <- split(trials, trials[names(coverage_cells)], drop = TRUE)
each <- do.call(rbind, lapply(cells, function(cell) {
  hits <- na.omit(colSums(cell[setdiff(measures, "identified")]))
  data.frame(
    cell[rep(1, length(hits)), names(coverage_cells)], measure = names(hits),
    coverage = hits / nrow(cell), is_low = pbinom(hits, nrow(cell), 0.93) < 0.025,
    is_high = mean(cell$identified) > 0.95 & 1 - pbinom(hits - 1, nrow(cell), 0.97) < 0.025
  )
}))
cat(nrow(each), "single figures run from", percent(min(each$coverage)), "to",
    percent(max(each$coverage)), "\nSignificantly below 93%, or identified and above 97%:\n\n")
print_table(each[each$is_low | each$is_high, 1:6])
