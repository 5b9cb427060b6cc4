# The coverage of the default 95% intervals, from short follow-up to full.
# Usage: Rscript coverage.R [replicates for each of the 36 cells] [seed]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "coverage-cases.R", package = "curefit"))

replicates <- number_argument(1, 300)
cells <- seq_len(nrow(coverage_cells))
trials <- do.call(rbind, in_parallel(cells, coverage_run, replicates, number_argument(2, 2000)))
measures <- setdiff(names(trials), names(coverage_cells))

by_level <- function(...) {
  shares <- aggregate(trials[measures], trials[c(...)], mean, na.rm = TRUE)
  shares[measures] <- lapply(shares[measures], function(x) ifelse(is.na(x), "", percent(x)))
  print_table(shares)
}
by_level("seen", "model")
by_level("dist")
by_level("n")

each <- as.matrix(aggregate(trials[measures], trials[names(coverage_cells)], mean)[measures])
each <- na.omit(c(each[, measures != "identified"]))
cat("Single cells:", percent(min(each)), "to", percent(max(each)), "\n")
cat("Two standard errors below 93%:", sum(each < 0.93 - 2 * sqrt(0.93 * 0.07 / replicates)), "of",
    length(each), "\n")
