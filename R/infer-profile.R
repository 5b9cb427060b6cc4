#' Profile the likelihood of a cure model
#'
#' The greatest log-likelihood, plus any priors and penalty, with one coefficient held at each of
#' `values`.
#'
#' @param fitted A [cure_fit()].
#' @param which The coefficient's name. It may be one that the fit holds fixed.
#' @param values The values to hold it at. By default there are 21: over the whole range of a
#'   COM-Poisson `phi`, and otherwise three standard errors to each side.
#' @param x,object A profile.
#' @param level The confidence level that the plot marks.
#' @param ... Must be empty.
#' @return A data frame of class `cure_profile`, with `value` and `loglik`. Its plot is a ggplot of
#'   the likelihood-ratio statistic, with a dashed line at the limit of the confidence interval.
#' @seealso [confint.cure_fit()] for profile intervals.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "com-poisson")
#' phi <- profile(fit, "phi", c(0, 0.25, 0.5, 1, 2, 4, Inf))
#' phi
#' plot(phi)
#' @export
profile.cure_fit <- function(fitted, which = "phi", values = NULL, ...) {
  check_no_dots(...)
  local_progress("Profiling")
  refuse_clusters(fitted, "A profile likelihood", "Use `confint()`, whose limits allow for it.")
  name <- pick_coefficients(fitted, which, "which")
  if (length(name) != 1) abort("`which` must name one coefficient.")
  axis <- profile_axis(fitted, name)
  values <- values %||% profile_grid(axis)
  phi <- if (axis$part == "phi") family_of(fitted)$phi
  ends <- if (is.null(phi)) c(axis$lower, axis$upper) else c(phi$least, Inf)
  is_allowed <- function(x) x >= ends[1] & x <= ends[2] & is.finite(axis$working(x))
  if (!is_numbers(values) || !all(suppressWarnings(is_allowed(values)))) {
    abort(c(
      "`values` must be numbers that ", code(name), " can take, from ", ends[1],
      if (is.finite(ends[2])) c(" to ", ends[2]) else " up", "."
    ))
  }
  loglik <- profile_loglik(fitted, name, values)
  is_searched <- values >= axis$lower & values <= axis$upper & !name %in% names(fitted$fixed)
  if (any(is_searched)) check_profile_below(fitted, loglik[is_searched])
  structure(
    data.frame(value = as.double(values), loglik = loglik),
    class = c("cure_profile", "data.frame"), which = name, maximum = max(fitted$maximum, loglik),
    design_effect = if (is_robust(fitted)) design_effect(fitted, name)
  )
}

profile_loglik <- function(fit, name, values) {
  check_has_estimate(fit)
  problem <- native_problem(fit)
  problem$spec <- maximising_spec(problem$spec)
  # Firth's penalty must stay that of all the fit's coefficients.
  if (is.null(fit[["penalty"]])) {
    problem$spec$fixed <- unlist(replace(problem$spec$fixed, name, fit$coefficients[[name]]))
  }
  call_rust(rust_profile, c(problem, list(name = enc2utf8(name), values = as.double(values))))
}

# A coefficient's range, its working scale, and on that scale its estimate, standard error and the
# size of a large change.
profile_axis <- function(fit, name) {
  i <- match(name, names(fit$coefficients))
  axis <- lapply(fit$parameters, `[[`, i)
  # The sign makes every working scale rise with the natural one.
  sign <- if (axis$scale == "halving") -1 else 1
  axis$working <- function(x) sign * working_values(x, axis$scale)
  axis$natural <- function(u) rescaled(sign * u, axis$scale, is_working = TRUE)$natural
  axis$estimate <- axis$working(fit$coefficients[[i]])
  axis$se <- standard_errors(fit)[[i]] / abs(working_slopes(fit)[i])
  axis$unit <- if (axis$part %in% lone_parts) {
    is_rate <- axis$part == "baseline" && axis$scale == "identity" && axis$lower == 0
    if (is_rate) 10 / median(response_table(fit$model)$left + 1e-300) else 1
  } else {
    design <- unfolded_design(fit_design(fit))
    column <- design_matrix(design$parts, design$rows)[, name]
    1 / if (sd(column) > 0) sd(column) else 1
  }
  axis$ends <- axis$working(c(axis$lower, axis$upper))
  axis
}

profile_grid <- function(axis) {
  reach <- 3 * if (isTRUE(axis$se > 0)) axis$se else axis$unit / 2
  ends <- if (axis$scale == "halving") axis$ends else axis$estimate + c(-reach, reach)
  axis$natural(seq(max(ends[1], axis$ends[1]), min(ends[2], axis$ends[2]), length.out = 21))
}
