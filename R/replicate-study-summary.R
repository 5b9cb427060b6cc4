#' Summarise a Monte Carlo study
#'
#' A column that ends in `_mcse` is the Monte Carlo standard error of the one that it names.
#'
#' @section `"estimates"`:
#' A row for each `fit` and `term`. The terms are the free coefficients, and the cure fraction of
#' each covariate pattern, whose `term` starts with `cure`. If there are more than 50 patterns, 50
#' subjects at evenly spaced ranks of the true cure fraction stand for them.
#'
#' The columns are the `truth`; the estimates' `mean`, `bias`, `sd` and `rmse`; their mean standard
#' error, `se`; and the `coverage` of the intervals that [confint()] and [predict()] give by
#' default. `used` is the number of replicates in `mean`, `bias`, `sd` and `rmse`. It leaves out
#' those that failed, and those in which this term is unidentified. `intervals` is the number in
#' `se` and `coverage`, which also leave out an estimate on a boundary. One estimate of `phi = Inf`
#' makes its `mean`, `sd` and `rmse` infinite.
#'
#' A coefficient has a `truth` only where it means the same as in the true model. Otherwise that is
#' `NA`, as are `bias`, `rmse` and `coverage`.
#' * Its part of the formula must be able to give the true linear predictor. So a term that is not
#'   in the true model has a truth of 0, and a part that omits a term has none.
#' * Incidence and activation need the same `link`. With the log link or with activation, the fitted
#'   family must also include the true one as a special case.
#' * Latency needs that family and the same `effect`, and the baseline also the same `dist` and
#'   `knots`. Where the truth is a special case, `phi` and `Q` have their values there.
#'
#' @section `"fits"`:
#' A row for each `fit`.
#'
#' | Column | Meaning |
#' |---|---|
#' | `converged`, `boundary`, `unidentified`, `failed` | the count of each status |
#' | `iterations` | their mean, where the fit didn't fail |
#' | `aic`, `bic` | the share of the `compared` replicates in which this fit is best |
#' | `trb` | total relative bias in percent: 100 times the sum of `abs(bias) / truth` |
#' | `tmse` | total mean squared error: the sum of `rmse^2` |
#' | `tre` | total relative efficiency: the first fit's `tmse` over this one's |
#' | `rise` | the root mean square of the patterns' `rise` |
#'
#' The totals are over the cure fractions' rows. Barui's TRB is another measure: it sums each
#' subject's absolute error in one data set, where `trb` sums each pattern's bias. Fits are
#' `compared` in the replicates in which none of them failed, and tied fits share the credit. A Cox
#' baseline is left out of that comparison if any other fit is parametric, and always under AFT.
#'
#' @section `"tests"`:
#' A row for each pair of nested fits: `null`, `alternative`, `df`, and the `rejection` rate of the
#' likelihood-ratio test at size `1 - level`, over the replicates `used`, in which neither failed.
#' That is the test's level if `null` holds the true model, and otherwise its power.
#'
#' @section `"curves"`:
#' A row for each `fit` and covariate pattern (`term`), with `rise`: the root of the mean, over the
#' converged and boundary replicates, of the integrated squared error of the survival curve. The
#' integral runs from 0 to `horizon`, by when 99% of the uncured of each pattern have had the event.
#'
#' @param object,x A [cure_study()].
#' @param type Which table: see below.
#' @param digits The number of decimal places.
#' @param ... Must be empty for `summary()`.
#' @return `summary()` gives a data frame.
#' @references Morris, T. P., White, I. R. and Crowther, M. J. (2019). Using simulation studies to
#'   evaluate statistical methods. *Statistics in Medicine*, 38, 2074-2102.
#' @examples
#' model <- cure_model(~ 1 | x, coef = c(
#'   "incidence_(Intercept)" = 0, incidence_x = 1, shape = 1.5, scale = 2
#' ))
#' study <- cure_study(model, data.frame(x = rep(0:1, 100)), 50, censoring = 0.5, seed = 1)
#' summary(study)[c("term", "truth", "bias", "bias_mcse", "coverage")]
#' summary(study, "curves")
#' @export
summary.cure_study <- function(object, type = c("estimates", "fits", "tests", "curves"), ...) {
  check_no_dots(...)
  check_format(object)
  switch(match_default(type, c("estimates", "fits", "tests", "curves"), "type"),
    estimates = stack_fits(object, estimate_table),
    fits = fit_table(object),
    tests = test_table(object),
    curves = stack_fits(object, function(fit) curve_table(fit, object$horizon))
  )
}

stack_fits <- function(study, table) {
  one <- function(name) data.frame(fit = name, table(study$fits[[name]]), row.names = NULL)
  do.call(rbind, lapply(names(study$fits), one))
}

not_nan <- function(x) replace(x, is.nan(x), NA)

mean_mcse <- function(x) not_nan(c(mean(x), sd(x) / sqrt(length(x))))

# The root of a mean of squares, and its Monte Carlo error by the delta method.
root_mcse <- function(squares) {
  root <- sqrt(mean(squares))
  not_nan(c(root, if (isTRUE(root == 0)) 0 else mean_mcse(squares)[2] / (2 * root)))
}

share_mcse <- function(hits) {
  share <- mean(hits)
  not_nan(c(share, sqrt(share * (1 - share) / length(hits))))
}

# An unidentified fit still estimates the terms that have a standard error.
is_estimated <- function(fit) {
  fit$status != "failed" & !is.na(fit$estimate) & (is_regular(fit$status) | !is.na(fit$se))
}

estimate_table <- function(fit) {
  used <- is_estimated(fit)
  bounded <- used & !is.na(fit$lower) & !is.na(fit$upper)
  one <- function(j) {
    x <- fit$estimate[used[, j], j]
    truth <- fit$truth[[j]]
    error <- ifelse(x == truth, 0, x - truth)
    spread <- root_mcse((x - mean(x))^2 * length(x) / (length(x) - 1))
    measures <- cbind(
      bias = mean_mcse(error), sd = if (any(is.infinite(x))) c(Inf, NA) else spread,
      se = mean_mcse(fit$se[bounded[, j], j]), rmse = root_mcse(error^2),
      coverage = share_mcse((fit$lower[, j] <= truth & truth <= fit$upper[, j])[bounded[, j]])
    )
    if (is.na(truth)) measures[, "coverage"] <- NA
    errors <- setNames(measures[2, ], paste0(colnames(measures), "_mcse"))
    c(truth = truth, mean = not_nan(mean(x)), measures[1, ], errors)
  }
  data.frame(
    term = names(fit$truth), do.call(rbind, lapply(seq_along(fit$truth), one)),
    used = as.integer(colSums(used)), intervals = as.integer(colSums(bounded))
  )
}

curve_table <- function(fit, horizon) {
  errors <- fit$squared_error[is_regular(fit$status), , drop = FALSE]
  rise <- vapply(seq_len(ncol(errors)), function(j) root_mcse(errors[, j]), numeric(2))
  data.frame(term = colnames(errors), rise = rise[1, ], rise_mcse = rise[2, ], horizon = horizon)
}

fit_table <- function(study) {
  table <- stack_fits(study, function(fit) {
    cure <- estimate_table(fit)[fit$is_cure, ]
    data.frame(
      t(count_statuses(fit$status)),
      iterations = not_nan(mean(fit$iterations[fit$status != "failed"])),
      trb = 100 * sum(ifelse(cure$bias == 0, 0, abs(cure$bias) / cure$truth)),
      tmse = sum(cure$rmse^2),
      rise = sqrt(mean(curve_table(fit, study$horizon)$rise^2))
    )
  })
  table$tre <- table$tmse[1] / table$tmse
  aic <- selection_rates(study, 2)
  bic <- selection_rates(study, log(study$nobs))
  data.frame(
    table[c("fit", statuses, "iterations")],
    aic = aic$rate, bic = bic$rate, table[c("trb", "tmse", "tre", "rise")],
    aic_mcse = aic$mcse, bic_mcse = bic$mcse, compared = aic$compared
  )
}

usable_loglik <- function(fit) ifelse(fit$status == "failed", NA, fit$loglik)

selection_rates <- function(study, penalty) {
  is_cox <- vapply(study$fits, `[[`, NA, "is_cox")
  has_residual_kernels <- vapply(study$fits, function(fit) isTRUE(fit$has_residual_kernels), NA)
  entered <- which((!is_cox | all(is_cox)) & !has_residual_kernels)
  rates <- data.frame(rate = rep(NA_real_, length(is_cox)), mcse = NA_real_, compared = 0L)
  if (length(entered) == 0) {
    return(rates)
  }
  criterion <- function(fit) penalty * fit$df - 2 * usable_loglik(fit)
  values <- do.call(cbind, lapply(study$fits[entered], criterion))
  values <- values[complete.cases(values), , drop = FALSE]
  # Two forms of one model agree only to the optimiser's tolerance.
  is_best <- values - do.call(pmin, unname(as.data.frame(values))) < 1e-5
  wins <- is_best / rowSums(is_best)
  for (j in seq_along(entered)) {
    rates[entered[j], ] <- c(as.list(mean_mcse(wins[, j])), nrow(values))
  }
  rates
}

test_table <- function(study) {
  one <- function(pair) {
    gain <- usable_loglik(study$fits[[pair$alternative]]) - usable_loglik(study$fits[[pair$null]])
    gain <- gain[!is.na(gain)]
    rate <- share_mcse(lrt_p_value(pmax(2 * gain, 0), pair$nest) < 1 - study$level)
    data.frame(
      pair[c("null", "alternative")],
      df = pair$nest$df, rejection = rate[1], rejection_mcse = rate[2], used = length(gain)
    )
  }
  none <- data.frame(
    null = character(), alternative = character(), df = numeric(), rejection = numeric(),
    rejection_mcse = numeric(), used = integer()
  )
  do.call(rbind, c(list(none), lapply(study$nests, one)))
}

#' @rdname summary.cure_study
#' @export
print.cure_study <- function(x, digits = 3, ...) {
  digits <- check_count(digits, "digits", least = 0, most = 15)
  cat(
    "Monte Carlo study: ", counted(x$nsim, "replicate"), " of ", counted(x$nobs, "subject"), ", ",
    100 * x$level, "% intervals\nTruth: ", x$truth, "\n",
    sep = ""
  )
  for (name in names(x$fits)) print_study_fit(x$fits[[name]], name, digits)
  fits <- summary(x, "fits")
  compared <- if (nrow(fits) > 1) c("aic", "bic", "tre")
  cat("\nOverall:\n")
  shown <- intersect(names(fits), c("fit", "iterations", "trb", "tmse", "rise", compared))
  print_rounded(fits[shown], digits)
  if (length(x$nests) > 0) {
    cat("\nLikelihood-ratio tests at size ", 1 - x$level, ":\n", sep = "")
    tests <- summary(x, "tests")
    print_rounded(data.frame(paste(tests$null, "within", tests$alternative), tests[-(1:2)]), digits)
  }
  invisible(x)
}

print_study_fit <- function(fit, name, digits, most = 12) {
  counts <- Filter(function(count) count > 0, count_statuses(fit$status))
  cat(
    "\nFit ", code(name), ": ", listing(paste(plain_number(counts), names(counts))), "\n", sep = ""
  )
  for (error in utils::head(unique(fit$errors), 3)) cat("Failed: ", error, "\n", sep = "")
  table <- estimate_table(fit)
  is_short <- any(table$intervals < length(fit$status))
  table$n <- ifelse(
    table$used > table$intervals, paste0(table$used, "/", table$intervals), table$used
  )
  columns <- c("term", "truth", "mean", "bias", "sd", "se", "rmse", "coverage")
  is_shown <- cumsum(fit$is_cure) <= most
  print_rounded(table[is_shown, c(columns, if (is_short) "n")], digits)
  if (any(table$used > table$intervals)) {
    cat("n: the replicates with an estimate/with an interval\n")
  }
  if (!all(is_shown)) cat("`summary()` has", counted(sum(!is_shown), "more cure fraction"), "\n")
}

print_rounded <- function(table, digits) {
  is_measure <- vapply(table, is.double, NA) & names(table) != "df"
  table[is_measure] <- lapply(table[is_measure], function(x) {
    formatC(round(x, digits) + 0, digits = digits, format = "f")
  })
  rows <- as.matrix(table[-1])
  rownames(rows) <- table[[1]]
  print(rows, quote = FALSE, right = TRUE)
}
