# What a fit knows of how its subjects were observed, besides censoring: their visits, and the
# deaths of the general population.

# Each row's `anchors` and `gaps`, and any `shared` visits, as Rust takes them; or NULL. A row's own
# interval gives its visits. One that has none borrows the gap of another.
fit_visits <- function(fit) {
  if (!holds_data(fit) || !"interval" %in% data_features(fit$model)) {
    return(NULL)
  }
  response <- response_table(fit$model)
  gaps <- response$right - response$left
  anchors <- exit_times(response)
  is_first <- response$left == 0 & is.finite(gaps) & gaps > 0
  has_gap <- is.finite(gaps) & !is_first
  if (!any(has_gap)) {
    return(list(anchors = anchors, gaps = gaps + Inf))
  }
  # In order of time, so that the choice depends neither on the rows' order nor on their weights.
  borrowed <- function(values, lenders) {
    lenders <- which(lenders)[order(anchors[lenders], values[lenders])]
    shares <- (match(anchors, sort(unique(anchors))) * (sqrt(5) - 1) / 2) %% 1
    weighted_quantile(values[lenders], response$weight[lenders], shares)
  }
  lent <- borrowed(gaps, has_gap)
  gaps <- ifelse(has_gap, gaps, ifelse(is_first & lent > 0, pmax(gaps, lent), lent))
  if (all(gaps == 0) && any(is_first)) {
    # Times are exact, but for those below a limit of detection.
    limits <- pmin(borrowed(anchors, is_first), anchors)
    return(list(anchors = ifelse(is_first, anchors, limits), gaps = gaps))
  }
  anchors[gaps == 0 & !is_first] <- 0
  list(anchors = anchors, gaps = gaps, shared = shared_visits(response))
}

# The times of the visits if everyone had the same ones, or else NULL.
shared_visits <- function(response) {
  seen <- response[is.finite(response$right) & response$right > response$left, ]
  times <- sort(unique(c(0, seen$left, seen$right)))
  is_next <- match(seen$right, times) == match(seen$left, times) + 1
  count <- if (are_counts(seen$weight)) sum(seen$weight) else nrow(seen)
  if (all(is_next) && count >= 2 * length(times)) {
    later <- times[length(times)] + diff(utils::tail(times, 2)) * 1:1000
    c(times[-1], later[later <= max(exit_times(response))])
  }
}

# New subjects take the visits of the fit's own, in turn.
population_visits <- function(object, population) {
  visits <- fit_visits(object)
  if (!is.null(visits)) {
    rows <- population[["rows"]] %||% rep_len(person_rows(object), population$design$rows)
    visits[c("anchors", "gaps")] <- lapply(visits[c("anchors", "gaps")], `[`, rows)
  }
  visits
}

# The general population's hazard for each of a fit's own `rows`.
simulated_background <- function(fit) {
  population <- remembered_population(fit)
  replace(population, "smr", population$smr * scenario_smr(fit))
}

population_mortality <- function(fit, rows) {
  if (has_life_table(fit)) {
    population <- simulated_background(fit)
    personal_pieces(population, lapply(fitted_places(fit, population), `[`, rows), length(rows))
  }
}

# The variables that place a fit's subjects in its life table, and those that give their `smr`.
placing_variables <- function(fit) {
  population <- remembered_population(fit)
  written <- Filter(Negate(is.null), population[c("rmap", "smr_column")])
  variables <- lapply(written, function(x) rowwise_variables(fit, x$expression, x$scope))
  union(dimension_columns(population$table, names(fit$data)), unlist(variables))
}

refuse_plain_background <- function(fit, what, remedy = NULL) {
  if (is_relative(fit) && !has_life_table(fit)) {
    abort(
      c(what, " can't draw background deaths from `bhazard`, which is the hazard at exit alone."),
      c("Fit with `ratetable`. ", remedy)
    )
  }
}
