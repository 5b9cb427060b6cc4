#' Join the fits of several events
#'
#' Makes a multi-state model from an estimate for each transition, or a partitioned survival model
#' from estimates of progression-free and overall survival. The result is
#' [an estimate][curefit-estimates] too. For competing risks in one call, see [curefit-causes].
#'
#' Transitions may form any graph without a cycle, in which everyone starts in one state. Fit each
#' transition to those who were at risk of it, with the other ways of leaving that state censored.
#' With `clock = "forward"`, every fit counts time from the start, so a later transition has delayed
#' entry: `Surv(ill, exit, died)`. With `clock = "reset"`, it counts time from entering its state:
#' `Surv(exit - ill, died)`. By default the clock is read from those responses.
#'
#' @section Types:
#' `predict()`, [cure_average()] and [cure_draws()] take these types.
#'
#' | `type` | Meaning |
#' |---|---|
#' | `"state"` | the chance of being in each `.state` |
#' | `"risk"` | the chance of having entered it, which is the cumulative incidence |
#' | `"time_in_state"` | the mean time in it, up to each of `times`, with any `discount` |
#' | `"survival"`, `"rmst"` | the chance of not being in a final state, and the mean time so spent |
#' | `"cure"` | the chance of never leaving the first state, apart from background deaths |
#'
#' With `utility = c(well = 0.8, ill = 0.6)`, `"time_in_state"` is one weighted sum, such as
#' quality-adjusted life years. With `given`, subjects are still in the first state at that time.
#' With `cause`, which names a transition or the state that only it leads to, every
#' [type of one event][predict.cure_estimate] is given for that transition's own curve.
#'
#' The values come from quadrature, with an error of about 1e-6. A Cox baseline's jumps are followed
#' one by one, which takes longer.
#'
#' @section Partitioned survival:
#' The states are `"progression-free"`, `"progressed"` and `"dead"`. Where the fitted
#' progression-free survival is above overall survival, it is lowered to that. A message then says
#' from when, and a column `.held` has the share of the subjects, or of the draws, that needed it.
#' The two curves don't say how many ever progressed, so `"risk"` is given only for death.
#' `simulate()` draws both of a subject's times from the same random number.
#'
#' @section Background mortality:
#' If a fit has a life table, the results include background deaths, and count them only once. They
#' can occur in every state that is not final. The exception is a state whose deaths were fitted
#' without a background, since that fit already includes them. If no fit has a life table, a
#' `ratetable` in the call adds background deaths in every state that is not final.
#'
#' @section Limits:
#' Fits have Wald limits, and a warning of class `curefit_warning_interval` says if those are poor.
#' Fits to the same subjects get their correlation from each subject's influence on them, in limits
#' and in draws. Subjects are matched by the fits' `id`, by a column such as `id`, or by row names.
#' If any estimate is a bootstrap, a posterior or an average, the limits are percentiles of draws.
#' Bootstraps of the same subjects are paired if they were made with the same `seed`.
#'
#' @seealso [cure_scenario()], whose result can be used as a transition.
#' @references Aalen, O. O. and Johansen, S. (1978). An empirical transition matrix for
#'   non-homogeneous Markov chains based on censored observations. *Scandinavian Journal of
#'   Statistics*, 5, 141-150.
#' @param clock `"reset"` or `"forward"`; see below.
#' @return A list of class `cure_states`, which has the `estimates` that it was given.
#' @examples
#' colon <- survival::colon
#' patients <- transform(colon[colon$etype == 1, ], years = time / 365.25,
#'   last = colon$time[colon$etype == 2] / 365.25, died = colon$status[colon$etype == 2]
#' )
#' model <- cure_states(
#'   pfs = cure_fit(Surv(years, status | died) ~ 1 | rx, patients, dist = "lognormal"),
#'   os = cure_fit(Surv(last, died) ~ 1 | rx, patients, dist = "lognormal")
#' )
#' cure_average(model, "rx", "time_in_state", times = 10, contrast = "difference",
#'   utility = c("progression-free" = 0.8, progressed = 0.6)
#' )
#' plot(model, by = "rx")
#' @export
cure_states <- function(..., clock = NULL) {
  estimates <- list(...)
  if (length(estimates) == 0 || !is_named(estimates)) {
    abort(
      "Each estimate must have the name of its transition.",
      "For example: `cure_states(\"well -> ill\" = f12, \"ill -> dead\" = f23)`, or `pfs` and `os`."
    )
  }
  estimates <- Map(transition_estimate, estimates, names(estimates))
  if (length(estimates) == 2 && setequal(tolower(names(estimates)), c("pfs", "os"))) {
    if (!is.null(clock)) abort("Partitioned survival has no `clock`.", "Leave it out.")
    estimates <- setNames(
      estimates[match(c("pfs", "os"), tolower(names(estimates)))], c("pfs", "os")
    )
    graph <- partition_graph()
  } else {
    graph <- named_graph(names(estimates), "forward")
    graph$structure <- states_clock(clock, graph, lapply(estimates, estimate_fit))
  }
  fits <- lapply(estimates, estimate_fit)
  check_same_unit(fits)
  check_state_backgrounds(graph, estimates)
  leaves <- unlist(lapply(unname(estimates), function(one) {
    found <- leaf_members(one)$estimates
    if (length(found) == 1) found else vector("list", length(found))
  }), FALSE)
  x <- list(
    graph = graph, estimates = estimates, shared = shared_roots(leaves),
    is_paired = have_paired_draws(estimates), format = fit_format
  )
  if (is_partition(graph)) check_partition(x, fits)
  structure(x, class = c("cure_states", "cure_estimate"))
}

transition_estimate <- function(x, name) {
  x <- as_estimate(x, name)
  if (inherits(x, "cure_list") || is_system(estimate_fit(x))) {
    abort(c(quoted(name), " must be the estimate of one event."))
  }
  x
}

# nolint start: object_name_linter. These are methods.

#' @export
estimate_fit.cure_states <- function(x) {
  check_format(x)
  new_system(x)
}

#' @export
estimate_point.cure_states <- function(x) {
  abort("This needs the model of one event.", one_event_remedy)
}

#' @export
own_curve.cure_states <- function(x, cause) {
  graph <- x$graph
  labels <- if (inherits(x, "cure_causes")) cause_names(x) else names(x$estimates)
  if (!rlang::is_string(cause)) abort(c("`cause` must be one of ", quoted(labels), "."))
  plain <- function(text) gsub(" *-> *", "->", squish(text))
  position <- which(plain(labels) == plain(cause))
  if (length(position) == 0 && !is_partition(graph)) {
    position <- which(graph$states[graph$to] == cause)
  }
  if (length(position) != 1) position <- match(match_choice(cause, labels, "cause"), labels)
  if (graph$structure != "joint") {
    return(x$estimates[[position]])
  }
  with_each_fit(x$estimates[[1]], function(fit) with_cause(fit, position))
}

#' @export
with_each_fit.cure_states <- function(x, change) {
  replace(x, "estimates", list(lapply(x$estimates, with_each_fit, change)))
}

#' @export
estimate_values.cure_states <- function(x, target, level, interval) {
  cause <- "Several events have no profile limits. For better ones than Wald's, use `cure_boot()`."
  system <- estimate_fit(x)
  kind <- uncertainty_kind(system)
  refuse_interval(interval, cause, c("auto", "none", if (kind != "draws") "wald"))
  plan <- target_plan(target, system)
  if (interval == "none" || is.null(plan$design)) kind <- "none"
  found <- state_means(system, plan, if (kind == "wald") system_roots(x, system))
  values <- without_limits(found$estimate)
  ends <- c("se", "lower", "upper")
  if (kind == "wald") {
    values[ends] <- state_limits(found, plan, level_quantile(level), x$graph)[ends]
    if (interval == "auto") warn_of_poor_members(system, plan, "curefit_warning_interval")
  } else if (kind == "draws") {
    drawn <- state_draws(x, system, plan, min(held_draws(x), 2000), seed = 1)
    draws <- repeated_values(system, plan, drawn$estimates)
    values[ends] <- draw_summary(draws, level_quantile(level))[ends]
    if (isTRUE(plan$is_tested)) values$p.value <- tail_p_values(draws, plan$contrast, level)
  }
  if (is_partition(x$graph)) values$held <- found$held
  inform_of_holding(found$held_from)
  planned_table(plan, values)
}

#' @export
estimate_draws.cure_states <- function(x, target, nsim, seed) {
  system <- estimate_fit(x)
  plan <- target_plan(target, system)
  check_draws_size(plan, nsim)
  drawn <- state_draws(x, system, plan, nsim, draw_seed(seed))
  warn_of_poor_members(system, plan, "curefit_warning_draws")
  held_from <- numeric()
  both <- under_uncertain_values(system, drawn$estimates, plan$design, function(design, others) {
    found <- state_values(
      system, design, plan$quantity, plan$axis$at, plan$weights, others = others
    )
    held_from <<- c(held_from, min(found$held_from, Inf))
    do.call(rbind, lapply(found[c("estimate", "held")], matrix, ncol = length(others)))
  })
  count <- length(plan$axis$at)
  values <- both[seq_len(nrow(both) / 2), , drop = FALSE]
  held <- both[-seq_len(nrow(both) / 2), , drop = FALSE] > 0
  if (has_contrast(plan)) {
    values <- against_first(values, count, plan$contrast)
    held <- held[-seq_len(count), , drop = FALSE] | held[rep_len(seq_len(count), nrow(values)), ]
  }
  result <- planned_draws(system, plan, drawn, values)
  if (is_partition(x$graph)) {
    result$table$.held <- rowMeans(held)[value_positions(plan$rows, plan$axis)]
  }
  inform_of_holding(held_from, mean(colSums(held) > 0))
  result
}

#' @export
estimate_moments.cure_states <- function(x, targets) {
  system <- estimate_fit(x)
  if (uncertainty_kind(system) != "wald") {
    return(NextMethod())
  }
  each <- lapply(targets, function(target) {
    plan <- target_plan(target, system)
    found <- state_means(system, plan, system_roots(x, system), is_whole = TRUE)
    means <- found$means %||% found
    loadings <- t(means$loadings) / if (identical(plan$contrast, "ratio")) means$estimate else 1
    if (has_contrast(plan)) loadings <- against_first(loadings, length(plan$axis$at), "difference")
    list(estimate = on_test_scale(found$estimate, plan$contrast %||% "none"), loadings = loadings)
  })
  list(
    estimate = unlist(lapply(each, `[[`, "estimate")),
    covariance = tcrossprod(do.call(rbind, lapply(each, `[[`, "loadings")))
  )
}

#' @export
held_draws.cure_states <- function(x) {
  if (isTRUE(x$is_paired)) {
    sum(usable_pairs(x$estimates))
  } else {
    min(vapply(x$estimates, held_draws, 1))
  }
}

#' @export
estimate_caption.cure_states <- function(x) unique(unlist(lapply(x$estimates, estimate_caption)))

# nolint end
