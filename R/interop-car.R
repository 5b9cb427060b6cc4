# nolint start: object_name_linter. These are methods of car's generics.

# An NA or an infinite phi would spread to every hypothesis, even one that doesn't involve it.
#' @exportS3Method car::linearHypothesis
linearHypothesis.cure_fit <- function(model, hypothesis.matrix, rhs = NULL, vcov. = NULL, ...,
                                      error.df = Inf) {
  check_dots(..., .harmless = c("test", "singular.ok", "verbose"))
  labels <- names(model$coefficients)
  usable <- has_variance(model) & is.finite(model$coefficients)
  check_hypothesis(hypothesis.matrix, rhs, labels, usable, model$parameters$standing == "fixed")
  given <- if (is.function(vcov.)) vcov.(model) else vcov. %||% model$vcov
  covariance <- matrix(0, length(labels), length(labels))
  covariance[usable, usable] <- covariance_of(given, labels, usable)
  car::linearHypothesis.default(
    model, hypothesis.matrix, rhs, ..., error.df = error.df,
    vcov. = covariance, coef. = replace(model$coefficients, !usable, 0),
    suppress.vcov.msg = is.null(vcov.)
  )
}

# The default method takes the columns of all the parts for those of one formula.
#' @exportS3Method car::Anova
Anova.cure_fit <- function(mod, type = "II", test.statistic = "Chisq", vcov. = NULL, ...) {
  check_dots(..., .harmless = "singular.ok")
  types <- c(II = "II", III = "III", "2" = "II", "3" = "III")
  type <- match_choice(as.character(type), types, "type")
  tests <- c(Chisq = "Wald", Wald = "Wald", LR = "LR")
  test <- match_choice(test.statistic, tests, "test.statistic")
  if (mod$status == "failed") refuse_irregular(mod, "test with")
  refuse_smooths(mod, "`Anova()`", "Use `drop1()` or `summary()`, which allow for its penalty.")
  if (is_time_varying(mod)) abort("`Anova()` doesn't know `tvc()` terms.", "Use `drop1()`.")
  if (test == "LR" && !is.null(vcov.)) abort("`vcov.` is for Wald tests only.")
  if (test == "LR") refuse_additions(mod, "This test", "Use the Wald tests, or `confint()`.")
  if (test == "LR") refuse_clusters(mod, "This test", "Use the Wald tests, or `drop1()`.")
  terms <- fit_terms(mod)
  if (nrow(terms) == 0) abort("The model has no terms to test.")
  groups <- term_groups(terms, whole = TRUE)
  measure <- if (test == "LR") deviance_without(mod) else wald_without(mod, vcov.)
  rows <- lapply(groups, function(group) {
    wider <- if (type == "II") containing_terms(terms, group) else terms[0, ]
    tested <- list(measure(rbind(group, wider)), measure(wider))
    statistic <- max(tested[[1]]$statistic - tested[[2]]$statistic, 0)
    if (test == "LR") {
      statistic <- statistic / design_effect(mod, intersect(unlist(group$columns), free_names(mod)))
    }
    list(
      df = tested[[1]]$df - tested[[2]]$df, statistic = if (any(group$is_held)) NA else statistic,
      status = c(tested[[1]]$status, tested[[2]]$status)
    )
  })
  status <- lapply(rows, `[[`, "status")
  warn_of_irregular(rep(names(rows), lengths(status)), unlist(status))
  table <- data.frame(Df = vapply(rows, `[[`, 1, "df"), Chisq = vapply(rows, `[[`, 1, "statistic"))
  table[["Pr(>Chisq)"]] <- chisq_tail(table$Chisq, table$Df)
  if (test == "LR") names(table)[2] <- "LR Chisq"
  structure(table, class = c("anova", "data.frame"), heading = c(
    paste0("Analysis of Deviance Table (Type ", type, " ", test, " tests)\n"), model_label(mod),
    "A row that names no part tests its term in all parts at once.\n"
  ))
}

# nolint end

# The interactions, in the same parts, that contain a term. Type II tests leave them out.
containing_terms <- function(terms, group) {
  pieces <- term_pieces(group$name[1])
  contains <- vapply(terms$name, function(name) all(pieces %in% term_pieces(name)), NA)
  terms[contains & terms$part %in% group$part & terms$key != group$key[1] & !terms$is_held, ]
}

# These two give a function of some terms: the `statistic` and `df` for leaving them out.
wald_without <- function(fit, given) {
  covariance <- chosen_covariance(fit, given)
  function(terms) {
    free <- setdiff(unlist(terms$columns), names(fit$fixed))
    tested <- covariance[free, free, drop = FALSE]
    z <- fit$coefficients[free] / sqrt(diag(tested))
    statistic <- if (length(free) == 0) 0 else NA_real_
    # Too few clusters make a covariance singular, and this is then NA.
    if (length(free) > 0 && !anyNA(tested)) statistic <- sum(z * qr.coef(qr(cov2cor(tested)), z))
    list(statistic = statistic, df = as.double(length(free)))
  }
}

deviance_without <- function(fit) {
  problem <- native_problem(fit)
  function(terms) {
    smaller <- list(loglik = fit$maximum, df = fit$df, status = fit$status)
    if (nrow(terms) > 0) smaller <- fit_without(problem, terms)
    df <- as.double(fit$df - smaller$df)
    list(statistic = 2 * (fit$maximum - smaller$loglik), df = df, status = smaller$status)
  }
}

check_hypothesis <- function(hypothesis, rhs, labels, usable, is_fixed) {
  if (is.character(hypothesis)) {
    hypothesis <- rbind(car::makeHypothesis(labels, hypothesis, rhs))[, seq_along(labels)]
  }
  involved <- rbind(hypothesis) != 0
  if (ncol(involved) != length(labels)) {
    abort(c("The hypothesis needs a column for each of the ", length(labels), " coefficients."))
  }
  is_empty <- rowSums(involved[, !is_fixed, drop = FALSE]) == 0
  lacking <- (colSums(involved) > 0 & !usable) | colSums(involved[is_empty, , drop = FALSE]) > 0
  if (any(lacking)) {
    abort(
      c("There is no Wald test of ", code(labels[lacking]), ", which has no standard error."),
      "Compare two fits with `anova()`."
    )
  }
}
