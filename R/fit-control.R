#' Control the fitting of a cure model
#'
#' @param maxit The most iterations from each start. By default 300 for Newton's method, whose best
#'   run may then have 3,000 more, and 1,000 accelerated cycles for EM.
#' @param tol A search ends when a Newton step would gain less log-likelihood than this. By default
#'   `1e-9` for Newton's method and `1e-7` for EM.
#' @param starts The number of starting points. The first four are read off the data, and the rest
#'   are random moves from those, made with a fixed seed. By default the number follows the problem:
#'   one when a simple model has a clear maximum, and dozens when the data are weak or the starts
#'   disagree. A free `phi` is then also tried across its range. EM takes at most four. Unless
#'   `starts` is 1, a search on weak data goes on from its best maximum, holding each coefficient
#'   further and further out to find other maxima. On large data the starts run on a subsample.
#'   Stochastic EM runs 30 iterations from each of four, or from `start` alone, and goes on with the
#'   best.
#' @param threads The number of threads: `getOption("curefit.threads")`, or else 2. No result
#'   depends on it.
#' @param phi_range The least and greatest `phi` to consider. `c(-1, Inf)` lets a negative binomial
#'   be under-dispersed.
#' @param sem_iter,sem_burnin The length of stochastic EM's chain, and how many of its first
#'   iterations the estimate leaves out. The default is twice Pal's 1,500, because the best point of
#'   a chain that short can lie well below the maximum when the likelihood has a ridge.
#' @param sem_estimate `"max"` for the chain's point of highest likelihood, or `"mean"`.
#' @param trace Whether to print the iterations that led to the estimate.
#' @param ties What tied event times mean. `"grouped"` takes each event to lie after the event time
#'   before it, as in a monthly panel; it works for every baseline. With no covariates, a Cox
#'   baseline then gives Kaplan-Meier's curve. `"breslow"` takes times as exact, as smcure does;
#'   heavy ties then bias the cure fraction down and hazard ratios toward 1. `"auto"` takes them as
#'   exact too, unless the baseline is Cox's and ties are heavy: for its steps, if the chance that
#'   two events tie, times the root of the number of events, is above 0.15. Times that differ by
#'   rounding error are tied, as in [survival::aeqSurv()].
#' @param nodes For random intercepts, the nodes of the adaptive Gauss-Hermite rule for each, from 3
#'   to 100. By default there are as many, from 7 on, as leave the log-likelihood within 3e-4 of
#'   that with twice as many. `fit$quadrature` has the `nodes` and that `error`.
#' @param keep `"none"` makes a fit that holds no row of the data, to share or to store. It prints,
#'   summarises and predicts for `newdata`, and given `newdata` it takes the verbs of
#'   [every estimate][curefit-estimates]. Its summary keeps the
#'   default 95% limits; all others are Wald's. It keeps what the model itself is made of: the
#'   levels of its factors, any knots, centres such as `mean(x)`, and the event times of a Cox
#'   baseline or of grouped ties.
#'   It keeps the groups' effects too, unless some group is a single subject.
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
