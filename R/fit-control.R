#' Control the fitting of a cure model
#'
#' @param maxit The most iterations from each start. By default 300 for Newton's method, whose best
#'   run may then have 3,000 more, and 1,000 accelerated cycles for EM.
#' @param tol A search ends when a Newton step would gain less log-likelihood than this. By default
#'   `1e-9` for Newton's method and `1e-7` for EM.
#' @param starts The number of starting points. The first four are estimated from the data. The
#'   others are random changes to those, made with a fixed seed. By default the number depends on
#'   the problem. It is 1 for a simple model with a clear maximum, 6 if an incidence covariate has
#'   an outlying value, and dozens if the data are weak. A model with a free `phi` gets no further
#'   starts for an outlying value, so give it `starts = 50`. EM takes at most four. Stochastic EM
#'   runs 30 iterations from each of four, or from `start` alone, and continues with the best.
#'   `vignette("methods")` describes the rest of the search.
#' @param threads The number of threads: `getOption("curefit.threads")`, or else 2. No result
#'   depends on it.
#' @param phi_range The least and greatest `phi` to consider. `c(-1, Inf)` lets a negative binomial
#'   be under-dispersed.
#' @param sem_iter,sem_burnin The length of stochastic EM's chain, and how many of its first
#'   iterations the estimate leaves out. Pal (2020) uses 1,500. The default is twice that, because
#'   the best point of a short chain can lie well below the maximum when the likelihood is nearly
#'   flat in some direction.
#' @param sem_estimate `"max"` for the chain's point of highest likelihood, or `"mean"`.
#' @param trace Whether to print the iterations that led to the estimate.
#' @param ties What tied event times mean. With `"grouped"`, each event came at some time since the
#'   event time before it, as in monthly data. That works for every baseline, and with no covariates
#'   a Cox baseline then gives the Kaplan-Meier curve. `"breslow"` takes the times as exact, as
#'   smcure does. Many ties then bias the cure fraction down, and hazard ratios toward 1. `"auto"`
#'   is `"grouped"` for a Cox baseline with many ties, and otherwise `"breslow"`. For a step
#'   baseline, ties are many if the chance that two events are tied, multiplied by the square root
#'   of the number of events, is above 0.15. Times that differ only by rounding error are tied, as
#'   in [survival::aeqSurv()].
#' @param nodes The number of nodes of the adaptive Gauss-Hermite quadrature for each random
#'   intercept, from 3 to 100. By default it starts at 7, and rises until doubling it would change
#'   the log-likelihood by less than 3e-4. `fit$quadrature` has the `nodes` and that `error`.
#' @param keep `"none"` makes a fit that holds no row of the data, to share or to store. It prints
#'   and summarises as usual. Given `newdata`, it works with the functions that take
#'   [every estimate][curefit-estimates]. Its summary keeps the default 95% limits, and all other
#'   limits are Wald limits. It still holds what defines the model: the levels of its factors, any
#'   knots, centres such as `mean(x)`, and the event times of a Cox baseline or of grouped ties. It
#'   also holds each group's random intercepts, unless some group has a single subject.
#' @param missing What EM takes as missing: whether each censored subject is cured, or, as in Pal's
#'   paper, each subject's number of `"causes"`. Both reach the same maximum; the second is slower.
#' @param ... Must be empty.
#' @return A list of class `cure_control`, for the `control` of [cure_fit()].
#' @examples
#' cure_fit(Surv(recyrs, censrec) ~ group, breast, control = cure_control(starts = 10))
#' @export
cure_control <- function(maxit = NULL, tol = NULL, starts = NULL,
                         threads = getOption("curefit.threads"), phi_range = NULL,
                         sem_iter = 3000, sem_burnin = min(sem_iter %/% 3, 500),
                         sem_estimate = c("max", "mean"), trace = FALSE, ...,
                         ties = c("auto", "breslow", "grouped"), nodes = NULL,
                         keep = c("all", "none"), missing = c("susceptibility", "causes")) {
  check_no_dots(...)
  if (!is.null(tol) && !(is_number(tol) && tol > 0 && tol < 1)) {
    abort("`tol` must be one number between 0 and 1.")
  }
  sem_iter <- check_count(sem_iter, "sem_iter")
  structure(class = "cure_control", list(
    maxit = if (!is.null(maxit)) check_count(maxit, "maxit", least = 0),
    tol = tol,
    starts = if (!is.null(starts)) check_count(starts, "starts"),
    threads = if (!is.null(threads)) check_count(threads, "threads", most = 1024),
    phi_range = if (!is.null(phi_range)) check_phi_range(phi_range),
    sem_iter = sem_iter,
    sem_burnin = check_count(sem_burnin, "sem_burnin", least = 0, most = sem_iter - 1),
    sem_estimate = match_default(sem_estimate, c("max", "mean"), "sem_estimate"),
    trace = check_flag(trace, "trace"),
    ties = match_default(ties, c("auto", "breslow", "grouped"), "ties"),
    nodes = if (!is.null(nodes)) check_count(nodes, "nodes", least = 3, most = 100),
    keep = match_default(keep, c("all", "none"), "keep"),
    missing = match_default(missing, c("susceptibility", "causes"), "missing")
  ))
}

check_phi_range <- function(range) {
  if (!is_numbers(range) || length(range) != 2 || range[1] >= range[2]) {
    abort("`phi_range` must be two increasing numbers.", "To hold `phi` at a value, use `fixed`.")
  }
  as.double(range)
}

as_control <- function(control) {
  if (inherits(control, "cure_control")) {
    return(control)
  }
  if (!is.list(control) || (length(control) > 0 && is.null(names(control)))) {
    abort("`control` must be the result of `cure_control()`, or a named list of its arguments.")
  }
  do.call(cure_control, control)
}
