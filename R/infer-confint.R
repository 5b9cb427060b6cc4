#' Confidence intervals for a cure model's coefficients
#'
#' @param object A [cure_fit()].
#' @param parm Names or positions of coefficients; by default all.
#' @param level The confidence level.
#' @param method `"wald"` limits are symmetric on the log scale for a positive parameter, and stop
#'   at the edge of any other's range. `"profile"` limits invert the likelihood-ratio test. They are
#'   better for `phi` and `Q` and in small samples, exist where there is no standard error, and may
#'   be an edge or infinite.
#' @param ... Must be empty.
#' @return A matrix with a row for each coefficient. Both limits of a fixed one are its value.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "com-poisson")
#' confint(fit)
#' confint(fit, "phi", method = "profile")
#' @export
confint.cure_fit <- function(object, parm, level = 0.95, method = c("wald", "profile"), ...) {
  check_no_dots(...)
  z <- level_quantile(level)
  parm <- if (missing(parm)) names(object$coefficients) else pick_coefficients(object, parm)
  limits <- wald_limits(object$coefficients, standard_errors(object), object$parameters, z)
  limits <- limits[parm, , drop = FALSE]
  if (match_default(method, c("wald", "profile"), "method") == "profile") {
    for (name in setdiff(parm, names(object$fixed))) {
      limits[name, ] <- profile_limits(object, name, z)
    }
  }
  colnames(limits) <- level_labels(level)
  limits
}
