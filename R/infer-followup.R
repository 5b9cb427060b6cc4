#' Is there a plateau, and is follow-up long enough?
#'
#' A cure fraction can be told from a long tail only if follow-up outlasts the events. This gives,
#' for each group, the height at which the Kaplan-Meier curve ends and two tests after Maller and
#' Zhou. Both assume independent subjects, and censoring that is independent of the event.
#'
#' @section Sufficient follow-up:
#' The plateau runs from the last event, at `t*`, to the last time, `t`. The statistic is the number
#' `N` of events in the equally long stretch before it, `(2 t* - t, t*]`; `N / n` is Maller and
#' Zhou's `q_n`. The null hypothesis is that follow-up ends while events still occur, so **a small
#' `p_followup` means that follow-up is sufficient**.
#'
#' `p_followup` is `(3/4)^(N - 1)`, the large-sample tail of `N` under that null when the number at
#' risk falls linearly to 0, as it does with steady recruitment. It takes 12 events to reach 5%. It
#' is conservative when many are censored at one final time. It is too small if a few subjects were
#' followed far longer than the rest. It is also too small if the rate of events falls steeply near
#' the end, which can happen by chance in a small sample.
#'
#' `alpha_n` is Maller and Zhou's first proposal, `(1 - N / n)^n`, which other software reports as a
#' p-value. It falls below 0.05 in over half of the samples that have far too little follow-up and
#' uniform censoring, so the verdict doesn't use it.
#'
#' @section A cured fraction:
#' `deviance` is the likelihood-ratio statistic of a Weibull mixture cure model against a Weibull in
#' which nobody is cured. That null hypothesis is on a boundary, so `p_cure` comes from an equal
#' mixture of 0 and a chi-squared on one degree of freedom. Maller and Zhou's simplest test uses the
#' exponential distribution. We use the Weibull, so that a falling hazard is not mistaken for cure.
#' A tail that is heavier than a Weibull's can still be mistaken for it, so trust this test only
#' where follow-up is sufficient. It leaves out times of 0, and is `NA` with fewer than three
#' distinct event times.
#'
#' @section With a life table:
#' Deaths from other causes never stop, so Maller and Zhou's test of follow-up does not apply. The
#' `plateau` is then Pohar Perme's net survival at `plateau_time`, where [the plot][plot.cure_fit]
#' ends that curve. `late_share` is the share of that curve's fall that
#' came in the last third of that time. `p_followup` is a one-sided test that this share is below
#' 10%, so a small value again means that follow-up is sufficient. Among old patients net survival
#' is imprecise late in follow-up, and the test then has little power. Both Weibull models have the
#' background hazard.
#'
#' @param formula `Surv(time, status) ~ group`, or `~ 1`. Several variables are crossed. It may also
#'   be a [cure_fit()]. The tests then use that fit's data and life table. The groups are the
#'   combinations of its first discrete variables, up to 12 groups. Nothing else of the fit is used.
#'   Delayed entry is allowed, and the plateau is then conditional on survival to the first entry.
#'   Left and interval censoring are not.
#' @param data,weights,subset,na.action,ratetable,rmap,scale,smr As in [cure_fit()].
#' @param level The confidence level. The verdict tests at `1 - level`.
#' @param x The result of `cure_followup()`.
#' @param ... Must be empty for `cure_followup()`.
#' @return A data frame of class `cure_followup`, with a row for each group:
#' * `group`, `n`, `events`, `last_event`, `last_time`;
#' * `on_plateau`: the number followed beyond the last event;
#' * `plateau`, `lower`, `upper`: the last Kaplan-Meier estimate, with Greenwood's limits on the
#'   log-log scale;
#' * `late_events` (`N`), `p_followup`, `alpha_n`; `deviance`, `p_cure`; and `verdict`.
#'
#' With a life table it also has `plateau_time` and `late_share`, and the limits are on the log
#' scale.
#' @references Maller, R. A. and Zhou, X. (1996). *Survival Analysis with Long-Term Survivors*.
#'   Wiley.
#'
#' Perme, M. P., Stare, J. and Esteve, J. (2012). On estimation in relative survival. *Biometrics*,
#'   68, 113-120.
#' @examples
#' cure_followup(Surv(recyrs, censrec) ~ group, breast)
#' @export
cure_followup <- function(formula, data, weights, subset,
                          na.action, # nolint: object_name_linter.
                          level = 0.95, ..., ratetable = NULL, rmap = NULL, scale = 365.25,
                          smr = 1) {
  check_no_dots(...)
  local_progress("Computing")
  if (missing(formula)) abort("`formula` is missing.", "For example: `Surv(time, status) ~ group`.")
  level_quantile(level)
  subjects <- if (inherits(formula, estimate_classes)) {
    for (name in setdiff(names(match.call())[-1], c("formula", "level"))) {
      abort(
        c(code(name), " can't be given with a fit, which has its own."), "Give a formula instead."
      )
    }
    fitted_subjects(fit_with_rows(formula, "cure_followup()"))
  } else {
    called_subjects(environment(), parent.frame())
  }
  refuse_features(
    subjects$model, "interval", "`cure_followup()`",
    "Its tests need exact event times. `plot()` of a fit shows Turnbull's curve."
  )
  spells <- grouped_spells(subjects, subjects$label)
  rows <- lapply(spells, followup_row, level, fitted_background(subjects))
  table <- data.frame(group = names(rows), do.call(rbind, unname(rows)))
  structure(
    table, class = c("cure_followup", "data.frame"), level = level,
    na.action = attr(subjects$model, "na.action")
  )
}

# The fit, with a `label` for each subject's group.
fitted_subjects <- function(fit) {
  check_has_rows(fit$model)
  if (is_relative(fit) && !has_life_table(fit)) {
    abort(
      "Net survival needs each subject's expected survival, which `bhazard` doesn't give.",
      "Fit with `ratetable`, or give `cure_followup()` a formula and the `ratetable`."
    )
  }
  variables <- Filter(function(x) is.null(dim(x)) && length(unique(x)) <= 6, fit_variables(fit))
  counts <- vapply(seq_along(variables), FUN.VALUE = 1L, function(k) {
    length(unique(first_alike(variables[seq_len(k)], nrow(variables))))
  })
  c(fit, list(label = followup_groups(variables[counts <= most_groups])))
}

# The same fields, from the `frame` of a call with a formula.
called_subjects <- function(frame, caller) {
  data <- if (was_given("data", frame)) as_plain_data(frame$data)
  home <- if (inherits(frame$formula, "formula")) environment(frame$formula)
  wanted <- setNames(nm = c("weights", "subset", "rmap", "smr"))
  extras <- lapply(wanted, evaluate_argument, data, home, frame, caller)
  arguments <- list(
    ratetable = frame$ratetable, scale = if (was_given("scale", frame)) frame$scale,
    na.action = as_na_action(
      if (was_given("na.action", frame)) frame$na.action else getOption("na.action")
    )
  )
  arguments <- check_population_arguments(arguments, extras)
  values <- without_nulls(lapply(extras, `[[`, "value"))
  background <- frame_background(arguments, values$rmap, values[["smr"]], data)
  made <- followup_frame(
    frame$formula, data, values[names(values) != "smr"], arguments$na.action, background
  )
  variables <- made$frame[seq_along(term_variables(attr(made$frame, "terms")))[-1]]
  list(
    model = made$frame, data = data, size = made$size, rows = made$rows, arguments = arguments,
    extras = extras, label = followup_groups(variables)
  )
}

followup_frame <- function(formula, data, extras, na_action, background) {
  parsed <- parse_formula(formula, data = data)
  if (is_call_to(parsed$rhs, "|")) {
    abort("The formula of `cure_followup()` has one part.", "Write `Surv(time, status) ~ group`.")
  }
  if (!is.null(attr(parsed$parts$latency, "plain"))) {
    abort(
      "`cure_followup()` takes no `strata()`, `cluster()` or random intercept.",
      "Write the groups as plain variables; each has its own row."
    )
  }
  scope <- list2env(list(Surv = Surv), parent = environment(formula) %||% globalenv())
  terms <- frame_terms(parsed$response, parsed$parts, scope)
  made <- build_frame(terms, data, extras, na_action, background)
  check_followup_times(made$frame)
  made
}

# Rust's checks of the response, so that bad times get the errors that cure_fit() gives.
check_followup_times <- function(frame) {
  parts <- parse_formula(~1)$parts
  spec <- prepare_spec(with_defaults(list(dist = "cox")), parts)
  call_rust(rust_layout, labels = rownames(frame), list(
    spec = native_spec(spec), design = build_design(parts, frame),
    response = native_response(frame), threads = 1
  ))
}

followup_groups <- function(variables) {
  if (length(variables) == 0) {
    return(factor(rep("Everyone", nrow(variables))))
  }
  for (name in names(variables)) {
    x <- variables[[name]]
    if (!is.null(dim(x)) || (is.numeric(x) && length(unique(x)) > most_groups)) {
      abort(
        c(code(name), " is continuous, so it doesn't define groups."),
        "Use `cut()` to make bands, or `factor()` if its values are categories."
      )
    }
  }
  alike <- first_alike(variables, nrow(variables))
  firsts <- unique(alike)
  firsts <- firsts[do.call(order, unname(variables[firsts, , drop = FALSE]))]
  labels <- pattern_labels(variables[firsts, , drop = FALSE])
  factor(match(alike, firsts), labels = make.unique(labels, " #"))
}

followup_row <- function(response, level, background) {
  steps <- risk_table(response)
  exit <- exit_times(response)
  last_event <- if (nrow(steps) > 0) max(steps$time) else NA_real_
  # Rounding must not bring in an event that lies on the open end of the stretch.
  opening <- 2 * last_event - max(exit) + 1e-12 * (max(exit) - last_event)
  late <- sum(steps$events[steps$time > opening])
  n <- sum(response$weight)
  deviance <- cure_deviance(response)
  row <- data.frame(
    n = n, events = sum(steps$events), last_event = last_event, last_time = max(exit),
    on_plateau = sum(response$weight[exit > last_event]), plateau_limits(steps, level),
    late_events = late, p_followup = 0.75^max(late - 1, 0), alpha_n = max(1 - late / n, 0)^n,
    deviance = deviance, p_cure = as.double(lrt_p_value(deviance, list(df = 1, edges = "cure")))
  )
  if (row$events == 0) row[c("p_followup", "alpha_n")] <- NA_real_
  if (!is.null(background)) {
    row <- with_net_survival(row, observed_hazards(response, background), level)
  }
  row$verdict <- followup_verdict(row, 1 - level)
  row
}

with_net_survival <- function(row, sets, level) {
  sets <- sets[sets$time <= well_followed_until(sets), ]
  survival <- observed_survival(sets)
  late <- late_share(sets$time, survival, max(sets$time), cumsum(sets$variance))
  plateau <- survival[nrow(sets)]
  ends <- plateau * exp(c(-1, 1) * level_quantile(level) * sqrt(sum(sets$variance)))
  # Without a clear fall there is no share of it.
  p_value <- if (isTRUE(ends[2] < 1)) pnorm((late$share - ended_share) / late$se) else NA_real_
  row[c("plateau", "lower", "upper", "p_followup")] <- list(plateau, ends[1], ends[2], p_value)
  row[c("on_plateau", "late_events", "alpha_n")] <- NA_real_
  cbind(row, plateau_time = late$end, late_share = late$share)
}

plateau_limits <- function(steps, level) {
  plateau <- prod(1 - steps$hazard)
  if (plateau < 1e-12 || plateau == 1) {
    return(list(plateau = round(plateau), lower = NA_real_, upper = NA_real_))
  }
  ends <- log_log_limits(plateau, sqrt(sum(steps$hazard / (steps$at_risk - steps$events))), level)
  list(plateau = plateau, lower = ends[1], upper = ends[2])
}

# NA if the Weibull can't be fitted: it needs a few distinct event times, and can't use time 0.
cure_deviance <- function(response) {
  response$time <- exit_times(response)
  response$status <- is.finite(response$right)
  response <- response[response$time > 0, ]
  if (length(unique(response$time[response$status])) < 3) {
    return(NA_real_)
  }
  formula <- Surv(time, status) ~ 1
  if (any(response$entry > 0)) formula <- Surv(entry, time, status) ~ 1
  extras <- list(weights = list(value = response$weight))
  if (any(response$bhazard > 0)) extras$bhazard <- list(value = response$bhazard)
  loglik <- function(fixed) {
    arguments <- with_defaults(list(family = "bernoulli", dist = "weibull", fixed = fixed))
    fit <- run_fit(prepare_fit(formula, response, extras, arguments))
    if (fit$status == "failed") NA_real_ else fit$loglik
  }
  # At this intercept the cure fraction is below the precision of a double.
  deviance <- 2 * (loglik(NULL) - loglik(c("incidence_(Intercept)" = 40)))
  ifelse(deviance < 1e-6, 0, deviance)
}

followup_verdict <- function(row, alpha) {
  is_cured <- isTRUE(row$p_cure < alpha)
  if (row$events == 0) {
    "There are no events, so nothing can be said."
  } else if (is.na(row$p_followup)) {
    "Net survival is not clearly below 1, so nothing can be said of its plateau."
  } else if (!is.null(row$late_share) && abs(row$p_followup - 0.5) <= 0.5 - alpha) {
    "Late in follow-up, net survival is too imprecise to say whether it has levelled off."
  } else if (isTRUE(row$on_plateau == 0)) {
    "There is no plateau: the last time is an event. A cure fraction would be an extrapolation."
  } else if (row$plateau == 0) {
    "The curve falls to 0 while few have entered. Start the analysis at a later time."
  } else if (row$p_followup >= alpha) {
    paste(
      "Follow-up may be too short: events may go on after it.",
      if (is_cured) {
        "A Weibull model finds a cured fraction, but that depends on its extrapolation."
      } else {
        "A cure fraction would be an extrapolation."
      }
    )
  } else if (is_cured) {
    "Follow-up looks long enough, and there is evidence of a cured fraction."
  } else if (is.na(row$p_cure)) {
    "Follow-up looks long enough. The Weibull test of a cured fraction can't be fitted."
  } else {
    "Follow-up looks long enough, but there is no clear evidence of a cured fraction."
  }
}

#' @rdname cure_followup
#' @export
print.cure_followup <- function(x, ...) {
  # Picking columns drops the attributes.
  if (is.null(attr(x, "level")) || nrow(x) == 0 || is.null(x$verdict)) {
    return(NextMethod())
  }
  p_value <- function(p) ifelse(!is.na(p) & p < 0.001, "<0.001", decimals(p, 3))
  show <- function(title, columns) {
    cat(title, "\n", sep = "")
    print(`rownames<-`(do.call(cbind, columns), x$group), quote = FALSE, right = TRUE)
  }
  is_net <- !is.null(x$late_share)
  title <- if (is_net) "Pohar Perme's net survival" else "Kaplan-Meier plateau"
  show(paste0(title, ", with ", 100 * attr(x, "level"), "% interval:"), c(
    lapply(x[c("n", "events")], plain_number),
    lapply(x[c(if (is_net) "plateau_time" else "last_event", "last_time")], format, digits = 3),
    lapply(x[c("plateau", "lower", "upper")], decimals, 3)
  ))
  cat("\nA small p_followup means that follow-up is long enough.\n")
  show("A small p_cure means that some are cured.", c(
    if (is_net) list(late_share = decimals(x$late_share, 3)),
    if (!is_net) lapply(x[c("on_plateau", "late_events")], plain_number),
    list(
      p_followup = p_value(x$p_followup), deviance = decimals(x$deviance, 2),
      p_cure = p_value(x$p_cure)
    )
  ))
  dropped <- missing_note(attr(x, "na.action"))
  writeLines(c("", strwrap(paste0(x$group, ": ", x$verdict), exdent = 2), dropped[nzchar(dropped)]))
  invisible(x)
}
