#' Draw coefficients and curves for probabilistic sensitivity analysis
#'
#' Draws coefficients from the normal approximation to their distribution, and predicts with each
#' draw.
#'
#' Positive parameters are drawn on the log scale, and the COM-Poisson's `phi` as 2^-phi. A draw is
#' replaced if it leaves a coefficient's range, or gives no valid survival curve for a row of
#' `newdata`. Coefficients that are fixed or on a boundary don't vary. The exception is a `phi` on a
#' boundary, if [predict.cure_fit()] allows for its uncertainty. The cumulative hazard of a Cox
#' baseline is drawn with the coefficients, on the log scale, and is then made non-decreasing.
#'
#' The normal approximation is poor when follow-up is short, or `phi` is on a boundary. So a few of
#' the predictions are compared with their [default limits][curefit-intervals]. If the draws
#' disagree with those, there is a warning of class `curefit_warning_draws`. An unidentified fit
#' gives an error. In those cases, give a [cure_boot()] in place of the fit. Its replicates are then
#' the draws.
#'
#' @param fit A [cure_fit()] or [another estimate][curefit-estimates], a named list of them, or fits
#'   to imputed data.
#' @param nsim The number of draws. By default a bootstrap gives all its replicates that did not
#'   fail, and a posterior all its draws.
#' @inheritParams predict.cure_estimate
#' @param type What to predict, as in [predict.cure_fit()].
#' @param by,contrast,weights,within,standard As in [cure_average()]. With any of these, the draws
#'   are of those averages over `newdata`; `by = ~ 1` averages over it as it is.
#' @param seed A seed for these draws alone, or `NULL` to use R's random stream.
#' @return A list. `coefficients` is a matrix with a row for each draw. A named list's columns
#'   are named as in `control:shape`, and a ranking has `NA` for what a draw's model lacks.
#'   `predictions` is a data frame
#'   with `.draw`, and the columns of [predict.cure_fit()] or [cure_average()] but for the
#'   standard errors and limits.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' draws <- cure_draws(fit, 200, data.frame(group = "Poor"), type = "rmst", times = 20, seed = 1)
#' head(draws$coefficients)
#' quantile(draws$predictions$.estimate, c(0.025, 0.5, 0.975))
#' @export
cure_draws <- function(fit, nsim = 1000, newdata = NULL, type = "cure", times = NULL, p = NULL,
                       seed = NULL, ratetable = NULL, rmap = NULL, scale = 365.25, ..., by = NULL,
                       contrast = "none", smr = 1, discount = 0, given = NULL, id = NULL,
                       until = NULL, weights = NULL, within = NULL, standard = NULL,
                       cause = NULL, utility = NULL) {
  check_no_dots(...)
  local_progress("Drawing")
  x <- asked_curve(as_estimate(fit), cause, type)
  ask <- verb_request(environment(), parent.frame())
  check_one_predictor(x, type)
  grouping <- given_grouping(environment())
  has_weights <- is_asked(given_options(environment(), parent.frame())$weights, newdata)
  is_average <- length(grouping) > 0 || !identical(contrast, "none") || has_weights
  held <- held_draws(x)
  if (is.finite(held) && (missing(nsim) || is.null(nsim))) nsim <- held
  nsim <- check_count(nsim, "nsim", most = min(held, limits$count))
  warning_once({
    asked <- if (is_average) {
      average_targets(x, ask, newdata, grouping, contrast)
    } else {
      list(targets = list(row_target(ask, newdata)))
    }
    # Every subgroup has the same draws.
    if (length(asked$targets) > 1) seed <- draw_seed(seed)
    drawn <- lapply(asked$targets, function(target) estimate_draws(x, target, nsim, seed))
  })
  table <- stacked_by_subgroup(lapply(drawn, `[[`, "table"), asked$subgroups)
  list(
    coefficients = drawn[[1]]$coefficients,
    predictions = draws_table(table, do.call(rbind, lapply(drawn, `[[`, "values")))
  )
}

draws_table <- function(one, values) {
  check_prediction_size(ncol(values), nrow(one))
  table <- take_rows(one, rep(seq_len(nrow(one)), ncol(values)))
  table$.estimate <- c(values)
  new_table(c(list(.draw = rep(seq_len(ncol(values)), each = nrow(one))), table), nrow(table))
}
