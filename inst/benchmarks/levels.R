# How often the tests reject a true model, under each way of observing the subjects.
# Usage: Rscript levels.R [data sets for each design] [seed] [pattern of the designs to run]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "designs.R", package = "curefit"))

replicates <- number_argument(1, 1000)
seed <- number_argument(2, 3000)
chosen <- grep(c(commandArgs(trailingOnly = TRUE)[-(1:2)], "")[1], names(observed_designs))

# With 19 bootstrap replicates a test at 5% has the same level as with more, and only less power.
print_table(do.call(rbind, in_parallel(chosen, function(k) {
  set.seed(seed + k)
  p <- replicate(replicates, null_p_values(observed_designs[[k]], 400, 19))
  shares <- lapply(rowMeans(p <= 0.05, na.rm = TRUE), percent)
  data.frame(Design = names(observed_designs)[k], shares)
})))
