# Leave-one-out cross-validation of posteriors, through the loo package.

# A row for each draw, and a column for each person, or for each group of a random intercept. With a
# life table it is the whole likelihood, so that posteriors with other backgrounds can be compared.
pointwise_loglik <- function(fit) {
  weights <- row_weights(fit)
  if (!has_counts(fit)) {
    abort(
      "Leaving one out needs whole `weights`.", "Sampling weights give no likelihood of a person."
    )
  }
  check_prediction_size(ncol(fit$draws), sum(weights))
  shares <- call_rust(rust_shares, c(native_problem(fit), fit["draws"]))
  background <- if (knows_background(fit)) background_loglik(fit) else 0 * weights
  if (is_mixed(fit)) {
    return(t(shares + c(rowsum(background, fit_design(fit)$marks$group))))
  }
  t(((shares + background) / weights)[person_rows(fit), , drop = FALSE])
}

# loo warns when it compares results whose `yhash` differs. This one is of all that must be the
# same: the outcomes, the units that are left out, and any background that the likelihood lacks.
with_outcome_hash <- function(result, fit) {
  response <- likelihood_response(fit)
  if (knows_background(fit)) response$bhazard <- NULL
  units <- label_pattern(fit, label_column(fit, "group"))
  structure(result, yhash = rlang::hash(list(lapply(response, as.double), units)))
}

posterior_loo <- function(posterior, ..., r_eff = NULL) {
  shares <- pointwise_loglik(posterior$fit)
  chains <- rep(seq_len(ncol(posterior$draws)), each = nrow(posterior$draws))
  # The likelihood of a large group would underflow.
  relative <- exp(t(t(shares) - apply(shares, 2, max)))
  found <- loo::loo(shares, ..., r_eff = r_eff %||% loo::relative_eff(relative, chains))
  with_outcome_hash(found, posterior$fit)
}

check_same_units <- function(fits) {
  check_installed("loo", "Ranking posteriors")
  units <- lapply(fits, function(fit) label_pattern(fit, label_column(fit, "group")))
  if (length(unique(Map(list, units, vapply(fits, is_mixed, NA)))) > 1) {
    abort(
      c("With a random intercept, loo leaves out whole groups, and without one it leaves out ",
        "subjects. So these posteriors can't be compared."),
      "Compare posteriors that have the same groups."
    )
  }
}

# From a column of each model's pointwise elpd.
stacking_weights <- function(elpd) {
  if (ncol(elpd) == 1) 1 else as.double(loo::stacking_weights(elpd - apply(elpd, 1, max)))
}
