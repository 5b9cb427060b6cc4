# Checks of proportional hazards among the causes: Schoenfeld residuals, and the score test.

latency_columns <- function(fit, design, what) {
  if (is_time_varying(fit)) {
    abort(
      c(what, " checks proportional hazards, and a fit with `tvc()` doesn't assume them."),
      "Use `drop1()` to test each `tvc()` term, and `add1()` to try another."
    )
  }
  part <- design$parts[[match("latency", names(fit$parts))]]
  part[c("names", "blocks", "assign")] <- lapply(
    part[c("names", "blocks", "assign")], `[`, !part$names %in% aliased_names(fit)
  )
  if (length(part$names) == 0) {
    abort(c(what, " is about latency covariates, and this fit has none."), "Add some first.")
  }
  design_matrix(list(part), design$rows)
}

# The `time` and `weight` of each event in order, and its `residuals`.
schoenfeld <- function(fit) {
  what <- "A Schoenfeld residual"
  refuse_features(fit$model, "interval", what, "Use `cure_gof(fit, statistic = \"ph\")`.")
  design <- fit_design(fit)
  x <- latency_columns(fit, design$episodes %||% design, what)
  spells <- episode_spells(fit)
  stratum <- (design$episodes %||% design)$marks$stratum
  events <- which(is.finite(spells$right))
  events <- events[order(spells$right[events])]
  times <- spells$right[events]
  gaps <- x[events, , drop = FALSE]
  for (rows in split(seq_len(nrow(x)), stratum %||% 1)) {
    in_stratum <- which(events %in% rows)
    if (length(in_stratum) == 0) next
    distinct <- unique(times[in_stratum])
    at_risk <- select_design(design, spells$subject[rows])
    at_risk$marks$stratum <- stratum[rows]
    expected <- risk_set_means(fit, at_risk, spells[rows, ], x[rows, , drop = FALSE], distinct)
    gaps[in_stratum, ] <- gaps[in_stratum, ] - expected[match(times[in_stratum], distinct), ]
  }
  rownames(gaps) <- signif(times, 7)
  shares <- event_shares(fit, design)[spells$subject[events]]
  list(time = times, weight = spells$weight[events], residuals = shares * gaps)
}

# For each of `times`, the mean of `x` among those at risk, weighted by their hazards. Hazard ratios
# change slowly, so on large data neighbouring times share them.
risk_set_means <- function(fit, design, response, x, times, most = 4e6) {
  patterns <- distinct_design(design)
  size <- if (is.null(design$episodes)) length(patterns$rows) else design$rows
  count <- min(length(times), max(most %/% size, 20))
  exit <- exit_times(response) * (1 + 1e-9)
  weighted <- response$weight * cbind(1, x)
  batch <- function(batch_times) {
    middle <- batch_times[ceiling(length(batch_times) / 2)]
    hazard <- if (is.null(design$episodes)) {
      event_rates(fit, patterns$design, middle)[patterns$pattern]
    } else {
      event_rates(fit, design, pmin(pmax(middle, response$entry * (1 + 1e-9)), response$left))
    }
    spanned <- findInterval(c(exit, response$entry * (1 + 1e-9)), batch_times)
    # Each row adds to the times up to its exit, and takes away from those up to its entry.
    spanned[nrow(x) + which(response$entry == 0)] <- 0
    changes <- rowsum(rbind(hazard * weighted, -hazard * weighted), spanned)
    sums <- matrix(0, length(batch_times) + 1, ncol(weighted))
    sums[as.integer(rownames(changes)) + 1, ] <- changes
    sums <- apply(sums, 2, function(column) rev(cumsum(rev(column))))[-1, , drop = FALSE]
    sums[, -1, drop = FALSE] / sums[, 1]
  }
  do.call(rbind, lapply(split(times, ceiling(seq_along(times) * count / length(times))), batch))
}

# Each row's hazard at one time or at its own, or under a step baseline its chance of an event
# there.
event_rates <- function(fit, design, times) {
  at <- function(type, moments) {
    predict_design(fit, design, type, moments, paired = length(moments) > 1)$estimate
  }
  if (!is_stepwise(fit)) {
    return(at("hazard", times))
  }
  ends <- step_ends(fit, times, design$marks$stratum[seq_along(times)])
  -expm1(at("cumhaz", ends$before) - at("cumhaz", ends$at))
}

without_additions <- function(fit, what) {
  plain <- refit(fit, list(prior = NULL, penalty = NULL))
  if (!is_regular(plain$status)) {
    abort(
      c(what, " leaves out `prior` and `penalty`, and the fit is then ", plain$status, "."),
      "Plot the Schoenfeld residuals instead."
    )
  }
  plain
}

proportional_hazards_test <- function(fit) {
  what <- "The test of proportional hazards"
  if (fit$effect != "ph" && !all(c("ph", fit$effect) %in% dist_of(fit)$twin_effects)) {
    abort(c(what, " needs a fit that assumes them."), "Use `update(fit, effect = \"ph\")`.")
  }
  if (!is_robust(fit) && !are_counts(episode_weights(fit))) {
    abort(c(what, " needs whole `weights`, or a robust variance."), "Fit with `robust = TRUE`.")
  }
  # A prior that the data disagree with would look like a changing hazard ratio.
  if (has_additions(fit)) fit <- without_additions(fit, what)
  problem <- native_problem(fit)
  term <- attr(latency_columns(fit, problem$design, what), "assign")
  refuse_irregular(fit, "test with")
  problem$columns <- as.double(which(!is.na(coef(fit, "latency"))))
  found <- call_rust(rust_ph_test, problem)
  groups <- c(split(seq_along(term), term), list(seq_along(term)))
  statistic <- vapply(groups, function(columns) {
    root <- try_or_null(chol(found$variance[columns, columns]))
    if (is.null(root)) NA else sum(backsolve(root, found$score[columns], transpose = TRUE)^2)
  }, 1, USE.NAMES = FALSE)
  if (anyNA(statistic)) {
    warn(
      "The data can't tell a changing hazard ratio from the other terms, so a test is `NA`.",
      "Try fewer terms, or a simpler `family` or `dist`."
    )
  }
  df <- unname(lengths(groups))
  table <- data.frame(
    term = c(labels(fit$parts$latency)[unique(term)], "GLOBAL"), statistic = statistic, df = df,
    p.value = pchisq(statistic, df, lower.tail = FALSE)
  )
  global <- table[nrow(table), ]
  structure(class = c("cure_ph_test", "htest"), list(
    statistic = c("X-squared" = global$statistic), parameter = c(df = global$df),
    p.value = global$p.value, method = "Score test of proportional hazards in the latency part",
    data.name = model_label(fit), table = table
  ))
}

#' @export
print.cure_ph_test <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  cat(x$method, "\n", x$data.name, "\n\n", sep = "")
  print(x$table, digits = digits, row.names = FALSE)
  if (any(x$table$p.value < 0.05, na.rm = TRUE)) {
    cat("\nTo let a term's hazard ratio change with time, write `tvc()` around it.\n")
  }
  invisible(x)
}
