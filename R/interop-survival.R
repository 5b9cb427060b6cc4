#' How well a cure model predicts
#'
#' Methods for [survival::concordance()] and for `riskRegression::predictRisk()`, through which
#' `riskRegression::Score()` gives the AUC, the Brier score and calibration.
#'
#' A cure model has no single linear predictor, so `concordance()` ranks subjects by their
#' restricted mean survival up to the end of the fit's follow-up, or up to `ymax`. It compares them
#' across strata too, and averages over any random intercepts. An episode is ranked as if its
#' covariates held at all times. The variance allows for the fit's own `id`, `cluster` or groups.
#'
#' A fit of relative survival is judged on deaths from all causes, and so needs its `ratetable`.
#'
#' @param object A [cure_fit()].
#' @param ... For `concordance()`, further fits to the same rows, for a joint covariance. For
#'   `predictRisk()`, `given` or `re.form`, as in [predict.cure_fit()].
#' @param newdata Other subjects than the fit's own. For `concordance()` they need the response.
#' @param cluster A label for each subject or episode, in place of the fit's own.
#' @param ymin,ymax,timewt,influence,ranks,timefix As in [survival::concordance()].
#' @param times The times by which to give the chance of the event.
#' @return A `concordance` object; and a matrix, with a row for each of `newdata` and a column for
#'   each time.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' survival::concordance(fit)
#' @name curefit-accuracy
NULL

# nolint start: object_name_linter. These are methods of other packages' generics.

#' @rdname curefit-accuracy
#' @importFrom survival concordance
#' @export
concordance.cure_fit <- function(object, ..., newdata = NULL, cluster = NULL, ymin = NULL,
                                 ymax = NULL, timewt = "n", influence = 0, ranks = FALSE,
                                 timefix = TRUE) {
  fits <- list(object, ...)
  refuse_dots(names(Filter(Negate(is.list), fits)), concordance.cure_fit)
  newdata <- as_plain_data(newdata, "newdata")
  ranked <- lapply(lapply(fits, check_fit, "..."), ranked_rows, newdata, ymax)
  own <- ranked[[1]]
  if (!all(vapply(ranked, function(other) isTRUE(all.equal(other$response, own$response)), NA))) {
    abort("The fits don't share their rows.", "Fit them to the same data, or give `newdata`.")
  }
  if (!is.null(cluster)) own$cluster <- check_labels(cluster, "cluster", nrow(own$response))
  counted <- function(one, influence) {
    do.call(survival::concordancefit, Filter(Negate(is.null), list(
      y = own$response, x = one$score, weights = own$weights, ymin = ymin, ymax = ymax,
      timewt = timewt, cluster = own$cluster, influence = influence, ranks = ranks,
      timefix = timefix
    )))
  }
  found <- if (length(fits) == 1) {
    counted(own, influence)
  } else {
    names(ranked) <- vapply(as.list(substitute(list(object, ...)))[-1], deparse1, "")
    joint_concordance(lapply(ranked, counted, influence = 1), influence, ranks)
  }
  structure(c(found, list(call = match.call())), class = "concordance")
}

#' @rdname curefit-accuracy
#' @exportS3Method riskRegression::predictRisk
predictRisk.cure_fit <- function(object, newdata, times, ...) {
  check_dots(..., .harmless = c("cause", "given", "re.form"))
  if (missing(times)) abort("`times` is missing.", "Give the times by which the event may come.")
  given <- list(...)[setdiff(...names(), "cause")]
  found <- do.call(predict, c(given, list(
    object = object, newdata = newdata, type = observed_type(object, "survival"), times = times,
    interval = "wald"
  )))
  matrix(1 - found$.estimate, ncol = length(times), byrow = TRUE)
}

# nolint end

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

# The type that the fit's response can be held against.
observed_type <- function(fit, type) {
  if (is_relative(fit) && is.null(remembered_population(fit)$table)) {
    abort(
      "The fit predicts relative survival, and the data's deaths are from all causes.",
      "Fit it with a `ratetable` in place of `bhazard`."
    )
  }
  paste0(if (is_relative(fit)) "all_cause_", type)
}

# The `response`, `score`, `weights` and `cluster` of each subject or episode.
ranked_rows <- function(fit, newdata, horizon) {
  request <- prediction_request(fit, observed_type(fit, "rmst"), horizon %||% follow_up(fit))
  own <- if (is.null(newdata)) {
    list(design = fit_design(fit), frame = fit$model, episodes = fit[["episodes"]]$frame[[1]])
  } else {
    new_subjects(fit, newdata, "The concordance")
  }
  refuse_features(own$frame, "interval", "The concordance", "It needs the order of the times.")
  subject <- seq_len(own$design$rows)
  cluster <- own$design$marks$cluster %||% own$design$marks$group
  if (!is.null(own$episodes)) {
    cluster <- cluster %||% subject
    subject <- rep(subject, episode_counts(own$design))
  }
  design <- unfolded_design(own$design)
  places <- cohort_places(fit, request, newdata)
  if (is.null(places)) {
    patterns <- distinct_design(design)
  } else {
    places <- lapply(places, `[`, (own$index %||% seq_along(places[[1]]))[subject])
    patterns <- list(design = with_outlook(design, request, places), pattern = TRUE)
  }
  score <- predict_design(fit, patterns$design, "rmst", request$axis$at)$estimate
  response <- own$episodes %||% own$frame[[1]]
  weights <- model.weights(own$frame)[subject]
  # survival takes weights as sampling weights, so those that count people repeat their rows.
  rows <- if (is.null(cluster) && are_counts(weights %||% 0.5)) rep(subject, weights)
  list(
    response = response[rows %||% TRUE], score = score[patterns$pattern][rows %||% TRUE],
    weights = if (is.null(rows)) weights, cluster = cluster[subject]
  )
}
