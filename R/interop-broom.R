#' Tidy a cure model
#'
#' Methods for the generics of broom.
#'
#' They also let `mice::pool()` combine fits to imputed data, on the scale of [coef()]. It gets the
#' regression coefficients only, because its `exponentiate` applies to every row. Pool a baseline
#' parameter or `phi` with `mice::pool.scalar()`.
#'
#' @aliases tidy.cure_fit tidy.cure_bayes augment.cure_fit
#' @param x A [cure_fit()] or [another estimate][curefit-estimates].
#' @param conf.int,conf.level Whether to add the limits of [confint.cure_fit()], and their level.
#' @param exponentiate Whether to exponentiate the estimates and limits of the regression
#'   coefficients, and name each `ratio`. The baseline's, `phi` and all standard errors stay as they
#'   are. Under the probit link, and for `anc` on a parameter that may be negative, the exponential
#'   is no ratio, and is named `"exp(coefficient)"`.
#' @param vcov,cluster Another covariance, for the standard errors, tests and Wald limits. `vcov` is
#'   a matrix, a function of the fit, or `"robust"`; `cluster` is as in [vcov.cure_fit()].
#' @param conf.method A `method` of [confint.cure_fit()]. The tests are those that go with it.
#' @param effects `"fixed"` keeps only the regression coefficients.
#' @param component Any of `"incidence"`, `"activation"`, `"latency"`, `"baseline"`, `"anc"`,
#'   `"phi"` and `"random"`, or `"all"`.
#' @param data The data of the fit, if it should have more columns than the fit kept.
#' @param newdata,times,p As in [predict.cure_fit()].
#' @param type.predict The `type` of [predict.cure_fit()].
#' @param ... Must be empty, but for arguments of other packages that would change nothing.
#' @return A tibble.
#' * `tidy()`: `component`, `term`, `estimate`, `std.error`, `statistic` and `p.value`, then
#'   `conf.low` and `conf.high`. As in [summary.cure_fit()], only covariates are tested. A
#'   posterior has no tests, and adds R-hat and effective sizes. A ranking has the rows of each
#'   `.model`, and a path those of each `step` and `lambda`.
#' * `glance()`: `nobs`, `nevent`, `df`, `logLik`, `AIC`, `BIC` and `status`. A posterior has
#'   `nobs`, `nevent`, `draws` and `divergences`.
#' * `augment()`: the rows that were fitted, or `newdata`, with `.time` or `.p` if the type has one,
#'   `.fitted`, `.se.fit`, `.lower` and `.upper`; and `.type` if the fit has a background. A
#'   subject with episodes has the row of its last.
#' @examplesIf requireNamespace("generics", quietly = TRUE)
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' generics::tidy(fit, conf.int = TRUE, exponentiate = TRUE, component = "incidence")
#' generics::glance(fit)
#' head(generics::augment(fit))
#' @name curefit-broom
NULL

# nolint start: object_name_linter. The generics and their arguments have broom's names.

#' @rdname curefit-broom
#' @exportS3Method generics::tidy
tidy.cure_estimate <- function(x, conf.int = FALSE, conf.level = 0.95, exponentiate = FALSE,
                               component = "all", vcov = NULL, cluster = NULL, conf.method = NULL,
                               effects = "all", ...) {
  local_progress("Finding limits")
  level_quantile(conf.level, "conf.level")
  cluster <- evaluate_argument("cluster", estimate_fit(x)[["data"]])$value
  if (is_for_modelsummary()) {
    check_modelsummary_dots(...)
    # It has made `vcov` from `cluster`.
    if (is.matrix(vcov)) cluster <- NULL
  } else {
    check_dots(..., .harmless = c("parametric", "quick", "verbose"))
  }
  if (!check_flag(conf.int, "conf.int")) conf.method <- tests_method(x, conf.method, vcov, cluster)
  tables <- lapply(estimate_members(x)$estimates, function(member) {
    fit <- estimate_fit(member)
    table <- partner_table(member, conf.level, vcov, cluster, conf.method, exponentiate)
    is_kept <- is_effect(fit) | match_choice(effects, c("all", "fixed"), "effects") == "all"
    # mice::D3() counts the rows, for its degrees of freedom.
    is_kept <- is_kept & !names(fit$coefficients) %in% fit[["pooled"]]
    columns <- tidy_columns(table, fit, conf.int, exponentiate)
    new_tibble(lapply(columns, `[`, is_kept & in_components(fit, component)))
  })
  if (is.null(names(tables))) tables[[1]] else new_tibble(as.list(stacked_by_model(tables)))
}

tidy_columns <- function(table, fit, has_limits, exponentiate) {
  column <- function(j) unname(table[, j])
  is_for_table <- is_for_modelsummary()
  columns <- list(
    component = if (is_for_table) easystats_components(fit) else fit$parameters$part,
    term = names(fit$coefficients), estimate = column(1), std.error = column(2)
  )
  tests <- list(statistic = column(5), p.value = column(6))
  limits <- if (has_limits) list(conf.low = column(3), conf.high = column(4))
  further <- lapply(setNames(nm = colnames(table)[-(1:6)]), column)
  # A posterior's own columns keep their places.
  columns <- c(columns, if (length(further) > 0) c(limits, further, tests) else c(tests, limits))
  if (exponentiate) columns$ratio <- ratio_names(fit)
  if (is_for_table) columns$ratio <- shown_ratios(fit)
  columns
}

#' @exportS3Method generics::tidy
tidy.cure_path <- function(x, lambda = NULL, return_zeros = FALSE, ...) {
  lambda <- if (is.null(lambda)) x$lambda else chosen_lambda(x, lambda)
  check_flag(return_zeros, "return_zeros")
  steps <- lapply(lambda, function(one) {
    # A model that is taken as it stands needs no Cox baseline.
    x$fit$coefficients[] <- path_coefficients(x, one)
    table <- tidy.cure_estimate(`class<-`(x$fit, "cure_model"), ...)
    table <- table[return_zeros | x$fit$coefficients[table$term] != 0, ]
    added <- list(step = rep(match(one, x$lambda), nrow(table)), lambda = rep(one, nrow(table)))
    c(table[1:2], added[1], table[3], added[2], table[-(1:3)])
  })
  new_tibble(do.call(Map, c(c, steps)))
}

#' @exportS3Method generics::tidy
tidy.cure_states <- function(x, ...) {
  tables <- lapply(x$estimates, function(one) as_plain_data(generics::tidy(one, ...)))
  if (x$graph$structure != "joint") {
    for (name in names(tables)) {
      tables[[name]]$term <- paste0(name, ":", tables[[name]]$term, recycle0 = TRUE)
    }
  }
  new_tibble(as.list(stacked_by_model(tables))[-1])
}

#' @exportS3Method generics::glance
glance.cure_causes <- function(x, ...) {
  glance.cure_fit(check_causes_fit(x, "`glance()`"), ...)
}

#' @exportS3Method generics::glance
glance.cure_bayes <- function(x, ...) {
  if (!is_for_modelsummary()) check_no_dots(...)
  new_tibble(list(
    nobs = nobs(x), nevent = fit_events(x$fit), draws = held_draws(x), divergences = divergences(x)
  ))
}

#' @exportS3Method generics::glance
glance.cure_path <- function(x, ...) {
  check_no_dots(...)
  new_tibble(c(setNames(as.list(x$chosen), paste0("lambda.", names(x$chosen))), nobs = nobs(x)))
}

#' @exportS3Method generics::glance
glance.cure_fit <- function(x, ...) {
  if (!is_for_modelsummary()) check_dots(..., .harmless = c("effects", "parametric", "verbose"))
  new_tibble(list(
    nobs = x$nobs, nevent = fit_events(estimate_fit(x)), df = x$df,
    logLik = x$loglik, AIC = AIC(x), BIC = BIC(x), status = x$status
  ))
}

#' @rdname curefit-broom
#' @exportS3Method generics::augment
augment.cure_estimate <- function(x, data = NULL, newdata = NULL, type.predict = "cure",
                                  times = NULL, p = NULL, conf.level = 0.95, ...) {
  check_dots(..., .harmless = "se_fit")
  level_quantile(conf.level, "conf.level")
  type <- match_choice(type.predict, known_types, "type.predict")
  fit <- estimate_fit(x)
  if (!holds_data(fit)) newdata <- newdata %||% data %||% refuse_no_data()
  predicted <- predict(x, newdata, type, times, p, level = conf.level)
  table <- if (is.null(newdata)) fitted_rows(fit, data) else as_plain_data(newdata, "newdata")
  table <- as.list(take_rows(table, predicted$.row))
  added <- c(
    predicted[intersect(c(".time", ".p", ".state"), names(predicted))],
    list(.fitted = predicted$.estimate, .se.fit = predicted$.se),
    predicted[intersect(c(".lower", ".upper", ".type"), names(predicted))]
  )
  table[names(added)] <- added
  new_tibble(table)
}

# nolint end

# The rows of `data` that predict() gives by default. It may hold all rows, or only those fitted.
fitted_rows <- function(fit, data) {
  data <- as_plain_data(data) %||% fit$data %||% fit_variables(fit)
  if (!nrow(data) %in% c(fit$size, nrow(fit$model))) {
    abort(c("`data` must have the ", fit$size, " rows of the fit's data."), "Or use `newdata`.")
  }
  rows <- (if (nrow(data) == fit$size) closing_rows(fit)) %||% seq_len(nrow(data))
  take_rows(data, naresid(fit$na.action, rows))
}

new_tibble <- function(columns) {
  `class<-`(new_table(columns, NROW(columns[[1]])), c("tbl_df", "tbl", "data.frame"))
}
