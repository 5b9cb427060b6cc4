# How a stress case's default limits agree with the exact profile's, with themselves in a larger
# call, and with the p-values beside them.
stress <- new.env()
sys.source(system.file("benchmarks", "stress-cases.R", package = "curefit"), stress)

# The greatest distance between two tables' limits. A limit that only one of them has is far away.
limit_distance <- function(a, b) {
  sides <- lapply(list(a, b), function(table) c(table$.lower, table$.upper))
  gaps <- abs(sides[[1]] - sides[[2]])
  max(ifelse(is.na(gaps), is.na(sides[[1]]) != is.na(sides[[2]]), gaps))
}

# The number of rows of a coefficient table whose limits disagree with their p-value, or leave out
# their estimate.
contradictions <- function(table, level = 0.95) {
  is_excluded <- table[, 3] > 0 | table[, 4] < 0
  slack <- 1e-6 * abs(table[, 1])
  is_outside <- table[, 1] < table[, 3] - slack | table[, 1] > table[, 4] + slack
  sum((table[, 6] < 1 - level) != is_excluded | is_outside, na.rm = TRUE)
}

# One row about a case, or NULL if it has no fit. It compares 12 limits: those of two subjects' cure
# fractions, and of their survival at the median event time and at four times that.
limits_result <- function(case, others = 3) {
  design <- stress$stress_design(case)
  arguments <- stress$stress_case(case, design)
  fit <- stress$stress_fit(arguments)
  if (is.null(fit) || fit$status == "failed") {
    return(NULL)
  }
  data <- arguments$data
  times <- c(1, 4) * median(data$time[data$status == 1])
  predicted <- function(rows, ...) {
    columns <- c(".row", ".lower", ".upper")
    rows <- data[pmin(rows, nrow(data)), ]
    rbind(predict(fit, rows, ...)[columns], predict(fit, rows, "survival", times, ...)[columns])
  }
  suppressWarnings({
    default <- predicted(1:2)
    among <- predicted(c(2 + seq_len(others), 1:2))
    table <- coef(summary(fit))
    data.frame(
      case = case, design = design, status = fit$status,
      error = limit_distance(default, predicted(1:2, interval = "profile")),
      movement = limit_distance(default, among[among$.row > others, ]),
      tests = sum(!is.na(table[, 6])), contradictions = contradictions(table)
    )
  })
}
