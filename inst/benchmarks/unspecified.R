# The bias and coverage of a Cox baseline when the true one has two modes.
# Usage: Rscript unspecified.R [replicates] [first seed]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "unspecified-cases.R", package = "curefit"))

seeds <- number_argument(2, 5001) - 1 + seq_len(number_argument(1, 1000))
for (design in c("po", "aft", "entry", "background")) {
  found <- simplify2array(in_parallel(seeds, bimodal_errors, design, preschedule = TRUE))
  mean_of <- function(column) rowMeans(found[, column, ], na.rm = TRUE)
  spread <- apply(found[, "error", ], 1, sd)
  print_table(data.frame(
    Design = design, Term = rownames(found), "Bias / SD" = round(mean_of("error") / spread, 2),
    "Mean SE / SD" = round(mean_of("se") / spread, 2), Coverage = percent(mean_of("covers")),
    check.names = FALSE
  ))
}
