#' Bootstrap a cure model
#'
#' Refits the model, with its own knots, to resampled or simulated data. The replicates run as in
#' [cure_study()]: on threads, or on the workers of a `future::plan()`, with the same results.
#'
#' No replicate is redrawn. Those that fail are left out. Those that are unidentified count in the
#' percentile limits, where they are the extremes, but not in the covariance. A warning says how
#' many there were of each.
#'
#' @param fit A [cure_fit()]. With [several causes][curefit-causes], the result is like that fit,
#'   with a bootstrap for each of its `estimates`.
#' @param nsim The number of replicates.
#' @param type `"case"` resamples subjects, or the whole clusters or groups of a fit that has them;
#'   weights that aren't whole stay with their rows.
#'   `"parametric"` simulates from the fit, [observed as its data were][simulate.cure_fit]. It needs
#'   whole weights, and a `ratetable` in place of any `bhazard`.
#' @param seed As for [set.seed()]. By default the draws follow R's random stream.
#' @param object A bootstrap.
#' @param parm,level As in [confint.cure_fit()].
#' @param scale As in [vcov.cure_fit()].
#' @param ... Must be empty.
#' @return A list of class `cure_boot`, with the replicates' `coefficients` (a matrix), `loglik` and
#'   `status`, and the `errors` of those that could not be fitted. It works with the functions that
#'   take [every estimate][curefit-estimates], and gives percentile limits around the fit's own
#'   estimates. `summary()` is the table of coefficients with those limits. `tidy()` adds the
#'   p-value at which a percentile limit would be 0, and its normal deviate. They are `NA` where
#'   there are too few replicates to reject at the given level.
#' @references Davison, A. C. and Hinkley, D. V. (1997). *Bootstrap Methods and Their Application*.
#'   Cambridge University Press.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, family = "poisson")
#' boot <- cure_boot(fit, nsim = 200, seed = 1)
#'
#' # Percentile limits, beside the likelihood's.
#' cbind(confint(boot), confint(fit))
#'
#' # Any prediction has them too.
#' predict(boot, data.frame(group = c("Good", "Poor")), "rmst", times = 10)
#'
#' # The replicates can be the draws of a decision model.
#' gain <- cure_draws(boot, by = "group", contrast = "difference")$predictions
#' head(gain)
#' @export
cure_boot <- function(fit, nsim = 1000, type = c("case", "parametric"), seed = NULL, ...) {
  check_no_dots(...)
  type <- match_default(type, c("case", "parametric"), "type")
  if (inherits(fit, "cure_causes")) {
    return(causes_boot(check_causes_fit(fit, "`cure_boot()`"), nsim, type, seed))
  }
  check_resamplable(check_fit(fit))
  job <- if (type == "case") {
    case_job(list(fit), fitted_response(fit))
  } else {
    parametric_job(fit, list(fit), "The parametric bootstrap", "Use `type = \"case\"`.")
  }
  seed <- draw_seed(seed)
  boot <- new_boot(fit, type, run_job(job, fit, nsim, seed)[[1]])
  # Two bootstraps with the same of these drew the same rows.
  if (type == "case") boot$resampling <- c(seed, nsim, fit$nobs, nrow(fit$model), unit_sum(fit))
  boot
}

unit_sum <- function(fit) {
  units <- as.double(label_column(fit, "cluster") %||% label_column(fit, "group"))
  sum(seq_along(units) * units)
}

case_job <- function(fits, response) {
  list(source = list(response = response), analyses = lapply(fits, refit_analysis))
}

# Every cause is refitted to the same replicates.
causes_boot <- function(x, nsim, type, seed) {
  fits <- lapply(x$estimates, check_resamplable)
  seed <- draw_seed(seed)
  records <- if (type == "case") {
    lapply(
      fits, function(fit) run_job(case_job(list(fit), fitted_response(fit)), fit, nsim, seed)[[1]]
    )
  } else {
    check_simulable(fits[[1]], "The parametric bootstrap", "Use `type = \"case\"`.")
    source <- history_source(x)
    analyses <- lapply(fits, refit_analysis, source$population$rows)
    if (x$join == "independent") analyses <- Map(c, analyses, cause = seq_along(fits))
    job <- list(
      source = history_job_source(source, "The parametric bootstrap"), analyses = analyses
    )
    run_job(job, fits[[1]], nsim, seed)
  }
  x$estimates <- Map(fits, records, names(fits), f = function(fit, records, name) {
    if (is_joint(fit)) {
      new_boot(fit, type, records)
    } else {
      in_cause(name, new_boot(fit, type, records))
    }
  })
  x[c("shared", "is_paired")] <- list(NULL, length(fits) > 1)
  x
}

new_boot <- function(fit, type, records) {
  coefficients <- record_field(records, "coefficients", length(fit$coefficients))
  colnames(coefficients) <- names(fit$coefficients)
  boot <- structure(class = c("cure_boot", "cure_estimate"), list(
    fit = fit, type = type, coefficients = coefficients, loglik = record_field(records, "loglik"),
    status = record_status(records), errors = unlist(lapply(records, `[[`, "error")),
    working = lapply(records, `[[`, "working"),
    steps = if (!is.null(fit$steps)) lapply(records, `[[`, "steps")
  ))
  if (!all(is_regular(boot$status))) {
    warn(
      describe_replicates(boot$status), utils::head(boot$errors, 1), "curefit_warning_replicates"
    )
  }
  boot
}

check_resamplable <- function(fit) {
  check_has_estimate(fit)
  if (length(fit[["priors"]]) > 0) {
    abort(
      c("A bootstrap would not vary ", evidence_label(fit), ", so its limits would be too narrow."),
      "Use `confint()` and `predict()` on the fit, or `cure_bayes()`."
    )
  }
  refuse_lone_firth(fit, refit(fit, list(penalty = NULL)), "a bootstrap's limits")
  fit
}

refit_analysis <- function(fit, rows = NULL) {
  design <- fit_design(fit)
  list(spec = native_spec(fit), design = if (is.null(rows)) design else select_design(design, rows))
}

# A job that simulates from `truth`, on its own subjects, and refits each of `fits`.
parametric_job <- function(truth, fits, what, remedy, censoring = NULL) {
  check_simulable(truth, what, remedy)
  population <- simulation_population(truth)
  if (is.numeric(censoring) && length(censoring) == nrow(truth$model)) {
    censoring <- censoring[population$rows]
  }
  list(
    source = simulation_source(truth, population, censoring),
    analyses = lapply(fits, refit_analysis, population$rows)
  )
}

check_simulable <- function(truth, what, remedy) {
  refuse_plain_background(truth, what, remedy)
  refuse_clusters(truth, what, remedy)
  if (!has_counts(truth)) {
    abort(c(what, " needs whole `weights`, one for each subject, since it simulates them."), remedy)
  }
}

run_job <- function(job, fit, nsim, seed) {
  job$nsim <- check_count(nsim, "nsim")
  job$seed <- draw_seed(seed)
  run_replicates(job, fit$control$threads)
}

describe_replicates <- function(status) {
  counts <- count_statuses(status)
  seen <- paste(counts, names(counts))[counts > 0]
  paste0("Of ", counted(length(status), "replicate"), ": ", listing(seen), ".")
}

# The percentile limits of each column.
percentiles <- function(draws, level) {
  level_quantile(level)
  shares <- (1 + c(-level, level)) / 2
  limits <- function(x) if (anyNA(x)) c(NA, NA) else quantile(x, shares, names = FALSE, type = 6)
  t(vapply(seq_len(ncol(draws)), function(j) as.double(limits(draws[, j])), numeric(2)))
}

# For each row of the `draws` of contrasts, twice the share on the far side of no difference.
tail_p_values <- function(draws, contrast, level) {
  2 * pnorm(-abs(apply(on_test_scale(draws, contrast), 1, percentile_z, level)))
}

# The normal deviate of the level at which a percentile limit is 0. It is NA if all the `draws` lie
# on one side of 0, and are too few to reject at `level`.
percentile_z <- function(draws, level) {
  count <- length(draws)
  if (count == 0 || anyNA(draws)) {
    return(NA_real_)
  }
  gaps <- pmin(c(-max(draws[draws <= 0], -Inf), min(draws[draws > 0], Inf)), 1e300)
  rank <- sum(draws <= 0) + gaps[1] / sum(gaps)
  if (all(draws > 0) || all(draws < 0)) {
    rank <- if (2 / (count + 1) >= 1 - level) NA else if (draws[1] > 0) 1 else count
  }
  -qnorm(rank / (count + 1))
}

#' @rdname cure_boot
#' @export
confint.cure_boot <- function(object, parm, level = 0.95, ...) {
  check_no_dots(...)
  parm <- if (missing(parm)) names(coef(object)) else pick_coefficients(object, parm)
  limits <- percentiles(object$coefficients[object$status != "failed", parm, drop = FALSE], level)
  with_aliased_na(`dimnames<-`(limits, list(parm, level_labels(level))), object$fit)
}

#' @rdname cure_boot
#' @export
vcov.cure_boot <- function(object, ..., scale = "natural") {
  check_no_dots(...)
  draws <- object$coefficients[is_regular(object$status), , drop = FALSE]
  if (is_unbounded(scale)) draws[] <- working_values(draws, object$fit$parameters$scale[col(draws)])
  covariance <- cov(replace(draws, is.infinite(draws), NA))
  with_aliased_na(replace(covariance, !is.finite(covariance), NA), object$fit, 1:2)
}

#' @export
summary.cure_boot <- function(object, level = 0.95, ...) {
  check_no_dots(...)
  errors <- sqrt(diag(vcov(object)))
  cbind(Estimate = coef(object), "Std. Error" = errors, confint(object, level = level))
}

#' @export
print.cure_boot <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  kind <- if (x$type == "case") "Case" else "Parametric"
  cat(kind, " bootstrap: ", describe_model(x$fit), "\n\n", sep = "")
  print(summary(x), digits = digits)
  weights <- row_weights(x$fit)
  unit <- if (is_clustered(x$fit) || is_mixed(x$fit)) {
    paste0("Whole ", if (is_clustered(x$fit)) "clusters" else "groups", " were resampled.")
  } else if (!are_counts(weights)) {
    "The weights aren't whole, so they were taken as sampling weights, and rows were resampled."
  } else if (any(weights != 1)) {
    "The weights were taken as counts, and subjects were resampled."
  }
  writeLines(c("", describe_replicates(x$status), unique(x$errors), if (x$type == "case") unit))
  invisible(x)
}
