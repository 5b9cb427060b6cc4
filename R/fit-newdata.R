# New subjects with their outcomes, on which to judge a fit.

# Their `design`, the `frame` of their response, their `index` in `newdata`, and the response of any
# `episodes`.
new_subjects <- function(fit, newdata, what, has_groups = is_mixed(fit)) {
  check_has_rows(fit$model)
  if (nrow(newdata) == 0) abort("`newdata` has no rows.")
  rows <- new_design(fit, newdata)
  frame <- new_response(fit, newdata)
  if (has_groups) frame[["(group)"]] <- new_groups(fit, newdata)
  kept <- intersect(rows$complete, which(complete_rows(frame)))
  id <- frame[["(id)"]]
  if (!is.null(id)) kept <- kept[!id[kept] %in% id[!seq_along(id) %in% kept]]
  if (length(kept) == 0) abort("Each row of `newdata` has a missing value.")
  if (length(kept) < nrow(newdata)) {
    warn(c(what, " leaves out ", in_rows(seq_len(nrow(newdata))[-kept]),
           " of `newdata`, for missing values."))
  }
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
  list(design = subjects, frame = made$frame, index = kept[firsts], episodes = found$frame[[1]])
}

# The response of new rows, with their weights and background hazards, as in a model frame.
new_response <- function(fit, newdata) {
  scope <- environment(fit$terms)
  check_own_columns(fit, fit$formula[[2]], scope, newdata, "the response")
  terms <- frame_terms(fit$formula[[2]], list(), scope)
  frame <- evaluate_frame(terms, newdata)
  check_response(frame[[1]], terms)
  for (name in c("weights", "bhazard", "id")) {
    extra <- fit$extras[[name]]
    if (is.null(extra$expression)) next
    check_own_columns(fit, extra$expression, extra$scope, newdata, code(name))
    values <- evaluate_extra(extra$expression, name, newdata, list(extra$scope))$value
    frame <- with_extras(frame, setNames(list(values), name))
  }
  population <- remembered_population(fit)
  if (!is.null(population$table)) {
    places <- new_places(fit, population, newdata)
    frame[["(bhazard)"]] <- response_rates(population, places, response_table(frame))
  } else if (is_relative(fit)) {
    check_takes_bhazard(frame)
  }
  check_not_negative(frame)
  frame
}
