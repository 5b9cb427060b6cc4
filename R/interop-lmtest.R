# nolint start: object_name_linter. These are methods of lmtest's generics.

# A fixed coefficient has a standard error of 0, and would look infinitely significant.
#' @exportS3Method lmtest::coeftest
coeftest.cure_fit <- function(x, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) check_dots(..., .harmless = "save")
  table <- lmtest::coeftest.default(x, vcov., df %||% Inf, ...)
  table[rownames(table) %in% names(x$fixed), 3:4] <- NA
  table
}

#' @exportS3Method lmtest::coefci
coefci.cure_fit <- function(x, parm = NULL, level = 0.95, vcov. = NULL, df = NULL, ...) {
  if (!is.function(vcov.)) check_no_dots(...)
  lmtest::coefci.default(x, parm, level, vcov., df %||% Inf, ...)
}

#' @exportS3Method lmtest::lrtest
lrtest.cure_fit <- function(object, ..., name = NULL) {
  fits <- fit_sequence(object, list(...), parent.frame())
  for (fit in Filter(function(x) inherits(x, "cure_fit"), fits)) {
    if (fit$status == "failed") refuse_irregular(fit, "test with")
    refuse_smooths(fit, "`lrtest()`", "Use `anova()`, which allows for its penalty.")
    refuse_additions(fit, "`lrtest()`", "Use `anova()` or `confint()`.")
    refuse_clusters(fit, "`lrtest()`", "Use `anova()`, which adjusts for it.")
  }
  cure_fits <- Filter(function(x) inherits(x, "cure_fit"), fits)
  check_same_kind(cure_fits)
  check_testable(cure_fits)
  table <- do.call(lmtest::lrtest.default, c(fits, list(name = name %||% describe_fit)))
  if (is_robust(object)) with_design_effects(table, fits) else table
}

#' @exportS3Method lmtest::waldtest
waldtest.cure_fit <- function(object, ..., vcov = NULL, test = "Chisq", name = NULL) {
  fits <- fit_sequence(object, list(...), parent.frame())
  # It finds coefficients by their positions among those that aren't NA.
  estimated <- function(fit, given = if (is.function(vcov)) vcov(fit) else vcov) {
    given <- given %||% stats::vcov(fit)
    is_kept <- !(rownames(given) %||% character(nrow(given))) %in% aliased_names(fit)
    given[is_kept, is_kept, drop = FALSE]
  }
  has_aliases <- any(lengths(lapply(fits, aliased_names)) > 0)
  do.call(lmtest::waldtest.default, c(fits, list(
    vcov = if (has_aliases) estimated else vcov, test = test, name = name
  )))
}

# nolint end

# Each test of lrtest()'s table, adjusted as anova() adjusts it.
with_design_effects <- function(table, fits) {
  for (k in seq_along(fits)[-1]) {
    pair <- fits[k - 1:0][order(c(fits[[k - 1]]$df, fits[[k]]$df))]
    table$Chisq[k] <- table$Chisq[k] / tested_effect(pair[[1]], pair[[2]], abs(table$Df[k]))
  }
  table[["Pr(>Chisq)"]] <- chisq_tail(table$Chisq, abs(table$Df))
  attr(table, "heading") <- c(attr(table, "heading"), adjustment_note(fits[[1]]))
  table
}

# Fits often differ in their family or baseline alone, which the formula doesn't show.
describe_fit <- function(fit) paste0(deparse1(fit$formula), " (", fit$family, ", ", fit$dist, ")")

# lmtest takes fits, or changes to the fit before. It would drop a term from latency alone.
fit_sequence <- function(first, changes, home) {
  next_fit <- function(fit, change) {
    if (inherits(change, "formula")) {
      smaller <- refit(fit, formula = update_formula(fit, change, home))
      if (identical(part_labels(smaller), part_labels(fit)) && smaller$loglik == fit$loglik) {
        abort(
          c(code(deparse1(change)), " leaves the model as it is."),
          "Say which part to change, as in `. ~ . | . - x`."
        )
      }
      return(signal_status(smaller))
    }
    if (is.numeric(change)) change <- attr(fit$terms, "term.labels")[change]
    if (!is.character(change)) {
      return(change)
    }
    drop <- function(fit, label) with_term(fit, "-", label, home)
    signal_status(Reduce(drop, droppable_terms(fit, change)$label, fit))
  }
  for (name in setdiff(names(Filter(Negate(is.list), changes)), "")) {
    abort(c("There is no argument ", code(name), "."), "Give fits, formulas or names of terms.")
  }
  if (length(changes) == 0) changes <- list(. ~ 1)
  Reduce(next_fit, unname(changes), first, accumulate = TRUE)
}
