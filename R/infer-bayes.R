#' Sample the posterior of a cure model
#'
#' Runs the no-U-turn sampler of Hoffman and Gelman (2014), with exact gradients. The chains start
#' around the mode of the posterior, and run in parallel. Before each trajectory they try six
#' independent Metropolis steps, which helps when coefficients are strongly correlated. The draws
#' don't depend on the number of threads.
#'
#' `prior` is as in [curefit-priors]. A prior on `cure()` or `survival()` multiplies the other
#' priors, as the likelihood of a further study would. Each coefficient that has no prior gets a
#' weak, proper one, which `print()` lists. These defaults are for covariates at their means, and
#' their scales come from the data. So they don't depend on the unit or the origin of a covariate.
#'
#' | Coefficient | Default prior |
#' |---|---|
#' | A slope | normal, with an SD of 2.5 for two SDs of its column; 1.5 in `anc` |
#' | An intercept | uniform on the chance that it gives; under the log link, normal(0, 2.5) |
#' | The baseline's | about a rough fit to the events; an SD of 3 in log time, 1.5 in log shape |
#' | `phi`; a random intercept's SD | exponential, median 1; normal(0, 2.5) if it can be negative |
#' | `cor` | uniform |
#'
#' The default priors of the slopes apply after a part's columns have been made uncorrelated, as in
#' Zellner's g-prior. So they don't depend on the coding of factors and interactions. This has two
#' consequences. If you give one slope a prior, that also affects the slopes of correlated columns.
#' And the defaults hardly restrain columns that are nearly collinear; for those, give a prior such
#' as `latency ~ normal(0, 1)`.
#'
#' Where the data don't identify a model, the priors decide the answer. `plot(x, "prior")` shows
#' whether that has happened.
#'
#' R-hat and effective sample sizes come from the posterior package (Vehtari and others, 2021).
#' There is a warning of class `curefit_warning_sampling` in each of these cases:
#'
#' * an R-hat is above 1.01, or an effective sample size is below 100 for each chain;
#' * a trajectory diverged, or reached the greatest tree depth, which is 10;
#' * the energy of a chain changes too slowly: its E-BFMI is below 0.2 (Betancourt, 2016).
#'
#' Random intercepts are integrated out, so `loo::loo()` leaves
#' out whole groups of such a model. Weights multiply the log-likelihood.
#'
#' A Cox baseline has no prior here, so use `dist = "spline"`. For `cluster`, use `(1 | centre)`.
#'
#' @inheritParams cure_fit
#' @param ... For `cure_bayes()`, further arguments of [cure_fit()]. For `plot()`, those of
#'   [plot.cure_fit()]. For `update()`, those to change.
#' @param prior A list of formulas; see [curefit-priors].
#' @param chains,iter,warmup The number of chains, the draws kept of each, and the iterations before
#'   those that tune the sampler.
#' @param seed As for [set.seed()]. By default the draws follow R's random stream.
#' @param adapt_delta The mean acceptance to tune for. Nearer 1, steps are shorter and diverge less.
#' @return A list of class `cure_bayes`, which is plain data. `draws` is an array by iteration,
#'   chain and coefficient; `sampler` is a similar array of the sampler's own diagnostics; and
#'   `diagnostics` has `rhat`, `ess_bulk` and `ess_tail`. See [its methods][cure_bayes-methods].
#' @references Betancourt, M. (2016). Diagnosing suboptimal cotangent disintegrations in Hamiltonian
#'   Monte Carlo. arXiv:1604.00695.
#'
#' Hoffman, M. D. and Gelman, A. (2014). The no-U-turn sampler. *Journal of Machine Learning
#' Research*, 15, 1593-1623.
#'
#' Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Buerkner, P.-C. (2021).
#' Rank-normalization, folding, and localization: an improved R-hat for assessing convergence of
#' MCMC. *Bayesian Analysis*, 16, 667-718.
#' @examples
#' if (requireNamespace("posterior")) {
#'   post <- cure_bayes(Surv(recyrs, censrec) ~ 1 | group, breast,
#'     prior = list(shape ~ lognormal(0, 0.5)), seed = 1
#'   )
#'   print(post)
#'   predict(post, data.frame(group = "Good"), "rmst", times = 20)
#' }
#' @export
cure_bayes <- function(formula, data, ..., prior = NULL, chains = 4, iter = 1000, warmup = 1000,
                       seed = NULL, adapt_delta = 0.8) {
  local_progress("Sampling")
  setup <- called_setup(fit_frame(formula, data, ..., prior = prior), environment())
  settings <- list(
    chains = chains, iter = iter, warmup = warmup, adapt_delta = adapt_delta, seed = seed
  )
  estimate_each(with_call(setup, match.call(), "cure_bayes"), sample_posterior, settings)
}

sample_posterior <- function(setup, settings) {
  plan <- sampling_plan(settings$chains, settings$iter, settings$warmup, settings$adapt_delta)
  check_samplable(setup)
  setup$is_posterior <- TRUE
  fit <- run_fit(setup)
  check_has_estimate(fit)
  if (fit$df == 0) abort("Every coefficient is fixed, so there is nothing to sample.")
  signal_cautions(fit)
  plan$seed <- draw_seed(settings$seed)
  posterior <- new_posterior(fit, with_progress_bar(run_chains(fit, plan)), plan)
  posterior$settings <- settings
  signal_sampling(posterior)
}

sampling_plan <- function(chains, iter, warmup, adapt_delta) {
  if (!is_number(adapt_delta) || adapt_delta <= 0 || adapt_delta >= 1) {
    abort("`adapt_delta` must be one number between 0 and 1, such as 0.99.")
  }
  chains <- check_count(chains, "chains", most = 1000)
  list(
    chains = chains, iter = check_count(iter, "iter", most = limits$count %/% chains),
    warmup = check_count(warmup, "warmup", least = 0), adapt_delta = adapt_delta
  )
}

check_samplable <- function(setup) {
  check_installed("posterior", "`cure_bayes()`")
  refuse_cox(setup, "`cure_bayes()`", "Use `dist = \"spline\"` for a flexible baseline.")
  refuse_clusters(setup, "A posterior", "Give a random intercept, as in `(1 | <group>)`.")
  refuse_fit_settings(setup, "`cure_bayes()`")
}

# For a verb that estimates in a way of its own.
refuse_fit_settings <- function(setup, verb) {
  given <- c(
    "`method`" = setup$method != "newton", "`penalty`" = !is.null(setup[["penalty"]]),
    "`keep`" = setup$control$keep != "all"
  )
  if (any(given)) abort(c(verb, " takes no ", names(which(given))[1], "."), "Leave it out.")
}

# The `working` draws as columns, one chain after another, and the sampler's `trace` likewise.
run_chains <- function(fit, plan, segments = 20) {
  input <- c(native_problem(fit), plan)
  ends <- unique(round(seq(0, plan$warmup + plan$iter, length.out = segments + 1)))
  report <- progress_reporter(length(ends) - 1)
  # Chains wait for each other after each segment, which is only of use to a progress bar.
  if (is.null(report)) ends <- range(ends)
  states <- rep(list(numeric()), plan$chains)
  found <- list()
  for (k in seq_along(ends)[-1]) {
    run <- call_rust(rust_sample, c(input, list(from = ends[k - 1], to = ends[k], states = states)))
    states <- lapply(run$chains, `[[`, "state")
    found <- c(found, run$chains)
    if (!is.null(report)) report()
  }
  found <- found[order(rep_len(seq_len(plan$chains), length(found)))]
  columns <- function(name) {
    matrix(unlist(lapply(found, `[[`, name)), ncol = plan$chains * plan$iter)
  }
  list(
    working = columns("working"), trace = `rownames<-`(columns("trace"), run$traced),
    most_depth = run$deepest
  )
}

new_posterior <- function(fit, drawn, plan) {
  posterior <- unchecked_posterior(fit, drawn, plan)
  working <- by_chain(drawn$working, names(fit$coefficients), plan)
  posterior$diagnostics <- chain_diagnostics(posterior$fit, working, posterior$draws)
  posterior$fit$doubt <- if (length(sampling_faults(posterior)) > 0) "The sampling was poor."
  posterior
}

unchecked_posterior <- function(fit, drawn, plan) {
  fit$draws <- drawn$working
  natural <- call_rust(rust_natural, c(native_cohort(fit, fit_design(fit)), fit["draws"]))
  natural[match(names(fit$fixed), names(fit$coefficients)), ] <- fit$fixed
  structure(class = c("cure_bayes", "cure_estimate"), list(
    fit = fit, call = fit$call, draws = by_chain(natural, names(fit$coefficients), plan),
    warmup = plan$warmup, sampler = by_chain(drawn$trace, rownames(drawn$trace), plan),
    most_depth = drawn$most_depth
  ))
}

by_chain <- function(rows, labels, plan) {
  array(t(rows), c(plan$iter, plan$chains, nrow(rows)), list(NULL, NULL, labels))
}

# Far from covariates of 0 a natural baseline may overflow, and then its working draws are judged.
chain_diagnostics <- function(fit, working, natural) {
  measures <- list(
    rhat = posterior::rhat, ess_bulk = posterior::ess_bulk, ess_tail = posterior::ess_tail
  )
  of <- function(name) {
    chains <- matrix(natural[, , name], nrow(natural))
    if (!all(is.finite(chains) & chains != 0)) chains[] <- working[, , name]
    # It warns when chains are so good that it caps their effective size.
    suppressWarnings(vapply(measures, function(measure) measure(chains), 1))
  }
  as.data.frame(t(vapply(free_names(fit), of, numeric(3))))
}

divergences <- function(posterior) sum(posterior$sampler[, , "divergent"])

# The energy's fraction of missing information (E-BFMI) in each chain: Betancourt (2016),
# arXiv:1604.00695.
energy_fractions <- function(posterior) {
  fraction <- function(energy) sum(diff(energy)^2) / sum((energy - mean(energy))^2)
  apply(posterior$sampler[, , "energy", drop = FALSE], 2, fraction)
}

sampling_faults <- function(posterior) {
  cut_short <- sum(posterior$sampler[, , "treedepth"] >= (posterior[["most_depth"]] %||% Inf))
  slow <- sum(energy_fractions(posterior) < 0.2, na.rm = TRUE)
  diagnostics <- posterior$diagnostics
  failing <- function(is_good) rownames(diagnostics)[!is_good %in% TRUE]
  unmixed <- failing(diagnostics$rhat <= 1.01)
  few <- failing(pmin(diagnostics$ess_bulk, diagnostics$ess_tail) >= 100 * ncol(posterior$draws))
  c(
    if (length(unmixed) > 0) paste("R-hat is above 1.01 for", code(unmixed)),
    if (length(few) > 0) paste("the effective size is low for", code(few)),
    if (divergences(posterior) > 0) paste(counted(divergences(posterior), "path"), "diverged"),
    if (cut_short > 0) paste(counted(cut_short, "path"), "reached the greatest tree depth"),
    if (slow > 0) paste("E-BFMI is below 0.2 in", counted(slow, "chain"))
  )
}

signal_sampling <- function(posterior) {
  faults <- sampling_faults(posterior)
  if (length(faults) > 0) {
    warn(
      c("The draws may not represent the posterior: ", paste(faults, collapse = "; "), "."),
      c("Raise `iter` and `warmup`", if (divergences(posterior) > 0) ", and `adapt_delta`",
        "; give a firmer `prior`; or simplify the model. See `plot(x, \"trace\")`."),
      "curefit_warning_sampling"
    )
  }
  posterior
}

# Columns of working `draws`, as estimates for Rust.
drawn_estimates <- function(fit, draws = fit$draws) {
  origin <- fit$working[c("centres", "offsets")]
  lapply(seq_len(ncol(draws)), function(k) c(list(values = draws[, k]), origin))
}

# The medians, standard deviations and equal-tailed limits of the rows of `values`.
draw_summary <- function(values, z) {
  shares <- c(0.5, pnorm(c(-z, z)))
  of_row <- function(x) if (anyNA(x)) rep(NA, 4) else c(quantile(x, shares, names = FALSE), sd(x))
  found <- vapply(seq_len(nrow(values)), function(row) of_row(values[row, ]), numeric(4))
  found[is.nan(found)] <- NA
  list(
    estimate = found[1, ], se = found[4, ], lower = found[2, ], upper = found[3, ],
    is_profile = logical(ncol(found))
  )
}
