#' Use a posterior
#'
#' Estimates are posterior medians, and limits are equal-tailed. A posterior works with the
#' functions that take [every estimate][curefit-estimates]. It also works with
#' `posterior::as_draws()`, `loo::loo()`, modelsummary, and bayesplot's `mcmc_` plots,
#' `nuts_params()`, `rhat()` and `neff_ratio()`.
#'
#' In a prediction, `.se` is the posterior standard deviation. `simulate()` makes each data set from
#' one draw. `logLik()`, `residuals()`, `concordance()` and `cure_model()` use the medians of the
#' coefficients.
#'
#' @param object,x A [cure_bayes()].
#' @param parm,level As in [confint.cure_fit()].
#' @param formula. Changes to the formula, as in [update.cure_fit()].
#' @param digits The number of significant digits.
#' @param ... For `update()`, the arguments to change. Otherwise it must be empty.
#' @return `as.matrix()` has a row for each draw, one chain after another. `as.array()` has the
#'   dimensions iteration, chain and coefficient. `summary()` is a data frame with a row for each
#'   coefficient.
#' @seealso [plot.cure_bayes()]
#' @name cure_bayes-methods
NULL

#' @rdname cure_bayes-methods
#' @export
as.matrix.cure_bayes <- function(x, ...) {
  check_no_dots(...)
  labels <- dimnames(x$draws)[[3]]
  matrix(x$draws, ncol = length(labels), dimnames = list(NULL, labels))
}

#' @rdname cure_bayes-methods
#' @export
coef.cure_bayes <- function(object, ...) {
  check_dots(..., .harmless = "complete")
  with_aliased_na(apply(as.matrix(object), 2, median), object$fit)
}

#' @rdname cure_bayes-methods
#' @export
vcov.cure_bayes <- function(object, ...) {
  check_dots(..., .harmless = "complete")
  with_aliased_na(cov(as.matrix(object)), object$fit, 1:2)
}

#' @rdname cure_bayes-methods
#' @export
summary.cure_bayes <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  draws <- as.matrix(object)
  found <- draw_summary(t(draws), level_quantile(level))
  table <- data.frame(
    median = found$estimate, sd = found$se, lower = found$lower, upper = found$upper,
    object$diagnostics[match(colnames(draws), rownames(object$diagnostics)), ],
    row.names = colnames(draws)
  )
  with_aliased_na(table, object$fit)
}

#' @rdname cure_bayes-methods
#' @export
confint.cure_bayes <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  table <- as.matrix(summary(object, level)[c("lower", "upper")])
  colnames(table) <- level_labels(level)
  if (missing(parm)) table else table[pick_coefficients(object, parm), , drop = FALSE]
}

#' @rdname cure_bayes-methods
#' @export
update.cure_bayes <- function(object, formula., ...) { # nolint: object_name_linter.
  new <- updated(..., .fit = object$fit, .formula = if (!missing(formula.)) formula.,
    .caller = parent.frame(), .verb = "cure_bayes", .settings = object$settings
  )
  sample_posterior(new$setup(), new$settings)
}

#' @rdname cure_bayes-methods
#' @export
print.cure_bayes <- function(x, digits = 3, ...) {
  fit <- x$fit
  print_heading(fit, priors = NULL)
  table <- summary(x)
  table <- cbind(
    format(table[1:4], digits = digits), decimals(table$rhat, 3), round(table[6:7])
  )
  names(table) <- c("Median", "SD", level_labels(0.95), "R-hat", "Bulk ESS", "Tail ESS")
  cat("\nPosterior:\n")
  print(table)
  if (!is_ordinary(fit)) cat("A positive incidence coefficient means less likely cured.\n")
  print_priors(fit)
  design <- fit_design(fit)
  print_cure(fit, cure_table(x, 0.95, design), NULL, 0.95, digits + 1)
  of_data <- data_notes(fit, design)
  cat(
    "\n", of_data$counts, "\n", counted(ncol(x$draws), "chain"), " of ",
    counted(nrow(x$draws), "draw"), ", after ", plain_number(x$warmup), " of warm-up; ",
    counted(divergences(x), "divergence"), "\n", sep = ""
  )
  write_notes(of_data$notes)
  invisible(signal_sampling(x))
}

print_priors <- function(fit) {
  section <- function(title, lines) if (length(lines) > 0) writeLines(c(title, paste0("  ", lines)))
  cat("\n")
  section("Priors given:", prior_labels(fit$arguments$prior))
  default <- function(prior) {
    law <- switch(prior$law,
      chance = "uniform on the chance that it gives", flat = "uniform",
      curve = "normal, about a straight spline", levels = "as if its part had an intercept",
      law_label(prior)
    )
    paste(names(fit$coefficients)[prior$position], "~", law)
  }
  has_given <- any(are_slopes(fit, prior_coefficients(fit[["priors"]])))
  title <- c("Default priors, for covariates at their means", if (has_given) " and given slopes 0")
  section(paste(c(title, ":"), collapse = ""), vapply(fit[["defaults"]], default, ""))
}
