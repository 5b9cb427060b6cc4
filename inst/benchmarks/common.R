# What the benchmarks share. Each prints Markdown, and runs on the installed package.

library(curefit)
library(survival)

print_table <- function(table) {
  line <- function(cells) cat("|", paste(cells, collapse = " | "), "|\n")
  line(names(table))
  line(rep("---", ncol(table)))
  for (k in seq_len(nrow(table))) line(vapply(table[k, ], as.character, ""))
  cat("\n")
}

figure <- function(x, digits = 2) format(signif(x, digits), big.mark = ",", scientific = FALSE)

percent <- function(x, digits = 1) paste0(formatC(100 * x, digits, format = "f"), "%")

number_argument <- function(position, default) {
  given <- commandArgs(trailingOnly = TRUE)
  if (length(given) >= position) as.numeric(given[position]) else default
}

# As lapply(), on two cores where processes can be forked.
in_parallel <- function(cases, task, ..., preschedule = FALSE) {
  previous <- options(curefit.threads = 1)
  on.exit(options(previous))
  cores <- if (.Platform$OS.type == "unix") 2 else 1
  results <- parallel::mclapply(cases, task, ..., mc.cores = cores, mc.preschedule = preschedule)
  stopifnot(!vapply(results, function(one) is.null(one) || inherits(one, "try-error"), NA))
  results
}

# The median seconds of each function. They take turns, so that all meet the same noise.
race <- function(..., rounds = 5, repeats = 1) {
  runners <- list(...)
  repeats <- rep_len(repeats, length(runners))
  seconds <- function(k) {
    gc()
    start <- Sys.time()
    for (i in seq_len(repeats[k])) runners[[k]]()
    as.double(Sys.time() - start, units = "secs") / repeats[k]
  }
  times <- replicate(rounds, vapply(seq_along(runners), seconds, 1))
  setNames(apply(rbind(times), 1, median), names(runners))
}

# One of the data sets that can't ship with the package, or NULL.
shared_data <- function(name) {
  path <- file.path(Sys.getenv("CUREFIT_DATA", "../shared/data"), paste0(name, ".csv"))
  if (file.exists(path)) read.csv(path, stringsAsFactors = TRUE)
}

# Data from a model with `width` normal covariates that act in both parts. `extra` has the
# coefficients beyond the incidence and latency ones.
regression_data <- function(rows, width = 5, ..., third = NULL, extra = c(shape = 1.5, scale = 1)) {
  set.seed(1)
  names <- paste0("x", seq_len(width))
  data <- as.data.frame(lapply(setNames(nm = names), function(name) rnorm(rows)))
  slopes <- rep_len(c(0.3, -0.3), width) * sqrt(5 / width)
  sides <- paste(c(rep(paste(names, collapse = " + "), 2), third), collapse = " | ")
  if (!is.null(third)) data$w <- rnorm(rows)
  model <- cure_model(as.formula(paste("~", sides)), ..., coef = c(
    "incidence_(Intercept)" = 0.5, setNames(slopes, paste0("incidence_", names)),
    setNames(slopes, paste0("latency_", names)), extra
  ))
  data <- simulate(model, newdata = data, censoring = function(n) runif(n, 0, 6))[[1]]
  list(
    data = data[names(data) != "cured"], cure = as.formula(paste("Surv(time, status) ~", sides)),
    plain = reformulate(names, quote(Surv(time, status)))
  )
}

# 500 subjects and a matrix `x` of 5,000 covariates, of which the first five act.
wide_data <- function() {
  data <- regression_data(500)$data
  data$x <- cbind(unname(as.matrix(data[1:5])), matrix(rnorm(500 * 4995), 500))
  data[c("time", "status", "x")]
}
