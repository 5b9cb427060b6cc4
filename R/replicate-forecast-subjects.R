# Whom a forecast is for: those who are at risk now, and those like whom new subjects are drawn.
#
# Each set has a `design`, and for each row its `amounts`, the `counts` of subjects that it stands
# for, the `terms` from now at which their risk ends, and its position among the `subgroups`.

# The sets `current` and `entrants`, either of which may be NULL, and the table of `subgroups`.
forecast_subjects <- function(fit, asked) {
  newdata <- asked$newdata
  request <- forecast_request(fit, asked)
  if (is.null(newdata) && !holds_data(fit)) {
    abort("This object holds no data, so it doesn't know who is at risk.", "Give `newdata`.")
  }
  if (is.null(request[["id"]])) {
    warn_of_new_episodes(fit, newdata, "Give `id`, so that each subject follows its own path.")
  }
  people <- whole_population(fit, newdata, request[c("id", "population")])
  value_of <- function(name) request_numbers(fit, request, name, people, newdata)
  count <- nrow(people$variables)
  response <- if (is.null(newdata)) waiting_response(fit)
  counts <- people_weights(fit, newdata)[people[["index"]] %||% seq_len(count)]
  given <- value_of("given") %||% response$left %||% from_the_start(fit, newdata, count)
  each <- list(
    until = value_of("until") %||% rep(Inf, count), weights = value_of("weights") %||% rep(1, count)
  )
  at_risk <- which(counts > 0 & (response$right %||% Inf) == Inf)
  like <- if (length(asked$accrual) > 0) which(counts > 0)
  if (length(c(at_risk, like)) == 0) {
    abort(
      "None of the fit's subjects is censored, so nobody is at risk.",
      "Give `newdata` or `accrual`."
    )
  }
  subgroups <- subgroups_of(fit, people, newdata, asked$within, "closing")
  used <- used_subgroups(subgroups, like %||% at_risk)
  index <- replace(integer(count), like %||% at_risk, used$index)
  design <- with_forecast_effects(people$design, fit, people, newdata)
  subjects <- function(rows, given, counts) {
    for (name in names(each)) refuse_missing(each[[name]][rows], name, rows)
    refuse_missing(given, "given", rows)
    chosen <- if (length(rows) < count) select_design(design, rows) else design
    chosen$marks$given <- given
    places <- if (!is.null(people$places)) lapply(people$places, `[`, rows)
    list(
      design = chosen, places = aged_places(places, request, given), amounts = each$weights[rows],
      counts = as.double(counts), terms = pmax(each$until[rows] - (given %||% 0), 0),
      subgroups = as.double(index[rows])
    )
  }
  list(
    current = if (length(at_risk) > 0) subjects(at_risk, given[at_risk], counts[at_risk]),
    entrants = if (length(like) > 0) subjects(like, NULL, counts[like] / sum(counts[like])),
    subgroups = used$table, request = request
  )
}

# Only a fit with a factor status knows who is still in the first state.
waiting_response <- function(fit) {
  if (is_system(fit) && is.null(fit$model[["(cause)"]])) {
    abort(
      "Separate fits don't say who is still in the first state.",
      "Give those subjects as `newdata`, with their times as `given`."
    )
  }
  response_table(fit$model)
}

with_entries <- function(design, system) {
  replace(design, "mix", list(as.double(seq_len(system$graph$count) == system$state)))
}

# The events of a relative-survival fit are all the deaths.
forecast_request <- function(fit, asked) {
  if (is_relative(fit) && !has_life_table(fit)) {
    abort(
      "A forecast counts all deaths, and `bhazard` doesn't give the background after exit.",
      "Fit with `ratetable`."
    )
  }
  fit$is_all_cause <- NULL
  type <- if (is_relative(fit) && !is_system(fit)) "all_cause_survival" else "risk"
  prediction_request(fit, type, asked$horizon, NULL, asked$options)
}

from_the_start <- function(fit, newdata, count) {
  outcomes <- if (is_fitted(fit)) all.vars(fit$formula[[2]])
  if (length(outcomes) > 0 && all(outcomes %in% names(newdata))) {
    inform(
      "With no `given`, the rows of `newdata` are taken to be at risk from time 0.",
      "For subjects who are already being followed, give their times as `given`.",
      "curefit_message_given"
    )
  }
  numeric(count)
}

# The subjects of one group share its random intercepts. Those of a group that the fit has not seen
# have their own normal law. Rows with no group are each in a new one.
with_forecast_effects <- function(design, fit, people, newdata) {
  expression <- if (is_mixed(fit) && !is_system(fit)) part_special(fit$parts, "group")
  if (is.null(expression) ||
        (!is.null(newdata) && !all(all.vars(expression) %in% names(newdata)))) {
    return(design)
  }
  known <- if (is_fitted(fit)) kept_effects(fit)
  labels <- if (is.null(newdata)) label_column(fit, "group") else new_groups(fit, newdata)
  labels <- as.character(labels)[people[["index"]] %||% seq_along(labels)]
  refuse_missing(labels, deparse1(expression))
  levels <- union(known$levels, labels)
  unseen <- c(0, 0, diag(2), numeric(2 * length(native_estimate(fit)$values %||% fit$coefficients)))
  design$effects <- c(known$standard, rep(unseen, length(levels) - length(known$levels)))
  design$marks$group <- as.double(match(labels, levels))
  design
}

# The subjects as Rust takes them, with their backgrounds.
native_subjects <- function(subjects, request) {
  if (!is.null(subjects)) {
    subjects$design <- with_request(subjects$design, request, subjects$places)
    subjects$given <- subjects$design$marks$given %||% numeric(subjects$design$rows)
    subjects$design$marks$given <- NULL
    subjects[names(subjects) != "places"]
  }
}

# About `most` rows that stand for all the subjects, to carry the error of the estimate. In each
# subgroup the subjects are put in order of risk, and cut into cells with equal total amounts. A
# cell has the covariates of its middle subject, and the count and amount that keep the sum of its
# amounts and that of their squares.
representatives <- function(subjects, fit, horizon, most) {
  size <- length(subjects$amounts)
  if (size <= most) {
    return(subjects)
  }
  mass <- subjects$counts * subjects$amounts
  group <- subjects$design$marks$group
  stratum <- subjects$subgroups
  if (!is.null(group)) stratum <- first_alike(list(stratum, group), size)
  design <- if (is_system(fit)) with_entries(subjects$design, fit) else subjects$design
  type <- if (is_system(fit)) "entered" else "risk"
  risk <- predict_design(fit, design, type, pmin(subjects$terms, horizon), paired = TRUE)
  sorted <- order(stratum, risk$estimate)
  stratum <- cumsum(c(TRUE, diff(stratum[sorted]) != 0))
  mass <- mass[sorted]
  totals <- run_totals(mass, cumsum(tabulate(stratum)))
  cells <- pmax(
    ceiling(most * tabulate(stratum) / size), min(20, ceiling(2 * most / length(totals)))
  )
  width <- (pmax(totals, 1e-300) / cells)[stratum]
  reached <- cumsum(mass) - c(0, cumsum(totals))[stratum]
  is_alone <- mass >= width
  is_first <- c(TRUE, diff(stratum) != 0 | diff(floor((reached - mass / 2) / width)) != 0) |
    is_alone | c(FALSE, is_alone[-size])
  sums <- rowsum(cbind(mass, mass * subjects$amounts[sorted]), cumsum(is_first), reorder = FALSE)
  middle <- findInterval(cumsum(sums[, 1]) - sums[, 1] / 2, cumsum(mass)) + 1
  rows <- sorted[pmin(pmax(middle, which(is_first)), c(which(is_first)[-1] - 1, size))]
  list(
    design = select_design(subjects$design, rows),
    places = if (!is.null(subjects$places)) lapply(subjects$places, `[`, rows),
    amounts = unname(sums[, 2] / pmax(sums[, 1], 1e-300)),
    counts = unname(signif(sums[, 1]^2 / pmax(sums[, 2], 1e-300), 12)),
    terms = subjects$terms[rows], subgroups = subjects$subgroups[rows]
  )
}

# The sums of consecutive runs of values, which have these `ends`.
run_totals <- function(values, ends) diff(c(0, cumsum(values)[ends]))

warn_of_forecast_clusters <- function(fit) {
  if (is_system(fit) && any(vapply(fit$members, function(member) is_mixed(member$fit), NA))) {
    warn(
      "This forecast of several events treats every subject as one of a new group.",
      "Its limits are then too narrow. To use the groups, forecast one event.",
      "curefit_warning_clusters"
    )
  }
  if (is_fitted(fit) && is_clustered(fit)) {
    warn(
      c("The limits allow for clusters in the estimate, but take the future events to be ",
        "independent. If those of one cluster tend to come together, the limits are too narrow."),
      "To allow for that, fit a random intercept such as `(1 | <group>)`.",
      "curefit_warning_clusters"
    )
  }
}

warn_of_forecast <- function(fit, subjects, asked) {
  warn_of_forecast_clusters(fit)
  if (!holds_data(fit) || !(is_cox(fit) || is_cure_spline(fit))) {
    return(invisible())
  }
  ends <- function(set) (set$design$marks$given %||% 0) + pmin(set$terms, asked$horizon)
  reach <- max(ends(subjects$current), ends(subjects$entrants))
  share <- function() late_fall(fit, response_table(fit$model))$share
  if (reach > follow_up(fit) && (is_ordinary(fit) || isTRUE(share() > ended_share / 2))) {
    warn(
      c("This baseline has no events after follow-up, but the observed curve is still falling. ",
        "So the forecast has too few."),
      "To extrapolate, fit a parametric baseline or `dist = \"spline\"`.",
      "curefit_warning_extrapolation"
    )
  }
}
