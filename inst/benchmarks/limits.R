# Holds the default limits of stress cases against the exact profile's, against themselves in a
# larger call, and against their p-values. Usage: Rscript limits.R [cases] [first case]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "limits-cases.R", package = "curefit"))

# The limits were tuned on cases below 5,400,000.
cases <- number_argument(2, 5400001) - 1 + seq_len(number_argument(1, 1000))
reporting_errors <- function(case, task) {
  tryCatch(task(case), error = function(e) message(case, " failed: ", conditionMessage(e)))
}
batches <- split(cases, seq_along(cases) %/% 10)
results <- in_parallel(batches, lapply, reporting_errors, limits_result)
results <- do.call(rbind, unlist(results, recursive = FALSE))

summarised <- function(rows) {
  data.frame(
    Fits = nrow(rows), "Within 0.01" = percent(mean(rows$error <= 0.01)),
    "Within 0.03" = percent(mean(rows$error <= 0.03)),
    "Largest move" = figure(round(max(rows$movement), 6)), Tests = sum(rows$tests),
    Contradictions = sum(rows$contradictions), check.names = FALSE
  )
}
groups <- c(split(results, results$status), list(all = results))
print_table(cbind(Status = names(groups), do.call(rbind, lapply(groups, summarised))))
print(results[results$error > 0.03 | results$movement > 0.005 | results$contradictions > 0, ])
