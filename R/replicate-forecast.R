#' Forecast the events that are still to come
#'
#' Predicts how many more events there will be by some `times` from now, or how long it will take
#' until there are so many more `events`. With `weights` it predicts their total, such as a loss.
#'
#' The limits are prediction limits: they allow for the randomness of the events, as well as for the
#' error of the estimate. They come from `nsim` simulated futures. Each future takes one draw of the
#' coefficients, and then draws the events (Bagiella and Heitjan, 2001). The limits are percentiles
#' of those futures. They take the model as true, its tail included: to allow for other tails, give
#' a ranking from [cure_compare()].
#'
#' A fit's draws come from the normal approximation, as in [cure_draws()]. Where that is poor, or
#' the data don't identify the fit, as is common early in a trial, they come from its posterior
#' under the [default priors][curefit-priors]. With a Cox baseline, robust errors or more than
#' 10,000 rows, or if the sampler fails, they come from 500 bootstrap refits instead. Those limits
#' can be a little too narrow.
#'
#' With thousands of subjects, the simulation groups together subjects who have similar risks, to
#' save time. The expected totals still use each subject.
#'
#' @section Who is at risk:
#' By default the subjects are the fit's censored ones, each from its own last time. If some of
#' those were lost to follow-up, give the others as `newdata`, with their times as `given`. The
#' fit's `weights` still count people.
#'
#' Subjects who enter later are drawn at random from all the fit's subjects, or from `newdata` if
#' that is given. With a life table, the events are all the deaths.
#'
#' With [several events][cure_states], the result counts the entries into each `.state`, for
#' subjects who are now in the first state. Its draws are those of [cure_draws()].
#'
#' With random intercepts, the subjects of one group share a draw of that group's intercepts, given
#' its data. The estimate is then the mean of the futures.
#'
#' @param x A [cure_fit()] or [another estimate][curefit-estimates], a named list of them, or fits
#'   to imputed data.
#' @param times Times from now. They can be left out with `until`, for the total to the end of
#'   every term.
#' @param newdata The subjects who are at risk now, with no missing values.
#' @param ... Must be empty.
#' @param events Numbers of further events, or with `weights` totals, in place of `times`.
#' @param given,until,id As in [predict.cure_fit()]. With `newdata` and no `given`, the subjects
#'   start at time 0.
#' @param weights What each subject's event adds to the total, such as its loss. It is evaluated in
#'   `newdata`. A subject with episodes takes the value in its last.
#' @param within Variables that define subgroups, as in [cure_average()]. A subject with episodes
#'   takes the values in its last.
#' @param accrual For each subject who has yet to enter, the time from now at which it will.
#' @param dropout The rate at which subjects are lost, for each unit of time. Their events don't
#'   count.
#' @param level The chance that the outcome lies within the limits.
#' @param nsim The number of futures.
#' @param seed A seed for these futures alone, or `NULL` to use R's random stream.
#' @return A data frame with the variables in `within`, `.time` or `.events`, `.estimate`, `.se`,
#'   `.lower` and `.upper`, which can be [plotted][cure_average]. For `times` the estimate is the
#'   expected total. For `events` it is the median of the futures' times, and `Inf` means never.
#'   `.se` is the standard deviation of the futures.
#' @references Bagiella, E. and Heitjan, D. F. (2001). Predicting analysis times in randomized
#'   clinical trials. *Statistics in Medicine*, 20, 2055-2063.
#' @examples
#' deaths <- subset(survival::colon, etype == 2)
#' fit <- cure_fit(Surv(time / 365.25, status) ~ 1 | rx, deaths)
#' cure_forecast(fit, times = c(1, 2), within = "rx", seed = 1)
#'
#' # The time until 30 more events, if 120 more patients enter during the next year.
#' cure_forecast(fit, events = 30, accrual = 1:120 / 120, dropout = 0.02, seed = 1)
#' @export
cure_forecast <- function(x, times = NULL, newdata = NULL, ..., events = NULL, given = NULL,
                          until = NULL, weights = NULL, within = NULL, accrual = NULL, dropout = 0,
                          level = 0.95, nsim = 1000, seed = NULL, id = NULL) {
  check_no_dots(...)
  local_progress("Forecasting")
  x <- as_estimate(x, "x")
  level_quantile(level)
  nsim <- check_count(nsim, "nsim")
  asked <- forecast_arguments(environment(), parent.frame(), estimate_fit(x))
  seed <- draw_seed(seed)
  table_of <- function(member, position) {
    of_state <- function(state) {
      found <- pooled_forecast(member, c(asked, state = state), nsim, member_seed(seed, position))
      forecast_table(found, asked, level)
    }
    graph <- estimate_fit(member)[["graph"]]
    if (is.null(graph)) {
      return(of_state(NULL))
    }
    states <- state_measure(graph, "risk")$labels
    stack_tables(lapply(setNames(as.integer(states), states), of_state), ".state")
  }
  table <- warning_once(if (inherits(x, "cure_list")) {
    stacked_by_model(Map(table_of, x$estimates, seq_along(x$estimates)))
  } else {
    table_of(x, 1)
  })
  title <- if (!is.null(events)) {
    "time from now"
  } else {
    if (asked$has_weights) "total" else "further events"
  }
  as_average(table, list(
    type = title, contrast = "none", level = level,
    within = setdiff(names(table)[!startsWith(names(table), ".")], ".model")
  ))
}

forecast_arguments <- function(frame, caller, fit) {
  newdata <- as_plain_data(frame$newdata, "newdata")
  options <- c(given_options(frame, caller), list(data = newdata))
  is_given <- function(name) is_asked(options[[name]], newdata %||% fit[["data"]])
  times <- in_response_unit(frame$times, fit, "times")
  events <- frame$events
  is_to_term <- is.null(times) && is.null(events) && is_given("until")
  if (is.null(times) == is.null(events) && !is_to_term) {
    abort("Give one of `times` and `events`, and not both.")
  }
  accrual <- in_response_unit(frame$accrual, fit, "accrual")
  check_forecast_target(times, events, is_given("weights"))
  check_accrual_and_dropout(accrual, frame$dropout)
  list(
    newdata = newdata, options = options, within = given_grouping(frame)$within,
    times = if (is_to_term) Inf else if (!is.null(times)) as.double(times), events = events,
    horizon = if (is.null(times)) Inf else max(times), is_to_term = is_to_term,
    accrual = as.double(accrual), dropout = as.double(frame$dropout),
    has_weights = is_given("weights")
  )
}

check_forecast_target <- function(times, events, has_weights) {
  if (!is.null(times) && !(is_numbers(times) && all(times >= 0))) {
    abort("`times` must be times from now: numbers that are 0 or more, with no `NA`.")
  }
  is_amount <- is_numbers(events) && all(is.finite(events) & events > 0)
  if (!is.null(events) && !(is_amount && (has_weights || are_counts(events)))) {
    abort("`events` must be positive whole numbers: how many more events there are to be.")
  }
}

check_accrual_and_dropout <- function(accrual, dropout) {
  if (length(accrual) > 0 && !(is_numbers(accrual) && all(is.finite(accrual) & accrual >= 0))) {
    abort(
      "`accrual` must have a time from now, 0 or more, for each subject who has yet to enter.",
      "For 100 subjects during the next 2 units of time: `accrual = 1:100 / 50`."
    )
  }
  if (!is_number(dropout) || !is.finite(dropout) || dropout < 0) {
    abort("`dropout` must be one rate, 0 or more, for each unit of time.")
  }
}

# As model_forecast(). Each future comes from one member, and their numbers follow the weights.
pooled_forecast <- function(x, asked, nsim, seed) {
  members <- estimate_members(x)
  if (identical(members$estimates, list(x))) {
    return(model_forecast(x, asked, nsim, seed))
  }
  counts <- diff(round(nsim * cumsum(c(0, members$weights))))
  used <- which(counts > 0)
  each <- lapply(used, function(k) {
    in_member(names(members$estimates)[k], {
      pooled_forecast(members$estimates[[k]], asked, counts[k], member_seed(seed, k))
    })
  })
  if (length(unique(lapply(each, function(one) subgroup_keys(one$subgroups)))) > 1) {
    abort("These models don't have the same subgroups.", "Give `newdata`.")
  }
  weights <- members$weights[used] / sum(members$weights[used])
  list(
    subgroups = each[[1]]$subgroups, futures = do.call(cbind, lapply(each, `[[`, "futures")),
    expected = if (is.null(asked$events)) drop(side_by_side(each, "expected") %*% weights)
  )
}

forecast_table <- function(forecast, asked, level) {
  summarise <- function(futures) {
    if (anyNA(futures)) {
      return(rep(NA_real_, 4))
    }
    spread <- if (all(is.finite(futures))) sd(futures) else NA
    c(quantile(futures, (1 + c(0, -level, level)) / 2, names = FALSE, type = 1), spread)
  }
  found <- apply(forecast$futures, 1, summarise)
  axis <- if (is.null(asked$events)) list(at = asked$times, column = if (!asked$is_to_term) ".time")
  prediction_table(
    all_rows(forecast$subgroups), axis %||% list(at = as.double(asked$events), column = ".events"),
    list(
      estimate = forecast$expected %||% found[1, ], se = found[4, ], lower = found[2, ],
      upper = found[3, ]
    )
  )[-1]
}
