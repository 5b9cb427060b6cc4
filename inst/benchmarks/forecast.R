# How often a forecast's 95% limits hold the future that then comes.
# Usage: Rscript forecast.R [data sets] [seed] [pattern of the designs] [futures in each forecast]
source(system.file("benchmarks", "common.R", package = "curefit"))
source(system.file("benchmarks", "forecast-cases.R", package = "curefit"))

count <- number_argument(1, 200)
chosen <- grep(c(commandArgs(trailingOnly = TRUE), "", "", "")[3], names(forecast_designs))
print_table(do.call(rbind, lapply(chosen, function(k) {
  one <- function(replicate) {
    set.seed(number_argument(2, 7e5) + 1e4 * k + replicate)
    forecast_coverage(forecast_designs[[k]], number_argument(4, 1000))
  }
  shares <- do.call(rbind, in_parallel(seq_len(count), one, preschedule = TRUE))
  row <- data.frame(
    Design = names(forecast_designs)[k], Total = percent(mean(shares[, 1])),
    "Waiting time" = percent(mean(shares[, 2])),
    "Monte Carlo error" = percent(max(apply(shares, 2, sd)) / sqrt(count)), check.names = FALSE
  )
  message(paste(row, collapse = "  "))
  row
})))
