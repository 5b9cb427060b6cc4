# The log hazard ratios of `tvc()` terms, as functions of time.

# The log hazard ratio for one unit of the column of the coefficient `main`, with its limits.
time_effect <- function(x, main, times, level) {
  target <- list(plan = function(fit) {
    design <- blank_design(fit)
    columns <- tvc_columns(fit, design)
    columns <- columns[columns$main == main, ]
    design$parts <- lapply(design$parts, function(part) {
      replace(part, "blocks", list(lapply(part$blocks, function(block) if (!is.null(block)) 1)))
    })
    latency <- match("latency", names(fit$parts))
    first <- match(main, design$parts[[latency]]$names)
    design$summands <- lapply(time_factors(fit, columns, times), function(timed) {
      list(part = latency, first = first, count = 1, is_whole = FALSE, timed = timed)
    })
    design_plan(design, "lp", seq_along(times) - 1)
  })
  data.frame(time = times, table_values(estimate_values(x, target, level, "auto")))
}

# Each such hazard ratio when a tenth, half and nine tenths of the events have come.
time_effect_table <- function(x, level) {
  fit <- estimate_fit(x)
  mains <- unique(tvc_columns(fit, blank_design(fit))$main)
  do.call(rbind, lapply(mains, function(main) {
    values <- time_effect(x, main, event_time_quantiles(fit)[2:4], level)
    data.frame(
      term = sub("^latency_", "", main), time = values$time,
      exp(values[c("estimate", "lower", "upper")])
    )
  }))
}

print_time_effects <- function(table, level, digits) {
  if (!is.null(table)) {
    cat(
      "\nHazard ratios over time in the latency part, with ", 100 * level, "% interval:\n", sep = ""
    )
    print(table, digits = digits, row.names = FALSE)
  }
}
