#' Sample the posterior of a cure model
#'
#' Runs the no-U-turn sampler on the exact gradient. The chains start around the posterior's mode,
#' are scaled by its curvature there, and run on threads. Before each path they try six
#' independent Metropolis jumps, which cross a long ridge at once. No draw depends on the number of
#' threads.
#'
#' `prior` is as in [curefit-priors]. One on a coefficient is its density, and one on `cure()` or
#' `survival()` multiplies the rest, as a further study's likelihood would. Each other coefficient
#' gets a weak, proper prior, which `print()` lists. Those are for covariates at their means, and
#' take their sizes from the data, so no unit or origin matters:
#'
#' | Coefficient | Default prior |
#' |---|---|
#' | A slope | normal, with an SD of 2.5 for two SDs of its column; 1.5 in `anc` |
#' | An intercept | uniform on the chance that it gives; under the log link, normal(0, 2.5) |
#' | The baseline's | about a rough fit to the events; an SD of 3 in log time, 1.5 in log shape |
#' | `phi`; a random intercept's SD | exponential, median 1; normal(0, 2.5) if it can be negative |
#' | `cor` | uniform |
#'
#' The slopes' priors are for a part's columns once those are made uncorrelated, as in Zellner's
#' g-prior, so the coding of factors and interactions doesn't matter either. So a slope's default
#' moves with any correlated slope that has a prior of its own. And columns that are nearly
#' collinear are hardly held apart: for that, give `latency ~ normal(0, 1)` or the like.
#'
#' Where the data don't identify a model, these decide the answer: see `plot(x, "prior")`.
#'
#' R-hat and effective sizes come from the posterior package. A warning of class
#' `curefit_warning_sampling` says if any R-hat is above 1.01, if an effective size is below 100 for
#' each chain, or if a path diverged. As Stan does, it also says if a path reached the greatest tree
#' depth, 10, or if a chain's energy moves too slowly (E-BFMI below 0.2).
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
#'   chain and coefficient; `sampler` has the like for the sampler's own record; and `diagnostics`
#'   has `rhat`, `ess_bulk` and `ess_tail`. See [its methods][cure_bayes-methods].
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
