#' Run a Monte Carlo study
#'
#' Simulates data sets from a model, and fits each in one or several ways. Replicate `k` is the
#' `k`th data set of [simulate()][simulate.cure_fit] with the same seed. One whose fit fails or is
#' unidentified is counted, and is never drawn again.
#'
#' @section The fits:
#' Each entry of `fits` is a list of any of `formula`, `family`, `dist`, `effect`, `link`, `method`,
#' `knots`, `anc`, `fixed`, `start` and `control`, as in [cure_fit()]. The formula needs no
#' response. What an entry leaves out is the true model's, where that can apply: `knots` and `anc`
#' carry over only to the same `dist`, and a fit's `fixed` values only to the same specification.
#' An argument given as `NULL` has the default of `cure_fit()`. For clusters, put `cluster()` in the
#' formula; such fits are left out of the likelihood-ratio tests.
#'
#' @section Threads and clusters:
#' The replicates run on `threads` threads or, under a [future::plan()], in chunks on the plan's
#' workers, which need curefit installed. The results are identical either way. Progress is
#' reported through progressr, and shows by default in an interactive session.
#'
#' @section Checkpoints:
#' With `checkpoint`, each finished chunk is saved at once, in a folder that all workers must be
#' able to write to. The same call then runs only what is missing, under any plan. A damaged chunk
#' is run again, with a warning, and the checkpoint of another study is refused.
#'
#' The seed is part of the study: give the same `seed`, or call the same [set.seed()] first. If you
#' do neither, a new R session that has drawn no random number uses the checkpoint's seed. In any
#' other session there is an error, which tells you the `seed` to give.
#'
#' A checkpoint in format 1 is finished as it was begun: with one censoring curve for all, without
#' ties, and without the entry times in `newdata`. A warning says so where that makes a difference.
#'
#' @param model The truth: a [cure_model()], or a [cure_fit()], whose visits and `ratetable` the
#'   replicates then have too. It may have [several causes][curefit-causes], or be competing risks
#'   from [cure_states()]; the `fits` may then have a `join`, and lists that are named by cause.
#' @param newdata A data frame with a row of covariates for each subject, the same in every
#'   replicate; for a fit, its own subjects by default. Or a function of no arguments that draws one
#'   afresh for each replicate, always with as many rows. The cure fractions are then those of the
#'   first draw's patterns.
#' @param nsim The number of replicates.
#' @param censoring As in [simulate.cure_fit()]. A `cure_model()` needs it.
#' @param fits A named list of specifications; by default the true model's alone.
#' @param seed As for [set.seed()], or the `seed` of an earlier study. By default the study follows
#'   R's random stream.
#' @param checkpoint A folder in which to save the work, or from which to resume it.
#' @param level The confidence level. Likelihood-ratio tests have size `1 - level`.
#' @param interval The kind of limits whose coverage is measured; see [curefit-intervals].
#' @param threads The number of threads: `getOption("curefit.threads")`, or else 2.
#' @param ... Must be empty.
#' @param id The subject to whom each row of `newdata` belongs, as in [predict.cure_fit()].
#' @return A list of class `cure_study`, for [summary.cure_study()] and [plot.cure_study()]. It has
#'   the `seed`, and in `fits`, for each specification, each replicate's `status`, `loglik` and
#'   `iterations`, and the matrices `estimate`, `se`, `lower` and `upper`, with a row for each
#'   replicate.
#' @examples
#' model <- cure_model(~ x | x, family = "poisson", coef = c(
#'   "incidence_(Intercept)" = 0, incidence_x = 1, latency_x = 0.3, shape = 1.5, scale = 2
#' ))
#' study <- cure_study(model, data.frame(x = rep(0:1, 100)),
#'   nsim = 50, censoring = 0.5, seed = 1,
#'   fits = list(
#'     true = list(), mixture = list(family = "bernoulli"),
#'     simple = list(formula = ~ 1 | x)
#'   )
#' )
#' study
#' summary(study, "tests")
#' @export
cure_study <- function(model, newdata = NULL, nsim = 1000, censoring = NULL, fits = NULL, ...,
                       seed = NULL, checkpoint = NULL, level = 0.95, threads = NULL,
                       interval = c("auto", "wald", "profile"), id = NULL) {
  check_no_dots(...)
  local_progress("Simulating")
  check_true_model(if (!missing(model)) model, censoring)
  nsim <- check_count(nsim, "nsim")
  z <- level_quantile(level)
  interval <- match_default(interval, interval_kinds, "interval")
  if (inherits(model, "cure_states")) {
    settings <- mget(c("nsim", "seed", "checkpoint", "level", "threads", "interval"))
    id <- if (is.data.frame(newdata)) evaluate_argument("id", newdata)$value
    return(causes_study(model, newdata, censoring, fits, settings, id))
  }
  seed <- if (is.function(newdata)) resumed_seed(seed, checkpoint) else seed
  first <- if (is.function(newdata)) drawn_subjects(newdata, seed, 1) else newdata
  id <- evaluate_argument("id", as_plain_data(first, "newdata"))
  population <- simulation_population(model, first, id$value)
  source <- simulation_source(model, population, censoring)
  fits <- check_fits(fits)
  pilots <- pilot_fits(fits, model, population)
  targets <- study_targets(model, population, pilots)
  analyses <- lapply(pilots, function(pilot) {
    patterns <- select_design(pilot$design, targets$rows)
    list(
      spec = pilot$spec, design = pilot$design, patterns = patterns, times = targets$times, z = z,
      interval = interval
    )
  })
  job <- list(
    source = source, analyses = analyses, nsim = nsim, seed = resumed_seed(seed, checkpoint)
  )
  if (is.function(newdata)) {
    job$renewal <- list(
      draw = newdata, model = model, fits = fits, censoring = censoring, id = id,
      terms = lapply(pilots, function(pilot) attr(pilot$fit$terms, "predvars"))
    )
  }
  records <- run_replicates(job, threads, checkpoint)
  collect <- function(records, pilot) {
    collect_records(records, pilot$fit, true_coefficients(model, population, pilot), targets, z)
  }
  warn_if_empty(structure(class = "cure_study", list(
    fits = Map(collect, records, pilots), nests = nested_pairs(pilots),
    truth = describe_model(model), nobs = population$design$rows, nsim = nsim, level = level,
    horizon = max(targets$times), seed = job$seed, format = 1L
  )))
}

check_true_model <- function(model, censoring) {
  if (inherits(model, "cure_fit")) {
    refuse_plain_background(model, "`cure_study()`", "Or give its coefficients to `cure_model()`.")
  } else if (!inherits(model, c("cure_model", "cure_states"))) {
    abort("`model` must be the result of `cure_model()` or `cure_fit()`.")
  }
  if (is.null(censoring) && !holds_data(model) && is.null(model[["inputs"]])) {
    abort(
      "`censoring` is missing, and without it the cured would be followed for ever.",
      "Give a proportion, such as `censoring = 0.5`, or a function such as `\\(n) runif(n, 0, 10)`."
    )
  }
}
