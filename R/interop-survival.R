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
#' @aliases concordance.cure_fit predictRisk.cure_fit
#' @param object A [cure_fit()] or [another estimate][curefit-estimates].
#' @param ... For `concordance()`, further estimates for the same rows, for a joint covariance. For
#'   `predictRisk()`, `given`, `id` or `re.form`, as in [predict.cure_fit()].
#' @param cause With several events, the name or number of the one whose cumulative incidence is
#'   wanted.
#' @param newdata Other subjects than the fit's own. For `concordance()` they need the response.
#' @param cluster As in [vcov.cure_fit()], in place of the fit's own.
#' @param ymin,ymax,timewt,influence,ranks,timefix As in [survival::concordance()]. With episodes or
#'   delayed entry, `timewt` must be `"n"`.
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
concordance.cure_estimate <- function(object, ..., newdata = NULL, cluster = NULL, ymin = NULL,
                                      ymax = NULL, timewt = "n", influence = 0, ranks = FALSE,
                                      timefix = TRUE) {
  local_progress("Computing")
  fits <- list(object, ...)
  refuse_dots(names(Filter(Negate(is.list), fits)), concordance.cure_estimate)
  newdata <- as_plain_data(newdata, "newdata")
  cluster <- evaluate_argument("cluster", newdata %||% estimate_fit(object)[["data"]])$value
  for (end in Filter(Negate(is.null), list(ymin, ymax))) {
    if (!is_number(end)) abort("`ymin` and `ymax` must each be one time.")
  }
  ranked <- lapply(lapply(fits, as_estimate.default, "..."), scored_rows, newdata, ymax, cluster)
  first <- check_same_response(ranked)[[1]]
  # With other weights, survival 3.5 crashes R on rows that have a start.
  has_start <- attr(first$response, "type") == "counting"
  timewt <- match_choice(timewt, c("n", if (!has_start) c("S", "S/G", "n/G2", "I")), "timewt")
  counted <- function(one, influence) {
    do.call(survival::concordancefit, Filter(Negate(is.null), list(
      y = first$response, x = one$score, weights = first$weights, ymin = ymin, ymax = ymax,
      timewt = timewt, cluster = first$cluster, influence = influence, ranks = ranks,
      timefix = timefix
    )))
  }
  found <- if (length(fits) == 1) {
    counted(first, influence)
  } else {
    names(ranked) <- vapply(as.list(substitute(list(object, ...)))[-1], deparse1, "")
    joint_concordance(lapply(ranked, counted, influence = 1), influence, ranks)
  }
  structure(c(found, list(call = match.call())), class = "concordance")
}

#' @rdname curefit-accuracy
#' @exportS3Method riskRegression::predictRisk
predictRisk.cure_estimate <- function(object, newdata = NULL, times, cause = NULL, ...) {
  check_dots(..., .harmless = c("given", "id", "re.form"))
  if (missing(times)) abort("`times` is missing.", "Give the times by which the event may come.")
  graph <- estimate_fit(object)[["graph"]]
  state <- risk_state(cause, graph$states[-1])
  if (!is.null(graph)) {
    found <- predict(object, newdata, "risk", times, ..., interval = "none")
    return(matrix(found$.estimate[found$.state == state], ncol = length(times), byrow = TRUE))
  }
  type <- observed_type(estimate_fit(object), "survival")
  found <- predict(object, newdata, type, times, ..., interval = "none")
  matrix(1 - found$.estimate, ncol = length(times), byrow = TRUE)
}

# nolint end

# riskRegression gives a cause by its name, or by its number.
risk_state <- function(cause, states) {
  cause <- as.character(cause %||% 1)
  position <- if (length(cause) == 1) {
    match(cause, states, match(cause, seq_len(max(length(states), 1))))
  }
  if (length(position) == 0 || is.na(position)) {
    abort(
      c("This model has no cause ", quoted(cause), "."),
      if (is.null(states)) {
        "For competing risks, fit a factor status."
      } else {
        c("It has ", quoted(states), ".")
      }
    )
  }
  states[position]
}

check_same_response <- function(ranked) {
  for (other in ranked[-1]) {
    if (!isTRUE(all.equal(other$response, ranked[[1]]$response))) {
      abort(
        "The fits don't share their rows.",
        "Fit them to the same data, or give `newdata` that has no missing values."
      )
    }
  }
  ranked
}

# As ranked_rows(), for an estimate. The restricted mean of an average is the average of theirs.
scored_rows <- function(x, ...) {
  members <- estimate_members(x)
  ranked <- check_same_response(lapply(lapply(members$estimates, estimate_point), ranked_rows, ...))
  replace(ranked[[1]], "score", list(c(side_by_side(ranked, "score") %*% members$weights)))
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

# The type that the fit's response can be held against.
observed_type <- function(fit, type) {
  if (is_relative(fit) && is.null(remembered_population(fit)$table)) {
    abort(
      "The fit predicts relative survival, and the data's deaths are from all causes.",
      "Fit it with a `ratetable` in place of `bhazard`."
    )
  }
  paste0(if (is_relative(fit) || isTRUE(fit[["is_all_cause"]])) "all_cause_", type)
}

# As new_subjects(), with the `cluster` of each if they have any.
ranked_subjects <- function(fit, newdata, cluster) {
  if (is.null(newdata)) {
    if (!holds_data(fit)) refuse_no_data()
    design <- fit_design(fit)
    labels <- design$marks$cluster %||% design$marks$group
    return(list(
      design = design, frame = fit$model, episodes = fit[["episodes"]]$frame[[1]],
      cluster = if (is.null(cluster)) labels else cluster_labels(fit, cluster)
    ))
  }
  subjects <- new_subjects(fit, newdata, "The concordance", has_groups = FALSE)
  written <- label_expressions(fit$parts, fit$extras)
  written <- written$cluster %||% written$group
  needed <- all.vars(written)
  if (is.null(cluster) && length(needed) > 0 && all(needed %in% names(newdata))) {
    cluster <- evaluate_label(written, "cluster", newdata, environment(fit$terms))
  }
  if (!is.null(cluster)) cluster <- check_labels(cluster, "cluster", nrow(newdata))[subjects$index]
  if (anyNA(cluster)) abort("`cluster` has missing values in `newdata`.", "Drop or fill them.")
  subjects$cluster <- cluster
  subjects
}

# The `response`, `score`, `weights` and `cluster` of each subject or episode.
ranked_rows <- function(fit, newdata, horizon, cluster) {
  type <- observed_type(fit, "rmst")
  subjects <- ranked_subjects(fit, newdata, cluster)
  end <- if (is_fitted(fit)) follow_up(fit) else last_exit(native_response(subjects$frame))
  request <- prediction_request(fit, type, min(horizon, end))
  refuse_features(subjects$frame, "interval", "The concordance", "It needs the order of the times.")
  weights <- model.weights(subjects$frame)
  # survival takes weights as sampling weights, so those that count people repeat their rows.
  ratios <- subjects$design$episodes[["weights"]]
  is_repeated <- is.null(subjects$cluster) && is.null(ratios) && are_counts(weights %||% 0.5)
  has_paths <- !is.null(subjects$episodes)
  counts <- if (has_paths) episode_counts(subjects$design) else 1
  if (is_repeated) check_people_count(sum(weights * counts))
  people <- rep(seq_len(subjects$design$rows), if (is_repeated) weights else 1)
  design <- select_design(subjects$design, people)
  person <- rep(seq_along(people), if (has_paths) episode_counts(design) else 1)
  places <- cohort_places(fit, request, newdata)
  rows <- subjects$index[people[person]] %||% people[person]
  places <- if (!is.null(places)) lapply(places, `[`, rows)
  list(
    response = subjects$episodes[episode_rows(design)] %||% subjects$frame[[1]][people],
    score = ranking_scores(fit, unfolded_design(design), request, places),
    weights = if (!is_repeated && !is.null(weights)) weights[person] * (ratios %||% 1),
    cluster = subjects$cluster[person] %||% if (has_paths) person
  )
}

ranking_scores <- function(fit, design, request, places) {
  rows <- if (is.null(places)) distinct_design(design)
  design <- with_request(rows$design %||% design, request, places)
  predict_design(fit, design, "rmst", request$axis$at)$estimate[rows$pattern %||% TRUE]
}
