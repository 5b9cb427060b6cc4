# Fits random models to random data of each design, and holds each default fit against the best of
# 50 random starts. Any crash, stray warning or false "converged" is listed.
# Usage: Rscript stress.R [cases] [first case]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "stress-cases.R", package = "curefit"))

# The search was tuned on cases below 5,000,000.
cases <- number_argument(2, 5000001) - 1 + seq_len(number_argument(1, 3000))
batches <- split(cases, seq_along(cases) %/% 10)
one <- function(case) stress_result(case, design = stress_design(case))
results <- do.call(rbind, unlist(in_parallel(batches, lapply, one), recursive = FALSE))

print_table(as.data.frame(table(Status = results$status), responseName = "Cases"))
regular <- results[results$is_identified, ]
is_missed <- regular$shortfall > 1e-3
missed <- table(factor(regular$design[is_missed], names(stress_designs)))
print_table(data.frame(
  Design = names(missed), "With a maximum" = c(table(regular$design)[names(missed)]),
  Missed = c(missed), check.names = FALSE
))
is_failed <- results$status == "failed"
cat(
  "Cases with a maximum: ", nrow(regular), ". Within 1e-3 of the best random start: ",
  percent(mean(!is_missed), 2), ".\nMissed: ", toString(regular$case[is_missed]),
  "\nOf the other fits, more than 0.01 below it: ",
  sum(results$shortfall[!results$is_identified & !is_failed] > 0.01),
  "\nFailed: ", percent(mean(is_failed), 2), ": ", toString(results$case[is_failed]),
  "\nSeconds for a default fit (median, 99%, most): ",
  toString(figure(quantile(results$seconds, c(0.5, 0.99, 1)))),
  "\nFaults: ", sum(nzchar(results$fault)), "\n",
  sep = ""
)
writeLines(paste0(results$case, ": ", results$fault)[nzchar(results$fault)])
