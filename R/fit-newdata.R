# New subjects with their outcomes, on which to judge a fit.

# Their `design`, the `frame` of their response and their `index` in `newdata`. With episodes, also
# the response of those `episodes`, their rows (`kept`) and the `id` of each row.
new_subjects <- function(fit, newdata, what, has_groups = is_mixed(fit)) {
  if (nrow(newdata) == 0) abort("`newdata` has no rows.")
  rows <- new_design(fit, newdata)
  frame <- new_response(fit, newdata)
  if (has_groups) frame[["(group)"]] <- new_groups(fit, newdata)
  kept <- intersect(rows$complete, which(complete_rows(frame)))
  id <- frame[["(id)"]]
  if (!is.null(id)) kept <- kept[!id[kept] %in% id[!seq_along(id) %in% kept]]
  if (length(kept) == 0) abort("Each row of `newdata` has a missing value.")
  if (length(kept) < nrow(newdata)) warn_of_dropped_rows(what, seq_len(nrow(newdata))[-kept])
  frame <- frame[kept, , drop = FALSE]
  response <- response_table(frame)
  negative <- kept[response$left < 0 | response$entry < 0 | response$right < 0]
  if (length(negative) > 0) abort(c("`newdata` has a negative time in ", in_rows(negative), "."))
  design <- select_design(rows$design, match(kept, rows$complete))
  if (has_groups) design$marks$group <- as.double(frame[["(group)"]])
  if (is.null(id)) {
    return(list(design = design, frame = frame, index = kept))
  }
  id <- id[kept]
  check_constant(take_rows(constant_columns(fit, rows$variables), kept), match(id, id), id)
  made <- fold_episodes(list(frame = with_whole_subjects(frame), size = nrow(frame)), fit$parts)
  firsts <- made$rows %||% seq_len(design$rows)
  subjects <- select_design(design, firsts)
  found <- made$episodes
  if (!is.null(found)) subjects <- with_paths(subjects, select_design(design, found$rows), found)
  list(
    design = subjects, frame = made$frame, index = kept[firsts], episodes = found$frame[[1]],
    kept = kept, id = id
  )
}

warn_of_dropped_rows <- function(what, rows) {
  warn(c(what, " leaves out ", in_rows(rows), " of `newdata`, for missing values."))
}

# The response of new rows, with their weights and background hazards, as in a model frame.
new_response <- function(fit, newdata) {
  frame <- new_outcomes(fit, newdata)
  for (name in c("weights", "bhazard", "id")) {
    extra <- row_argument(fit, name)
    if (is.null(extra$expression)) next
    check_new_columns(fit, extra$expression, extra$scope, newdata, code(name))
    # Labels need only tell the new subjects apart.
    values <- new_values(if (name != "id") fit, extra$expression, name, newdata, extra$scope)
    frame <- with_extras(frame, setNames(list(values), name))
  }
  population <- remembered_population(fit)
  if (!is.null(population$table)) {
    places <- new_places(fit, population, newdata)
    response <- response_table(frame)
    places <- subject_places(population, places, frame[["(id)"]], response$entry)
    frame[["(bhazard)"]] <- response_rates(population, places, likelihood_response(fit, response))
  } else if (is_relative(fit)) {
    check_takes_bhazard(frame)
  }
  check_not_negative(frame)
  frame
}

# A model frame of the response alone, in the fit's unit of time and with its coding of the status.
new_outcomes <- function(fit, newdata) {
  scope <- environment(fit$terms)
  response <- if (is_fitted(fit)) fit$formula[[2]] else written_response(fit, newdata)
  check_new_columns(fit, response, scope, newdata, "the response")
  newdata <- in_fitted_coding(fit, response, scope, newdata)
  if (holds_data(fit)) response <- freeze_summaries(response, fit)
  if (is.null(scope$Surv)) scope <- list2env(list(Surv = Surv), parent = scope)
  terms <- frame_terms(response, list(), scope)
  frame <- evaluate_frame(terms, newdata)
  check_response(frame[[1]], terms)
  written <- surv_arguments(response)
  for (piece in written %||% list(response)) check_new_rowwise(piece, fit, scope, newdata)
  surv <- unclass(frame[[1]])
  times <- seq_len(ncol(surv) - 1)
  days <- response_scale(frame)
  if (!is.null(days)) {
    unit <- in_response_unit(as.difftime(days, units = "days"), fit, deparse1(response))
    surv[, times] <- surv[, times] * unit
  }
  if (attr(surv, "type") != "interval" && is_all_ones(fit, newdata)) {
    surv[, -times] <- 0 * surv[, -times]
  }
  frame[[1]] <- `class<-`(surv, "Surv")
  frame
}

# A written model's own response, or else the one that its simulated data would have.
written_response <- function(model, newdata) {
  is_delayed <- "entry" %in% setdiff(names(newdata), model$variables)
  model[["response"]] %||%
    if (is_delayed) quote(Surv(entry, time, status)) else quote(Surv(time, status))
}

has_status_codes <- function(fit, data, codes) {
  written <- if (is_fitted(fit)) surv_arguments(fit$formula[[2]])
  values <- try_or_null(
    eval(written[["event"]] %||% written[["time2"]], data, environment(fit$terms))
  )
  is.numeric(values) && setequal(values[!is.na(values)], codes)
}

# Whether the fit's status was coded 1 and 2, and the new one is 1 throughout. Surv() would read
# those as events.
is_all_ones <- function(fit, newdata) {
  has_status_codes(fit, newdata, 1) &&
    (fit[["digest"]]$is_coded_1_2 %||% has_status_codes(fit, fit$data, 1:2))
}
