# The solution of a path at one value of its penalty.

path_input <- function(fit, alpha, design = fit_design(fit)) {
  list(
    spec = c(native_spec(fit), fit["factors"], list(event_times = grouping_times(fit))),
    design = design, alpha = alpha,
    response = native_response(fit$model), threads = fit_threads(fit)
  )
}

# The fit at one `lambda`, to predict from. It is reached from the nearest larger one on the path.
path_fit <- function(path, lambda) {
  fit <- path$fit
  check_format(fit)
  k <- max(1, sum(path$lambda >= lambda))
  found <- list(natural = path$coefficients[, k], working = path$working[, k])
  if (path$lambda[k] != lambda || is_stepwise(fit)) {
    steps <- path$lambda[k] * 0.9^seq_len(if (lambda < path$lambda[k]) 100 else 0)
    input <- list(lambda = c(steps[steps > lambda], lambda), from = found$working)
    if (path$lambda[k] > lambda && k < length(path$lambda)) input$to <- path$working[, k + 1]
    found <- call_rust(rust_path, c(path_input(fit, path$alpha), input))
    if (length(found$loglik) < length(input$lambda)) {
      abort(c("No solution was found at `lambda` = ", lambda, "."), "Use a larger one.")
    }
  }
  working <- c(list(values = utils::tail(found$working, nrow(path$working))), fit$working)
  natural <- setNames(utils::tail(found$natural, length(fit$coefficients)), names(fit$coefficients))
  natural[names(fit$fixed)] <- fit$fixed
  fit$loglik <- utils::tail(found$loglik %||% path$loglik[k], 1)
  fit$df <- path_df(fit, natural)
  with_estimate(fit, natural, working, found$steps)
}

# The free coefficients that have no penalty, and the penalised ones that are not 0.
path_df <- function(fit, coefficients) {
  sum(fit$factors == 0) - length(fit$fixed) + sum(coefficients != 0 & fit$factors > 0)
}
