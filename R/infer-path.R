#' The lasso and the elastic net for a cure model
#'
#' For each of a falling sequence of `lambda`, minimises \deqn{-\ell / n + \lambda \sum w (\alpha
#' |b| + (1 - \alpha) b^2 / 2),}{ -loglik / n + lambda sum(w (alpha |b| + (1 - alpha) b^2 / 2)),}
#' where `n` is the number of subjects, and each `b` is a latency, incidence or activation
#' coefficient times its column's standard deviation (with divisor `n`). Intercepts, the baseline,
#' `anc`, `phi` and random intercepts are not penalised. In a standard deviation, each episode is
#' weighted by its share of its subject's follow-up.
#'
#' A term may be a matrix with more columns than there are subjects. That is much faster than a
#' formula of as many terms. It may be a sparse matrix of the Matrix package, which is expanded.
#'
#' A cure model's likelihood is not concave. So the path is followed from both of its ends, and each
#' `lambda` keeps the better solution. At a chosen `lambda`, nobody may be cured, or coefficients
#' may go toward infinity. The selection of terms then has no meaning, and a warning of class
#' `curefit_warning_unidentified` says so. With more columns than subjects, the baseline can become
#' degenerate at a small `lambda`. The path then ends there, with a message. Under AFT it needs a
#' parametric or spline baseline.
#'
#' Cross-validation leaves out whole subjects, or whole clusters or groups, and puts about the same
#' number of events in each fold. It measures what each fold adds to the log-likelihood. For a Cox
#' baseline with steps, that is the measure of Verweij and van Houwelingen. Its standard error is
#' computed for the logarithm of time, so that the choice `"1se"` doesn't depend on the unit of
#' time. The folds run on threads, or on the workers of a `future::plan()`, with the same results.
#'
#' `"bic"` counts each coefficient that is not 0 as a whole one, so it suits only the lasso.
#'
#' There are no standard errors or p-values. Those of a refit to the chosen terms would be too
#' small.
#'
#' @inheritParams cure_fit
#' @param ... Further arguments of [cure_fit()].
#' @param alpha From 0, the ridge, to 1, the lasso.
#' @param lambda Positive values. By default there are 100, from the least that leaves every `b` at
#'   0 down to 1e-4 of that, or to 0.01 of it with more columns than subjects.
#' @param penalty_factor The `w`, which are 1 by default and are not rescaled. Name each by its
#'   coefficient; by a term, for all the columns of a factor or a matrix (`group` in every part, or
#'   `latency_group` in one); or by `latency`, `incidence` or `activation` for a whole part. Or give
#'   one for each slope, in the order of `coef()`. 0 leaves a coefficient free, and `Inf` leaves it
#'   out.
#' @param folds The number of folds, or 0 for none; or the fold of each row or subject.
#' @param seed For the folds, as for [set.seed()]. By default they follow R's random stream.
#' @return A list of class `cure_path`. For each `lambda` it has a column of `coefficients`, and
#'   `loglik`, `df` and `BIC`. `cv` has the `deviance` for each subject with its `se`, `folds` each
#'   subject's fold, and `chosen` the values of `"min"`, `"1se"` and `"bic"`. See
#'   [its methods][cure_path-methods].
#' @references Friedman, J., Hastie, T. and Tibshirani, R. (2010). Regularization paths for
#'   generalized linear models via coordinate descent. *Journal of Statistical Software*, 33(1),
#'   1-22.
#'
#' Liu, X., Peng, Y., Tu, D. and Liang, H. (2012). Variable selection in semiparametric cure models
#' based on penalized likelihood, with application to breast cancer clinical trials. *Statistics in
#' Medicine*, 31, 2882-2891.
#' @examples
#' set.seed(1)
#' noisy <- breast
#' noisy$x <- matrix(rnorm(686 * 20), 686)
#' path <- cure_path(Surv(recyrs, censrec) ~ group + x, noisy, folds = 5)
#' path
#' plot(path)
#' predict(path, noisy[1:2, ], lambda = "1se")$.estimate
#' @export
cure_path <- function(formula, data, ..., alpha = 1, lambda = NULL, penalty_factor = NULL,
                      folds = 10, seed = NULL) {
  local_progress("Fitting the path")
  setup <- called_setup(fit_frame(formula, data, ...), environment(), is_wide = TRUE)
  if (isTRUE(setup[["join"]] != "independent")) {
    abort("The lasso takes only independent causes.", "Leave `join` out.")
  }
  estimate_each(with_call(setup, match.call(), "cure_path"), follow_path, list(
    alpha = alpha, lambda = lambda, penalty_factor = penalty_factor, folds = folds, seed = seed
  ))
}

follow_path <- function(setup, settings) {
  alpha <- settings$alpha
  if (!is_number(alpha) || alpha < 0 || alpha > 1) abort("`alpha` must be one number from 0 to 1.")
  lambda <- settings$lambda
  if (!is.null(lambda)) lambda <- sort(unique(check_lambda(lambda)), decreasing = TRUE)
  check_shrinkable(setup)
  fit <- path_model(setup, settings$penalty_factor)
  if (!is.null(settings$penalty_factor) && !is_named(settings$penalty_factor)) {
    # An update may put the terms in another order.
    labels <- names(fit$coefficients)
    names(settings$penalty_factor) <- labels[is_shrinkable(fit$parameters$part, labels)]
  }
  folds <- subject_folds(fit, settings$folds, settings$seed)
  input <- path_input(fit, alpha, setup$design)
  found <- call_rust(rust_path, c(input, list(lambda = lambda)), rownames(fit$model))
  path <- new_path(fit, found, alpha)
  if (!is.null(folds)) {
    input[c("lambda", "folds")] <- list(path$lambda, folds)
    input$spec$ties <- ties_of(found) %||% input$spec$ties
    input$to <- path$working[, length(path$lambda)]
    path[c("folds", "cv")] <- list(folds, with_progress_bar(cross_validate(fit, input)))
  }
  path[c("chosen", "settings")] <- list(chosen_lambdas(path), settings)
  path$runs_off <- runs_off(path, setup$design)
  signal_path(path)
}

check_shrinkable <- function(setup) {
  refuse_fit_settings(setup, "`cure_path()`")
  if (length(setup[["priors"]]) > 0) {
    abort(
      "`cure_path()` takes no `prior` or `external`.",
      "For shrinkage with those, use `latency ~ normal(0, 1)`."
    )
  }
  if (has_residual_kernels(setup)) {
    abort(
      "Under AFT a Cox baseline is smoothed around one set of residuals, and a path has many.",
      "Use `effect = \"ph\"`, or `dist = \"spline\"`."
    )
  }
  if (setup$effect == "aft" && dist_of(setup)$form == "piecewise") {
    abort(
      "Under AFT a piecewise baseline's likelihood has corners, which a path can't follow.",
      "Use `effect = \"ph\"`, or a smooth baseline."
    )
  }
}

is_shrinkable <- function(parts, labels) {
  parts %in% c("incidence", "activation", "latency") & !endsWith(labels, "_(Intercept)")
}

# A fit with no estimates, but with each coefficient's penalty factor.
path_model <- function(setup, penalty_factor) {
  layout <- setup_layout(setup)
  check_given_names(setup, layout$name)
  is_slope <- is_shrinkable(layout$part, layout$name)
  setup$factors <- penalty_factors(penalty_factor, layout, is_slope, coefficient_terms(setup))
  setup$factors[layout$name %in% names(setup$fixed)] <- 0
  if (!any(setup$factors > 0 & setup$factors < Inf)) {
    abort("No coefficient has a penalty.", "Add covariates, or use `cure_fit()`.")
  }
  started <- intersect(names(setup$start), layout$name[setup$factors > 0])
  if (length(started) > 0) {
    abort(
      c("`start` names ", code(started), ", but a path starts with each penalised slope at 0."),
      "Give it only for the other coefficients."
    )
  }
  check_coefficient_count(sum(setup$factors == 0))
  setup <- with_placed_knots(setup, layout)
  setup$design <- NULL
  structure(class = c("cure_fit", "cure_estimate"), c(setup, list(
    coefficients = setNames(numeric(length(is_slope)), layout$name), nobs = sum(row_weights(setup)),
    parameters = layout[c("part", "scale", "lower", "upper")]
  )))
}

# The term to which each column of a setup's design belongs, by the coefficient's name.
coefficient_terms <- function(setup) {
  of_part <- function(terms, part) setNames(c(NA, labels(terms))[part$assign + 1], part$names)
  unlist(unname(Map(of_part, setup$parts, setup$design$parts)))
}

# A name may be a part's, a term's, a term's in one part or a coefficient's. The narrowest holds.
penalty_factors <- function(given, layout, is_slope, terms) {
  factors <- as.double(is_slope)
  is_listed <- is_named(given) || length(given) == sum(is_slope)
  if (!is.null(given) && !(is_numbers(given) && all(given >= 0) && is_listed)) {
    abort(
      c("`penalty_factor` must be numbers, none negative: named, or one for each of the ",
        plain_number(sum(is_slope)), " slopes."),
      "For example: `c(latency = 0, incidence = 2)`."
    )
  }
  if (!is_named(given)) {
    return(replace(factors, is_slope, given %||% 1))
  }
  given <- check_coefficients(given, "penalty_factor")
  terms <- terms[layout$name]
  spellings <- list(layout$part, terms, paste0(layout$part, "_", terms), layout$name)
  known <- unique(unlist(lapply(spellings, `[`, is_slope)))
  check_names(names(given), known, "penalty_factor", "slope")
  for (labels in spellings) {
    is_given <- is_slope & labels %in% names(given)
    factors[is_given] <- given[labels[is_given]]
  }
  factors
}

new_path <- function(fit, found, alpha) {
  count <- length(found$loglik)
  if (count == 0) {
    abort(
      c("No solution was found at `lambda` = ", signif(found$lambda[1], 3), "."),
      "Start from a larger one, or see whether `cure_fit()` can fit the model with no slopes."
    )
  }
  labels <- names(fit$coefficients)
  natural <- matrix(found$natural, ncol = count, dimnames = list(labels, NULL))
  natural[names(fit$fixed), ] <- fit$fixed
  df <- as.double(apply(natural, 2, path_df, fit = fit))
  fit$status <- c(found$status, "converged")[1]
  fit$working <- found[c("centres", "offsets")]
  structure(class = c("cure_path", "cure_estimate"), list(
    fit = fit, call = fit$call, alpha = alpha, lambda = found$lambda[seq_len(count)],
    coefficients = natural, working = matrix(found$working, ncol = count), loglik = found$loglik,
    df = df, BIC = log(fit$nobs) * df - 2 * found$loglik, unreached = found$lambda[-seq_len(count)]
  ))
}
