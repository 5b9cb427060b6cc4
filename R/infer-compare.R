#' Compare cure models
#'
#' Ranks the given fits by AIC, or posteriors by leave-one-out cross-validation. Or it fits one
#' model again with every combination of `family`, `dist`, `effect`, `knots` and `formula`. A member
#' of the grid that can't be fitted gets the status `"failed"`, with the reason in `note`, and
#' doesn't stop the rest. The ranking is itself an estimate: it predicts by [model
#' averaging][curefit-estimates].
#'
#' @section What can be compared:
#' `AIC()`, `BIC()`, `anova()`, `loo::loo()` and this function share one rule.
#' * The fits must share their rows, response and weights, and treat tied times alike.
#' * The likelihood of a Cox baseline is not comparable with that of a parametric one. Such a mix of
#'   fits is an error. In a grid that has both kinds, the Cox models get the status `"failed"`.
#' * Two Cox baselines must have the same strata and the same smoothing. A Cox baseline can level
#'   off by itself, so it can't compare `family = "none"` with a cure model.
#' * Fits with different life tables, another `smr`, or no background are compared by their whole
#'   likelihoods, which include the background's own survival. `loo()` always includes that. A plain
#'   `bhazard` doesn't give it, so such fits must have the same one.
#'
#' Models that fit alike may extrapolate very differently, so give `times`, and see the plot.
#'
#' @section What a grid keeps of the fit:
#' * `effect` and `link` are kept if the fit's call gave them, and otherwise each member takes its
#'   default. A family that has only the log link takes that.
#' * `family = "none"` has the latency part alone, on the same rows.
#' * `knots` go to the baselines that have knots.
#' * A posterior is sampled again with the same settings.
#' * `anc` is kept, so a baseline that lacks its parameter fails.
#' * A `fixed` value is kept in each model in which it has the same meaning. For `phi` that is the
#'   same family, and for a baseline parameter the same baseline. For a latency coefficient it is
#'   the same effect. For an incidence coefficient it is the same link, and with the log link also
#'   the same family. A slope that is fixed at 0 is always kept. `note` names any fixed coefficient
#'   that a model estimates instead.
#' * `phi_range` holds for the same family only, and `start` for the same model only.
#'
#' @param fit A [cure_fit()] or a [cure_bayes()]. With [several causes][curefit-causes], a grid
#'   gives each choice to every cause; give separate fits to vary one cause, or the `join`.
#' @param knots,formula Further choices for the grid, each as a list. They are values of `knots` for
#'   [cure_fit()], and changes to the formula as in [update.cure_fit()]. Their names become labels.
#' @param ... For `cure_compare()`, more fits, whose names become labels. For `plot()`, further
#'   arguments of [plot.cure_estimate()].
#' @param family,dist,effect With one fit, the choices of [cure_fit()] to try in every combination.
#' @param x The result of `cure_compare()`, or some of its rows. The plot shows the first seven that
#'   have not failed, and their average. With `newdata`, `level` or another `type` it shows the
#'   average alone, with its limits, as [plot.cure_estimate()] does.
#' @param times For `cure_compare()`, times at which to add each model's averages over the subjects;
#'   `Inf` gives the mean. For `plot()`, the last time to show, or a range: by default twice the
#'   follow-up.
#' @param type For `cure_compare()`, the types of those averages, as in [cure_average()]. By default
#'   they are survival and the restricted mean, from all causes if the fit has a life table. For
#'   `plot()`, `"survival"`, `"hazard"`, their `"all_cause_"` forms, or `"cure_given_survival"`.
#' @param by For `cure_compare()`, variables that are set to each of their values for everyone, as
#'   in [cure_average()]; the cure fraction and the averages then have a column for each value. For
#'   `plot()`, variables that divide the subjects into panels.
#' @inheritParams predict.cure_estimate
#' @return A data frame of class `cure_compare`, best first, with `model`, `family`, `dist`,
#'   `effect`, `link`, `loglik`, `df`, `AIC`, `BIC`, `weight` (Akaike's, among the fits that have
#'   not failed), `cure` (the mean over the subjects, `NA` if the data don't identify it), `status`
#'   and `note`; then any averages, with names such as `rmst_20`. Those are also `NA` if the data
#'   don't identify them. Its attribute `"fits"` holds the fits, named by `model`. Posteriors have
#'   `elpd_loo`, its `se_elpd_loo`, `p_loo` and stacking weights, and no AIC. `plot()` gives a
#'   ggplot.
#' @references Burnham, K. P. and Anderson, D. R. (2002). *Model Selection and Multimodel
#'   Inference*, 2nd edition. Springer.
#'
#' Vehtari, A., Gelman, A. and Gabry, J. (2017). Practical Bayesian model evaluation using
#' leave-one-out cross-validation and WAIC. *Statistics and Computing*, 27, 1413-1432.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' ranking <- cure_compare(fit,
#'   family = c("none", "bernoulli", "poisson"), dist = c("weibull", "lnorm"), times = 20
#' )
#' ranking
#' plot(ranking)
#' best <- attr(ranking, "fits")[[1]]
#' @export
cure_compare <- function(fit, ..., family = NULL, dist = NULL, effect = NULL, times = NULL,
                         type = NULL, by = NULL, discount = 0, scale = 365.25, knots = NULL,
                         formula = NULL) {
  local_progress("Comparing")
  fits <- c(if (!missing(fit)) list(fit), list(...))
  written <- c(if (!missing(fit)) list(substitute(fit)), as.list(substitute(list(...)))[-1])
  check_compared(fits)
  axes <- without_nulls(
    list(family = family, dist = dist, effect = effect, knots = knots, formula = formula)
  )
  check_grid_source(axes, fits)
  home <- parent.frame()
  given <- given_options(environment(), home)
  warning_once({
    find <- landmark_finder(fits, times, type, by, given)
    # Bad arguments show before a grid is fitted. `by` may name what only its formulas have.
    if (!is.null(find) && length(axes) > 0 && is.null(formula)) {
      find(fits[[1]], list(estimate_fit(fits[[1]])))
    }
    grid <- if (is_causes_fit(fits[[1]])) causes_grid else grid_members
    members <- if (length(axes) > 0) grid(fits[[1]], axes, home) else given_members(fits, written)
    with_landmarks(rank_members(members), find)
  })
}

check_grid_source <- function(axes, fits) {
  if (length(axes) > 0 && length(fits) > 1) {
    abort(
      c(code(names(axes)[1]), " makes a grid from one fit, but ", length(fits), " were given."),
      "Give one fit, or leave the grid out."
    )
  }
}

check_compared <- function(fits) {
  if (length(fits) == 0) abort("`fit` is missing.", "Give the result of `cure_fit()`.")
  for (k in seq_along(fits)) {
    name <- c(names(fits)[k], "")[1]
    if (nzchar(name) && !is.list(fits[[k]])) refuse_argument(name, names(formals(cure_compare)))
    if (!inherits(fits[[k]], c("cure_fit", "cure_bayes")) && !is_causes_fit(fits[[k]])) {
      abort(
        c("Model ", k, " is not the result of `cure_fit()` or `cure_bayes()`."),
        fit_remedy(fits[[k]]) %||%
          "Name `family`, `dist` and `effect`. For a list, use `do.call(cure_compare, fits)`."
      )
    }
    check_format(estimate_fit(fits[[k]]))
    check_has_rows(estimate_fit(fits[[k]])$model)
  }
  if (length(unique(vapply(fits, inherits, NA, "cure_bayes"))) > 1) {
    abort("Fits are ranked by AIC and posteriors by `loo()`, so a mix can't be ranked.")
  }
}

# As grid_members().
given_members <- function(fits, written) {
  label <- function(k) {
    text <- if (is.language(written[[k]])) deparse1(written[[k]]) else ""
    options <- c(names(fits)[k], text[nchar(text) <= 30], paste("model", k))
    options[nzchar(options)][1]
  }
  members <- lapply(fits, function(fit) list(choices = listed_choices(fit), fit = fit))
  setNames(members, make.unique(vapply(seq_along(fits), label, ""), " #"))
}

rank_members <- function(members) {
  table <- data.frame(model = names(members), do.call(rbind, lapply(unname(members), member_row)))
  estimates <- lapply(members, `[[`, "fit")
  is_made <- lengths(estimates) > 0
  offsets <- if (any(is_made)) comparable_offsets(lapply(estimates[is_made], estimate_fit))
  counts <- NULL
  if (inherits(Find(Negate(is.null), estimates), "cure_bayes")) {
    table <- with_elpd(table, estimates[is_made])
    ranks <- order(-table$elpd_loo)
  } else {
    counts <- shared_counts_loglik(estimates[is_made])
    table <- with_aic(table, estimates[is_made], offsets + counts %||% 0)
    ranks <- order(table$status == "failed", table$AIC)
  }
  structure(
    `rownames<-`(table[ranks, ], NULL), class = c("cure_compare", "cure_estimate", "data.frame"),
    fits = estimates[ranks], is_whole_likelihood = if (any(offsets != 0)) TRUE,
    has_external = if (!is.null(counts)) TRUE
  )
}

with_aic <- function(table, fits, offsets) {
  rows <- match(names(fits), table$model)
  table$loglik[rows] <- vapply(fits, `[[`, 1, "loglik") + offsets
  table$df[rows] <- unlist(lapply(fits, `[[`, "df"))
  table$AIC <- 2 * table$df - 2 * table$loglik
  table$BIC[rows] <- log(vapply(fits, nobs, 1)) * table$df[rows] - 2 * table$loglik[rows]
  is_ranked <- table$status != "failed"
  table$weight[is_ranked] <- akaike_weights(table$AIC[is_ranked])
  table
}

# Outside counts that every fit has are data too, and a model that misses them must rank lower.
shared_counts_loglik <- function(fits) {
  counts <- lapply(fits, function(fit) fit[["arguments"]][["external"]])
  if (length(unique(counts)) == 1 && !is.null(counts[[1]])) vapply(fits, external_loglik, 1)
}

external_loglik <- function(fit) {
  counts <- fit$arguments$external
  if (fit$status == "failed") {
    return(NA_real_)
  }
  design <- complete_design(fit, counts)$design
  design$marks$given <- as.double(counts$start)
  own <- predict_design(fit, design, "survival", counts$stop - counts$start, paired = TRUE)$estimate
  chances <- own * exp(-external_backgrounds(fit, counts$start))
  sum(stats::dbinom(counts$r, counts$n, chances, log = TRUE))
}

akaike_weights <- function(aic) proportions(exp((min(aic, Inf) - aic) / 2))

with_elpd <- function(table, posteriors) {
  check_same_units(lapply(posteriors, estimate_fit))
  found <- lapply(posteriors, posterior_loo)
  rows <- match(names(posteriors), table$model)
  measure <- function(name, j) unname(vapply(found, function(one) one$estimates[name, j], 1))
  table[rows, c("elpd_loo", "se_elpd_loo", "p_loo")] <- list(
    measure("elpd_loo", 1), measure("elpd_loo", 2), measure("p_loo", 1)
  )
  elpd <- do.call(cbind, lapply(found, function(one) one$pointwise[, "elpd_loo"]))
  table$df[rows] <- unlist(lapply(posteriors, function(one) one$fit$df))
  table$weight[rows] <- stacking_weights(elpd)
  structure(table, elpd = elpd)
}

member_row <- function(member) {
  row <- data.frame(
    lapply(member$choices, as.vector), loglik = NA_real_, df = NA_integer_, AIC = NA_real_,
    BIC = NA_real_,
    weight = NA_real_, cure = NA_real_, status = "failed", note = member$note %||% ""
  )
  if (is.null(member$fit)) {
    return(row)
  }
  fit <- estimate_fit(member$fit)
  row$status <- if (inherits(member$fit, "cure_bayes")) "sampled" else fit$status
  cause <- if (row$status == "failed") paste(explain_status(fit)$cause, collapse = "")
  if (is_system(fit) && row$status != "failed") {
    plan <- average_plan(fit, data.frame(row.names = 1L), NULL, prediction_request(fit, "cure"))
    return(replace(row, "cure", identified_values(member$fit, planned_target(plan))$.estimate))
  }
  row$note <- paste(c(member$note, cause, fit[["doubt"]]), collapse = " ")
  if (row$status != "failed") {
    plan <- design_plan(fit_design(fit), "cure", 0, row_weights(fit))
    row$cure <- identified_values(member$fit, planned_target(plan))$.estimate
  }
  row
}

# Some rows of a ranking keep its fits. Stacking weights depend on which models are there, so they
# are found again.
#' @export
`[.cure_compare` <- function(x, ...) {
  picked <- NextMethod()
  if (!is.data.frame(picked)) {
    return(picked)
  }
  if (!is_whole_ranking(picked)) {
    return(as_plain_data(picked))
  }
  for (name in c("fits", "elpd", "is_whole_likelihood", "has_external")) {
    attr(picked, name) <- attr(x, name)
  }
  elpd <- attr(x, "elpd")
  labels <- intersect(picked$model, colnames(elpd))
  if (length(labels) > 0 && !setequal(labels, intersect(x$model, colnames(elpd)))) {
    picked$weight <- stacking_weights(elpd[, labels, drop = FALSE])[match(picked$model, labels)]
  }
  picked
}

#' @rdname cure_compare
#' @export
print.cure_compare <- function(x, ...) {
  numbers <- c(loglik = 2, df = 0, AIC = 2, BIC = 2, weight = 3, cure = 3)
  if (!all(c("model", names(numbers), "status", "note") %in% names(x)) || nrow(x) == 0) {
    return(NextMethod())
  }
  if (!is.null(attr(x, "elpd"))) numbers <- numbers[c("df", "weight", "cure")]
  landmarks <- Filter(is.numeric, x[-seq_len(match("note", names(x)))])
  table <- do.call(cbind, c(
    Map(decimals, x[names(numbers)], numbers), lapply(landmarks, decimals, 3), x["status"]
  ))
  print(`rownames<-`(table, with_usual_names(x$model)), quote = FALSE, right = TRUE)
  notes <- paste0(x$model, ": ", x$note)[nzchar(x$note)]
  is_net <- vapply(lapply(without_nulls(attr(x, "fits")), estimate_fit), is_relative, NA)
  notes <- c(
    if (any(is_net)) {
      paste0(
        "The cure fractions ", if (!all(is_net)) "with a background ", "are of relative survival."
      )
    },
    if (isTRUE(attr(x, "is_whole_likelihood"))) {
      "The backgrounds differ, so each likelihood includes its background's own survival."
    },
    if (isTRUE(attr(x, "has_external"))) "Each likelihood includes that of the outside counts.",
    notes
  )
  if (length(notes) > 0) writeLines(c("", strwrap(notes, exdent = 2)))
  invisible(x)
}
