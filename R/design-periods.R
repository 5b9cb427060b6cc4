# Covariates that time alone sets, such as the period of follow-up after survSplit().
#
# A subject's episodes end when it has the event or is censored, but such a covariate is known after
# that too. If its last value were carried on instead, those who fail early would stay in the first
# period for ever, and a mean over the subjects would be biased.

# The `variables` of each of a fit's episodes, their `starts`, and each subject's `first` and
# `last`. Episodes are added for the periods that come after a subject's own, and then `source` says
# which of the fit's episodes each was copied from.
own_paths <- function(fit, names = fit$variables) {
  found <- fit$episodes
  variables <- fit_variables(replace(fit, "rows", found["rows"]), names)
  subject <- episode_subjects(found)
  periods <- period_variables(variables[fit$variables], found, subject)
  cuts <- sort(unique(unlist(lapply(periods, function(one) lapply(one$steps, `[[`, "time")))))
  later <- length(cuts) - findInterval(found$starts[found$last], cuts)
  if (sum(later) == 0 || sum(later) > limits$rows) {
    return(c(found[c("first", "last", "starts")], list(variables = variables)))
  }
  source <- c(seq_along(subject), rep(found$last, later))
  starts <- c(found$starts, cuts[sequence(later, length(cuts) - later + 1)])
  added <- seq_along(source)[-seq_along(subject)]
  variables <- take_rows(variables, source)
  for (name in names(periods)) for (level in seq_along(periods[[name]]$steps)) {
    steps <- periods[[name]]$steps[[level]]
    rows <- added[periods[[name]]$level[source[added]] == level]
    variables[[name]][rows] <- steps$value[pmax(findInterval(starts[rows], steps$time), 1)]
  }
  sorted <- order(subject[source], starts)
  last <- found$last + cumsum(later)
  list(
    variables = take_rows(variables, sorted), starts = starts[sorted], source = source[sorted],
    first = c(1, last[-length(last)] + 1), last = last
  )
}

is_changing <- function(values, found, subject) {
  is.null(dim(values)) && any(values != values[found$first][subject])
}

# For each such variable, its `steps` for each `level` of the episodes. There are several levels if
# it also depends on a discrete variable that doesn't change, as a late effect of a treatment does.
period_variables <- function(variables, found, subject) {
  changes <- vapply(variables, is_changing, NA, found, subject)
  spells <- response_table(found$frame)
  is_discrete <- function(x) is.null(dim(x)) && length(unique(x)) %in% 2:most_groups
  levels <- lapply(Filter(is_discrete, variables[!changes]), function(x) match(x, unique(x)))
  without_nulls(lapply(variables[changes], function(values) {
    for (level in c(list(rep(1L, length(values))), levels)) {
      steps_in <- function(rows) {
        lapply(split(rows, level[rows]), function(rows) {
          common_steps(values[rows], spells$entry[rows], spells$left[rows])
        })
      }
      # A few episodes nearly always show that a variable is each subject's own.
      is_common <- function(steps) all(lengths(steps) > 0)
      steps <- if (is_common(steps_in(seq_len(min(length(values), 2000))))) {
        steps_in(seq_along(values))
      }
      if (length(steps) > 0 && is_common(steps)) {
        return(list(steps = steps, level = level))
      }
    }
  }))
}

# The `time` at which each `value` starts, if all who are at risk at one time have the same value.
common_steps <- function(values, start, stop) {
  sorted <- order(start)
  values <- values[sorted]
  is_new <- c(TRUE, values[-1] != values[-length(values)])
  time <- start[sorted][is_new]
  ends <- c(time[-1], Inf)[cumsum(is_new)]
  if (all(stop[sorted] <= ends * (1 + episode_tolerance))) list(time = time, value = values[is_new])
}
