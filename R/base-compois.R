#' The Conway-Maxwell-Poisson distribution
#'
#' Density, distribution function, quantile function and random generation for
#' \deqn{P(M = j) = \frac{\eta^j}{(j!)^\phi Z(\eta, \phi)}.}{
#' P(M = j) = eta^j / ((j!)^phi Z(eta, phi)).}
#' `phi` = 0 is the geometric distribution, which needs `eta` < 1; 1 is the Poisson; and `Inf` is
#' the Bernoulli, with odds `eta`.
#'
#' The series `Z` is summed to the full precision of a double. Extreme parameters would take too
#' long, and give an error. That happens if the mode, which is about `eta^(1 / phi)`, is above 1e12
#' or above `1e7 / phi`. It also happens if a tail needs more than 1e7 terms.
#'
#' @param x,q Counts.
#' @param p Probabilities.
#' @param n The number of draws, or a vector of that length.
#' @param eta,phi The rate and the dispersion, both 0 or more.
#' @param log,log.p Whether probabilities are logarithms.
#' @param lower.tail Whether probabilities are P(M <= q), rather than P(M > q).
#' @return A numeric vector, with the arguments recycled. Parameters that define no distribution
#'   give `NaN` and a warning.
#' @references Conway, R. W. and Maxwell, W. L. (1962). A queuing model with state dependent service
#'   rates. *Journal of Industrial Engineering*, 12, 132-136.
#'
#' Shmueli, G., Minka, T. P., Kadane, J. B., Borle, S. and Boatwright, P. (2005). A useful
#' distribution for fitting discrete data: revival of the Conway-Maxwell-Poisson distribution.
#' *Journal of the Royal Statistical Society C*, 54, 127-142.
#' @examples
#' dcompois(0:4, eta = 2, phi = 0.5)
#' qcompois(pcompois(3, 2, 0.5), 2, 0.5)
#' rcompois(5, 2, 0.5)
#' @export
dcompois <- function(x, eta, phi, log = FALSE) {
  result <- compois("d", x, eta, phi, function(x) {
    is_fraction <- is.finite(x) & abs(x - round(x)) > 1e-7 * pmax(1, abs(x))
    if (any(is_fraction)) warn(c("non-integer x = ", listing(x[is_fraction], 3)))
    ifelse(is_fraction, -1, round(x))
  })
  if (check_flag(log, "log")) result else exp(result)
}

# nolint start: object_name_linter.
#' @rdname dcompois
#' @export
pcompois <- function(q, eta, phi, lower.tail = TRUE, log.p = FALSE) {
  result <- compois("p", q, eta, phi, lower_tail = check_flag(lower.tail, "lower.tail"))
  if (check_flag(log.p, "log.p")) result else exp(result)
}

#' @rdname dcompois
#' @export
qcompois <- function(p, eta, phi, lower.tail = TRUE, log.p = FALSE) {
  as_log <- function(p) {
    if (!check_flag(log.p, "log.p")) p <- suppressWarnings(log(p))
    replace(p, p > 0, NaN)
  }
  compois("q", p, eta, phi, as_log, check_flag(lower.tail, "lower.tail"))
}
# nolint end

#' @rdname dcompois
#' @export
rcompois <- function(n, eta, phi) {
  n <- if (length(n) == 1) check_count(n, "n", least = 0, most = limits$rows) else length(n)
  draws <- compois("r", numeric(n), rep_len(eta, n), rep_len(phi, n))
  if (all(draws <= .Machine$integer.max, na.rm = TRUE)) as.integer(draws) else draws
}

compois <- function(kind, x, eta, phi, prepare = identity, lower_tail = TRUE) {
  given <- list(x = x, eta = eta, phi = phi)
  if (!all(vapply(given, function(value) is.numeric(value) || is.logical(value), NA))) {
    abort("The arguments of the COM-Poisson functions must be numbers.")
  }
  size <- if (min(lengths(given)) == 0) 0 else max(lengths(given))
  input <- lapply(given, function(value) rep_len(as.double(value), size))
  is_missing <- is.na(input$x) | is.na(input$eta) | is.na(input$phi)
  result <- input$x + input$eta + input$phi
  input$x[!is_missing] <- prepare(input$x[!is_missing])
  is_usable <- !is_missing & !is.na(input$x)
  result[!is_missing] <- NaN
  result[is_usable] <- call_rust(rust_compois, c(lapply(input, `[`, is_usable), list(
    "function" = kind, lower_tail = lower_tail, seed = if (kind == "r") draw_seed()
  )))
  if (anyNA(result[!is_missing])) warn("NaNs produced")
  shape <- intersect(names(attributes(x)), c("names", "dim", "dimnames"))
  if (length(x) == size) attributes(result) <- attributes(x)[shape]
  result
}
