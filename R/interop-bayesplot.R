# bayesplot, whose plots of draws take any object that has as.array().

#' @rdname cure_bayes-methods
#' @export
as.array.cure_bayes <- function(x, ...) {
  check_no_dots(...)
  x$draws
}

# nolint start: object_name_linter. These are methods of its generics.

#' @exportS3Method bayesplot::nuts_params
nuts_params.cure_bayes <- function(object, pars = NULL, ...) {
  chains <- lapply(asplit(object$sampler, 2), function(chain) {
    kept <- chain[, colnames(chain) != "lp", drop = FALSE]
    `colnames<-`(kept, paste0(colnames(kept), "__"))
  })
  bayesplot::nuts_params(c(chains), pars = pars)
}

#' @exportS3Method bayesplot::log_posterior
log_posterior.cure_bayes <- function(object, ...) {
  places <- expand.grid(
    Iteration = seq_len(nrow(object$draws)), Chain = seq_len(ncol(object$draws))
  )
  data.frame(places[2:1], Value = c(object$sampler[, , "lp"]))
}

#' @exportS3Method bayesplot::rhat
rhat.cure_bayes <- function(object, pars = NULL, ...) chain_measure(object, "rhat", pars)

#' @exportS3Method bayesplot::neff_ratio
neff_ratio.cure_bayes <- function(object, pars = NULL, ...) {
  chain_measure(object, "ess_bulk", pars) / held_draws(object)
}

# nolint end

chain_measure <- function(posterior, measure, pars) {
  values <- setNames(posterior$diagnostics[[measure]], rownames(posterior$diagnostics))
  check_names(pars, names(values), "pars", "coefficient")
  values[pars %||% TRUE]
}
