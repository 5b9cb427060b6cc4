#' Test nested models, goodness of fit and proportional hazards
#'
#' The bootstrap tests simulate from a fit, [observed as its data were][simulate.cure_fit], and
#' refit each sample. They need whole weights, and a `ratetable` in place of any `bhazard`.
#'
#' `cure_test()` is the likelihood-ratio test of [anova.cure_fit()], with the distribution of the
#' statistic found by simulation from `null`. `cure_gof()` tests one fit against any other
#' distribution.
#'
#' No replicate is redrawn. One that is unidentified still has its greatest likelihood and its
#' curve, so it counts. One that fails is left out, with a warning.
#'
#' @param null,alternative Nested fits from [cure_fit()].
#' @param fit A [cure_fit()].
#' @param statistic `"distance"`, `"loglik"` or `"ph"`; see below.
#' @param censoring As in [simulate.cure_fit()], in place of the data's own. Balakrishnan and Feng
#'   censor each group exponentially, at its observed proportion.
#' @inheritParams cure_boot
#' @section Goodness of fit:
#' `"distance"` is the Cramer-von Mises distance between the Kaplan-Meier curve and the curve that
#' the model expects for those at risk, at up to 50 event times. It detects a wrong baseline or
#' tail, but seldom a wrong effect of a covariate. A Cox baseline always fits the whole sample. So
#' for it, the distance is found separately for subjects above and below the mean risk, and the two
#' are added.
#'
#' `"loglik"` is the test of Balakrishnan and Feng (2018). It rejects a fit whose log-likelihood is
#' low among those of the replicates. To remove the effect of random censoring, each log-likelihood
#' first has its expected value subtracted. This test has little power.
#'
#' With interval censoring, both tests compare two chances that a subject has had the event by a
#' given time. One is conditional on the subject's interval, and the other is not.
#'
#' @section Proportional hazards:
#' `cure_gof(fit, statistic = "ph")` simulates nothing, ignores `nsim` and `seed`, and takes any
#' design with whole weights. It is the score test that each latency term's log hazard ratio is
#' constant, against the alternative that it changes in proportion to the baseline's distribution
#' function. It allows for the estimation of all else, a Cox baseline included. In a mixture model,
#' the test is about the hazards of the uncured. In other families it is about the hazard of one
#' latent cause. To test the hazards of the whole population, fit `family = "none"`.
#' @return An `htest`. A bootstrap test [plots][plot.cure_test], and holds the `replicates` of the
#'   statistic, and in `status` how many ended in each way. For `"ph"` it is the test of all terms
#'   at once, and its `table` has the `statistic`, `df` and `p.value` of each `term`.
#' @references Balakrishnan, N. and Feng, T. (2018). Proportional odds under Conway-Maxwell-Poisson
#'   cure rate model and associated likelihood inference. *Statistics, Optimization and Information
#'   Computing*, 6(3).
#' @examples
#' mixture <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast)
#'
#' # Does the Weibull mixture fit? A small p-value says that it doesn't.
#' cure_gof(mixture, nsim = 99, seed = 1)
#'
#' # Do the groups differ also in when the uncured relapse?
#' larger <- update(mixture, . ~ group | group)
#' test <- cure_test(mixture, larger, nsim = 99, seed = 1)
#' test
#' plot(test)
#'
#' # And are their hazards then proportional?
#' cure_gof(larger, statistic = "ph")
#' @export
cure_test <- function(null, alternative, nsim = 999, seed = NULL, ...) {
  check_no_dots(...)
  fits <- list(check_fit(null, "null"), check_fit(alternative, "alternative"))
  fits <- fits[order(c(null$df, alternative$df))]
  fits[[1]] <- on_same_kernels(fits[[1]], fits[[2]])
  for (fit in fits) {
    refuse_smooths(
      fit, "A bootstrap test", "Use `anova()`, or write the term with `splines::ns()`."
    )
  }
  for (fit in Filter(function(fit) !is.null(fit[["penalty"]]), fits)) {
    refuse_additions(fit, "A bootstrap test", "Use `anova()` or `confint()`.")
  }
  observed <- suppressWarnings(likelihood_ratio(fits[[1]], fits[[2]]), classes = "curefit_warning")
  job <- parametric_job(fits[[1]], fits, "`cure_test()`", "Use `anova()`.")
  for (k in 1:2) job$analyses[[k]]$spec <- maximising_spec(job$analyses[[k]]$spec)
  records <- run_job(job, null, nsim, seed)
  loglik <- lapply(records, \(one) record_field(one, "loglik") + record_field(one, "added"))
  replicates <- pmax(2 * (loglik[[2]] - loglik[[1]]), 0)
  worse <- do.call(pmax, lapply(records, function(one) match(record_status(one), statuses)))
  bootstrap_test(
    c(Lambda = observed$statistic), replicates, replicates >= observed$statistic - 1e-7,
    statuses[worse],
    "likelihood-ratio test", paste(model_label(fits[[1]]), "against", model_label(fits[[2]]))
  )
}

#' @rdname cure_test
#' @export
cure_gof <- function(fit, nsim = 999, statistic = c("distance", "loglik", "ph"), seed = NULL,
                     ..., censoring = NULL) {
  check_no_dots(...)
  # The first release's default, which a caller may have copied.
  if (identical(statistic, c("distance", "loglik"))) statistic <- "distance"
  statistic <- match_default(statistic, c("distance", "loglik", "ph"), "statistic")
  if (check_fit(fit)$status == "failed") abort("A fit that failed can't be tested.")
  if (statistic == "ph") {
    if (!is.null(censoring)) abort("The score test simulates nothing, so it takes no `censoring`.")
    return(proportional_hazards_test(fit))
  }
  job <- parametric_job(
    fit, list(fit), "`cure_gof()`", "Look at `plot(fit)` and `plot(fit, \"qq\")`.", censoring
  )
  patterns <- exposure_patterns(fit)
  pattern <- as.double(patterns$pattern)
  discrepancy <- call_rust(rust_discrepancy, c(native_cohort(fit, patterns$design), list(
    pattern = pattern, recording = recording_of(fit$model), mortality = patterns$mortality,
    response = native_response(fit$model)
  )))
  job$analyses[[1]][c("patterns", "pattern", "recording", "mortality")] <- list(
    patterns$design, pattern[person_rows(fit)], job$source$recording, patterns$mortality
  )
  records <- run_job(job, fit, nsim, seed)[[1]]
  if (statistic == "distance") {
    observed <- c(distance = discrepancy$distance)
    replicates <- record_field(records, c("discrepancy", "distance"))
    # A model that reproduces Kaplan-Meier has a distance that is all rounding error.
    is_extreme <- replicates >= observed - 1e-12
  } else {
    observed <- c(loglik = fit$loglik)
    replicates <- fit$loglik + record_field(records, c("discrepancy", "surplus")) -
      discrepancy$surplus
    is_extreme <- replicates <= observed + 1e-7
  }
  bootstrap_test(
    observed, replicates, is_extreme, record_status(records), "goodness-of-fit test",
    model_label(fit)
  )
}

# As distinct_design(). With a life table each row is its own pattern, and has its `mortality`.
exposure_patterns <- function(fit) {
  design <- fit_design(fit)
  if (!has_life_table(fit)) {
    return(distinct_design(design))
  }
  rows <- seq_len(design$rows)
  list(design = design, pattern = rows, mortality = population_mortality(fit, rows))
}

bootstrap_test <- function(observed, replicates, is_extreme, status, name, subject) {
  usable <- status != "failed" & !is.na(replicates)
  if (!all(usable)) {
    warn(
      describe_replicates(status), "Those that failed are left out.", "curefit_warning_replicates"
    )
  }
  structure(class = c("cure_test", "htest"), list(
    statistic = observed, parameter = c(replicates = sum(usable)),
    p.value = if (any(usable)) (1 + sum(is_extreme[usable])) / (1 + sum(usable)) else NA_real_,
    method = paste0("Parametric bootstrap ", name, ". ", describe_replicates(status)),
    data.name = subject, replicates = replace(replicates, !usable, NA),
    status = count_statuses(status)
  ))
}
