#' Residuals of a cure model
#'
#' The first four types are based on the fitted cumulative hazard of the population,
#' `H = -log S_pop`. With delayed entry it is counted from each subject's entry.
#'
#' | `type` | Definition | If the model is right |
#' |---|---|---|
#' | `"quantile"` | `qnorm(1 - S_pop(t))`, drawn at random when censored | standard normal |
#' | `"coxsnell"` | `H` | a censored sample from the unit exponential |
#' | `"martingale"` | `status - H` | mean 0 |
#' | `"deviance"` | the signed root of the row's deviance | more symmetric, but not normal |
#' | `"schoenfeld"` | an event's latency columns less their expected values | mean 0 at all times |
#'
#' A quantile residual is negative for an early event, where the martingale and deviance residuals
#' are positive. It is drawn uniformly from the probabilities that the observation allows: up to 1
#' for right censoring, across an interval, or across a jump of a Cox baseline. The draws follow
#' [set.seed()]. A row's deviance is twice the gain in log-likelihood if that row alone could
#' multiply its hazard by a free constant.
#'
#' For an event in an interval, as with left censoring or a Cox baseline's grouped ties, `H` is its
#' expected value in that interval.
#'
#' A Schoenfeld residual's expected values are the means among those at risk, weighted by their
#' fitted population hazards, so that those who are likely cured count for little. A trend in time
#' says that a hazard ratio changes: see `plot(fit, "residuals", residual = "schoenfeld")` and
#' `cure_gof(fit, statistic = "ph")`. They need exact or right-censored times. On large data,
#' neighbouring event times share one set of fitted hazards. That starts when the number of distinct
#' rows, multiplied by the number of event times, is over four million.
#'
#' With `bhazard`, `H` is the excess cumulative hazard, and a death counts as an event with the
#' fitted probability that it was an excess death. That probability stands for `status` in the
#' martingale residual, scales the Schoenfeld residual, and is the chance with which the quantile
#' residual draws the cause.
#'
#' With `id` there is one residual for each subject, along its path. With random intercepts, they
#' are measured from the curve that averages over the intercepts. So residuals of one group are
#' correlated.
#'
#' Weights don't scale the residuals: each is that of one subject of its row.
#'
#' @aliases residuals.cure_fit
#' @param object A [cure_fit()], or [another estimate][curefit-estimates] of one model.
#' @param type See below.
#' @param ... Must be empty.
#' @return A vector named by the rows of the data. Under `na.exclude` it has `NA` for dropped rows.
#'   Schoenfeld residuals are a matrix, with a row for each event in order, named by its time.
#' @references Dunn, P. K. and Smyth, G. K. (1996). Randomized quantile residuals. *Journal of
#'   Computational and Graphical Statistics*, 5, 236-244.
#' @seealso [plot.cure_fit()], with `type = "qq"` or `"residuals"`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' set.seed(1)
#' summary(residuals(fit))
#' tapply(residuals(fit, "martingale"), breast$group, mean)
#' @export
residuals.cure_estimate <- function(object, type = "quantile", ...) {
  check_no_dots(...)
  local_progress("Computing")
  object <- fit_with_rows(estimate_point(sole_member(object, "`residuals()`")), "residuals()")
  type <- match_choice(type, residual_types, "type")
  if (type == "schoenfeld") {
    return(schoenfeld(object)$residuals)
  }
  values <- residuals_of(residual_parts(object), type)
  naresid(object$na.action, setNames(values, rownames(object$model)))
}

residual_types <- c("quantile", "deviance", "martingale", "coxsnell", "schoenfeld")

# Each row on the scale of its own cumulative hazard. It was free of the event up to `reached`.
# With probability `event` it then had it, within a further `width`, or else within the `jump` of a
# Cox baseline with Breslow's ties that ends at `reached`.
residual_parts <- function(fit) {
  response <- likelihood_response(fit)
  design <- fit_design(fit)
  cumhaz <- function(times, wanted) paired_prediction(fit, design, "cumhaz", times, wanted)
  is_event <- is.finite(response$right)
  is_interval <- is_event & response$right > response$left
  left <- cumhaz(response$left, !is_interval | response$left > 0)
  parts <- data.frame(
    reached = pmax(left - cumhaz(response$entry, response$entry > 0), 0),
    width = pmax(cumhaz(response$right, is_interval) - left, 0),
    jump = 0, event = event_shares(fit, design)
  )
  if (is_stepwise(fit)) {
    before <- step_ends(fit, response$left, closing_strata(design))$before
    jump <- ifelse(is_event, left - cumhaz(before, is_event & before > 0), 0)
    if (ties_of(fit) == "grouped") {
      parts[c("reached", "width")] <- list(parts$reached - jump, jump)
    } else {
      parts$jump <- jump
    }
  }
  parts
}

residuals_of <- function(parts, type) {
  switch(type,
    quantile = quantile_residuals(parts),
    deviance = sign(residuals_of(parts, "martingale")) * sqrt(pmax(row_deviances(parts), 0)),
    martingale = parts$event - residuals_of(parts, "coxsnell"),
    coxsnell = parts$reached + parts$event * mean_within(parts$width) + outlasted(parts)
  )
}

# Whoever dies of the background within an interval counts as having come through it.
outlasted <- function(parts) ifelse(parts$event < 1, (1 - parts$event) * parts$width, 0)

# The mean of a unit exponential that is known to be below `width`.
mean_within <- function(width) {
  ifelse(width < 1e-6, width / 2, 1 - pmin(width, 700) / expm1(pmin(width, 700)))
}

quantile_residuals <- function(parts) {
  position <- runif(nrow(parts))
  is_event <- runif(nrow(parts)) < parts$event
  width <- ifelse(is_event, parts$width + parts$jump, Inf)
  reached <- parts$reached + ifelse(is_event, 0, parts$width)
  log_survival <- parts$jump - reached + log1p(position * expm1(-width))
  qnorm(pmin(log_survival, 0), lower.tail = FALSE, log.p = TRUE)
}

row_deviances <- function(parts) {
  reached <- parts$reached
  share <- parts$event
  width <- parts$width
  multiplier <- ifelse(share > 0, pmax(1 / reached - (1 - share) / share, 0), 0)
  at_time <- log(multiplier * share + (1 - share)) - (multiplier - 1) * reached
  at_time[share > 0 & reached == 0] <- Inf
  # Across an interval: the chance of the death, and the background's own cumulative hazard.
  chance <- pmin(-expm1(-width) / share, 1)
  other <- ifelse(share < 1, pmax(-log1p(-chance) - width, 0), 0)
  best <- pmax(log1p(width / reached) - other, 0) / width
  best <- ifelse(reached > 0, log(-expm1(-other - best * width)) - best * reached, 0)
  2 * ifelse(width > 0, best + reached - log(chance), at_time)
}
