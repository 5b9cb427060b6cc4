#' Validate a cure model
#'
#' A model can be judged on its own subjects, or better on new ones in `newdata`.
#'
#' | Question | Use |
#' |---|---|
#' | Does it tell who will ever have the event? | `concordance(x, part = "incidence")` |
#' | Among the uncured, does it tell who has the event first? | `concordance(x, part = "latency")` |
#' | Among all subjects, does it tell who has the event first? | `concordance(x)` |
#' | Are its risks too high or too low? | `plot(x, "calibration", times = , newdata = )` |
#'
#' `concordance()` is in the survival package. `riskRegression::Score()` and `pec::pec()` also take
#' these models, and give the Brier score and the AUC at chosen times.
#'
#' @section The whole population:
#' A cure model has no single linear predictor. So subjects are ranked by their restricted mean
#' survival, up to the end of the fit's follow-up or up to `ymax`. Subjects in different strata are
#' compared too, and any random intercepts are averaged over. An episode is ranked as if its
#' covariates held at all times. The variance allows for the fit's `id`, `cluster` or groups.
#'
#' A fit of relative survival is judged on deaths from all causes, and so needs its `ratetable`.
#'
#' @section The two parts:
#' We don't know whether a censored subject is cured. So it counts partly as uncured, by its fitted
#' chance of being uncured given its survival so far (Asano, Hirakawa and Hamada, 2014). With
#' background mortality, a death counts as an event by its fitted chance of being an excess death.
#'
#' * `part = "incidence"` is the area under the ROC curve (AUC) for ever having the event. Subjects
#'   are ranked by their cure fraction.
#' * `part = "latency"` is the concordance among the uncured. Subjects are ranked by the restricted
#'   mean survival that they would have if uncured.
#'
#' These fitted chances come from the model that is being judged. With short follow-up, a wrong
#' model therefore looks better than it is. The result has the share of the uncured that was
#' `imputed` in this way, and prints it. There is a warning of class `curefit_warning_imputed` if
#' that share is above one half. For the AUC there is also one if a score test finds that the cure
#' fractions are too extreme, or not extreme enough. The standard error takes the fitted chances as
#' known.
#'
#' @section Comparing models:
#' Given several models, `concordance()` prints how each differs from the first, with a test. They
#' are judged on the rows that all of them can use. For a `part`, they all get the same imputed
#' chances, which are the mean of their own.
#'
#' @section The Brier score with delayed entry:
#' `riskRegression::Score()` doesn't allow for delayed entry. Count time from entry instead. Give it
#' the matrix `predictRisk(x, newdata, times, given = entry)` in place of the model, and a response
#' whose time is the exit minus the entry.
#'
#' @section Calibration:
#' The plot groups the subjects by their predicted risk, or by the variables in `by`. It shows each
#' group's mean predicted risk against its observed risk, with a panel for each of `times`. The
#' numbers are in the plot's `$data`.
#'
#' The observed risk is from the Kaplan-Meier estimate. With a life table it is from Pohar Perme's,
#' with interval censoring from Turnbull's, and with competing risks from Aalen and Johansen's. Its
#' limits take the subjects to be independent.
#'
#' With delayed entry, `times` count from each subject's entry, and the prediction is for a subject
#' who has survived to entry. With episodes, subjects are grouped by their first episode, and the
#' predicted risk comes from the mean fitted hazard of those who are still at risk.
#'
#' @aliases concordance.cure_fit predictRisk.cure_fit
#' @param object A [cure_fit()] or [another estimate][curefit-estimates].
#' @param ... For `concordance()`, further models to compare with the first. For `predictRisk()`,
#'   `given`, `id` or `re.form`, as in [predict.cure_fit()].
#' @param part `"all"`, `"incidence"` or `"latency"`; see below.
#' @param cause With several events, the name of the one to judge. `concordance()` and `plot()` then
#'   take the other events as censoring. `predictRisk()` gives its cumulative incidence, and also
#'   takes its number.
#' @param newdata Subjects other than the fit's own. For `concordance()` they need the response.
#' @param cluster As in [vcov.cure_fit()], in place of the fit's own.
#' @param ymin,ymax,timewt,influence,ranks,timefix As in [survival::concordance()]. With episodes or
#'   delayed entry, `timewt` must be `"n"`.
#' @param times The times by which to give the chance of the event.
#' @return `concordance()` gives an object of class `concordance`. `predictRisk()` gives a matrix,
#'   with a row for each row of `newdata` and a column for each time.
#' @references
#' Asano, J., Hirakawa, A. and Hamada, C. (2014). Assessing the prediction accuracy of cure in the
#' Cox proportional hazards cure model: an application to breast cancer data. *Pharmaceutical
#' Statistics*, 13, 357-363.
#'
#' Harrell, F. E., Lee, K. L. and Mark, D. B. (1996). Multivariable prognostic models. *Statistics
#' in Medicine*, 15, 361-387.
#' @examples
#' colon <- transform(subset(survival::colon, etype == 1), years = time / 365.25)
#' fit <- cure_fit(Surv(years, status) ~ rx + node4 + extent, colon[1:600, ], dist = "lognormal")
#' others <- colon[-(1:600), ]
#' survival::concordance(fit, newdata = others, part = "incidence")
#' survival::concordance(fit, newdata = others, part = "latency")
#' plot(fit, "calibration", times = c(1, 5), newdata = others)
#' @name curefit-accuracy
NULL

# nolint start: object_name_linter. This is a method of survival's generic.

#' @rdname curefit-accuracy
#' @importFrom survival concordance
#' @export
concordance.cure_estimate <- function(object, ..., newdata = NULL, cluster = NULL, ymin = NULL,
                                      ymax = NULL, timewt = "n", influence = 0, ranks = FALSE,
                                      timefix = TRUE, part = "all", cause = NULL) {
  local_progress("Computing")
  fits <- list(object, ...)
  refuse_dots(names(Filter(Negate(is.list), fits)), concordance.cure_estimate)
  fits <- lapply(lapply(fits, as_estimate.default, "..."), judged_cause, cause)
  part <- match_choice(part, c("all", "incidence", "latency"), "part")
  newdata <- as_plain_data(newdata, "newdata")
  cluster <- evaluate_argument("cluster", newdata %||% estimate_fit(object)[["data"]])$value
  check_time_options(part, list(ymin, ymax), timewt)
  kept <- usable_rows(fits, newdata, "The concordance")
  if (!is.null(kept)) {
    if (!is.null(cluster)) cluster <- check_labels(cluster, "cluster", nrow(newdata))[kept]
    newdata <- take_rows(newdata, kept)
  }
  ranked <- warning_once(compared_rows(fits, part, newdata, ymax, cluster))
  first <- ranked[[1]]
  # With other weights, survival 3.5 crashes R on rows that have a start.
  has_start <- attr(first$response, "type") == "counting"
  timewt <- match_choice(timewt, c("n", if (!has_start) c("S", "S/G", "n/G2", "I")), "timewt")
  counted <- function(one, influence) {
    do.call(survival::concordancefit, without_nulls(list(
      y = first$response, x = one$score, weights = first$weights, ymin = ymin, ymax = ymax,
      timewt = timewt, cluster = first$cluster, influence = influence, ranks = ranks,
      timefix = timefix
    )))
  }
  found <- if (length(fits) == 1) {
    counted(first, influence)
  } else {
    written <- vapply(as.list(substitute(list(object, ...)))[-1], deparse1, "")
    names(ranked) <- ifelse(nzchar(rlang::names2(fits)), rlang::names2(fits), written)
    joint_concordance(lapply(ranked, counted, influence = 1), influence, ranks)
  }
  found <- c(found, list(call = match.call()))
  if (part != "all") {
    warn_of_imputation(first$imputed)
    found[c("n", "part", "imputed")] <- list(first$seen, part, first$imputed)
  }
  structure(
    found, class = c(if (part != "all" || length(fits) > 1) "cure_concordance", "concordance")
  )
}

# nolint end

# Of several events, the estimate of the one whose own data can judge it.
judged_cause <- function(x, cause) {
  fit <- estimate_fit(x)
  if (is_system(fit) && fit$graph$structure == "joint") {
    abort(
      "Under a `join`, the other causes can't be taken as censoring, as a concordance needs.",
      "Use `riskRegression::Score(cause = )`, or `plot(x, \"calibration\")`."
    )
  }
  if (is_system(fit) && is.null(cause)) {
    abort("This has several events, and a concordance is for one.", "Name it in `cause`.")
  }
  own_curve(x, cause)
}

check_time_options <- function(part, ends, timewt) {
  ends <- without_nulls(ends)
  if (!all(vapply(ends, is_number, NA))) abort("`ymin` and `ymax` must each be one time.")
  if (part == "incidence" && (length(ends) > 0 || !identical(timewt, "n"))) {
    abort(
      "`ymin`, `ymax` and `timewt` have no meaning for ever having the event.",
      "For the AUC at one time, use `riskRegression::Score()`."
    )
  }
}

joint_concordance <- function(each, influence, ranks) {
  if (!identical(as.double(influence), 0) || !isFALSE(ranks)) {
    abort("`influence` and `ranks` are for one fit at a time.")
  }
  joined <- function(name) sapply(each, function(one) unname(one[[name]]))
  list(
    concordance = joined("concordance"), count = do.call(rbind, lapply(each, `[[`, "count")),
    n = each[[1]]$n, var = crossprod(joined("dfbeta")), cvar = joined("cvar")
  )
}

warn_of_imputation <- function(imputed) {
  if (isTRUE(imputed > 0.5)) {
    warn(
      c("Of the uncured, ", round(100 * imputed), "% have had no event yet, and are imputed ",
        "by the model itself. So a wrong model can look good here."),
      "Check it also with `plot(x, \"calibration\")`, or with no `part`.", "curefit_warning_imputed"
    )
  }
}

#' @export
print.cure_concordance <- function(x, digits = 4, ...) {
  measures <- c(
    all = "Concordance", incidence = "Area under the ROC curve for ever having the event",
    latency = "Concordance among the uncured"
  )
  cat(measures[[x[["part"]] %||% "all"]], " (n = ", plain_number(x$n), ")\n", sep = "")
  covariance <- as.matrix(x$var)
  shown <- function(values) decimals(values, digits)
  table <- cbind(concordance = shown(x$concordance), se = shown(sqrt(diag(covariance))))
  rownames(table) <- names(x$concordance) %||% ""
  if (nrow(table) > 1) {
    difference <- x$concordance[-1] - x$concordance[1]
    se <- sqrt(pmax(diag(covariance) + covariance[1] - 2 * covariance[1, ], 0))[-1]
    p <- format.pval(2 * pnorm(-abs(difference / se)), 2, 1e-4, scientific = FALSE)
    table <- cbind(table, rbind("", cbind(difference = shown(difference), se = shown(se), p)))
  }
  print(table, quote = FALSE, right = TRUE)
  if (!is.null(x[["imputed"]])) {
    cat(
      "Of the uncured, ", round(100 * x$imputed),
      "% have had no event yet, and are imputed by the ",
      if (nrow(table) > 1) "models' mean" else "model", ".\n", sep = ""
    )
  }
  invisible(x)
}
