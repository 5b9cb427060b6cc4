#' Confidence intervals for a cure model's coefficients
#'
#' @param object A [cure_fit()].
#' @param parm Names or positions of coefficients; by default all.
#' @param level The confidence level.
#' @param method `"auto"`, `"wald"` or `"profile"`; see [curefit-intervals]. Wald limits are
#'   symmetric on the log scale for a positive parameter, and for any other parameter they are cut
#'   off at the ends of its range. Profile limits exist even where there is no standard error, and
#'   may be infinite.
#' @param ... Must be empty.
#' @return A matrix with a row for each coefficient. Both limits of a fixed one are its value.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "com-poisson")
#' confint(fit)
#' confint(fit, "phi", method = "wald")
#' @export
confint.cure_fit <- function(object, parm, level = 0.95, method = c("auto", "wald", "profile"),
                             ...) {
  check_no_dots(...)
  local_progress("Finding limits")
  parm <- if (missing(parm)) names(object$coefficients) else pick_coefficients(object, parm)
  limits <- coefficient_limits(object, level, match_interval(method, object, "method"), parm)
  table <- `dimnames<-`(cbind(limits$lower, limits$upper), list(parm, level_labels(level)))
  with_aliased_na(table, object)
}

# `lower`, `upper` and `is_profile` for the coefficients `parm`. An effect with profile limits also
# has the `signed_root` of its likelihood-ratio test.
coefficient_limits <- function(fit, level, interval, parm = names(fit$coefficients)) {
  z <- level_quantile(level)
  wald <- wald_limits(fit$coefficients, standard_errors(fit), fit$parameters, z)
  values <- list(lower = wald[parm, 1], upper = wald[parm, 2], signed_root = NA + wald[parm, 1])
  kept <- fit[["digest"]]$limits
  if (!is.null(kept) && interval == "auto") {
    kept <- lapply(kept, `[`, match(parm, names(fit$coefficients)))
    if (level == 0.95) {
      return(kept)
    }
    if (!any(kept$is_profile)) interval <- "wald"
  }
  # Rust knows each coefficient's scale, and so which Wald limits are accurate.
  chosen <- needs_profile(fit, rep(NA, length(parm)), interval)
  # A smooth has many coefficients, and one of them alone means little.
  if (interval == "auto") chosen <- setdiff(chosen, which(parm %in% smooth_names(fit)))
  wanted <- list(
    positions = as.double(match(parm, names(fit$coefficients))),
    tested = as.double(which(is_effect(fit)))
  )
  values <- with_limits(fit, values, chosen, wanted, z, interval)
  # A coefficient that ran to the bound of the search has limits there too, which read as infinite.
  is_beyond <- which(values$lower == Inf)
  values$lower[is_beyond] <- fit$coefficients[parm][is_beyond]
  values
}
