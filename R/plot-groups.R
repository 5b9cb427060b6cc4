# Who a plot's curves are for: groups of the fit's subjects, or the rows of `newdata`.

# A list of `label` (a factor over the rows) and `title`. By default the subjects are grouped by all
# of `names` if that gives few groups, and else by the one that best separates their `scores`.
subject_groups <- function(fit, by, names = fit$variables, scores = NULL, most = most_groups) {
  weights <- row_weights(fit)
  if (!is.null(by)) {
    return(groups_by(by_variables(fit, by), weights, most))
  }
  variables <- Filter(function(x) is.null(dim(x)), fit_variables(fit, names))
  # Curves crowd each other well before the colours run out.
  counts <- 2:(if (most == most_groups) 8 else most)
  # A share of many rows is enough to choose a continuous variable.
  is_cut <- vapply(variables, is_continuous, NA)
  rows <- thinned(length(weights), if (any(is_cut)) 5e4 else Inf)
  grouped <- function(x, is_cut) {
    if (is_cut) as_groups(x[rows], weights[rows]) else as_groups(x)[rows]
  }
  columns <- Filter(function(x) nlevels(x) %in% counts, Map(grouped, variables, is_cut))
  if (length(columns) == length(names) && !any(is_cut) && cross_in_few(columns)) {
    return(cross_groups(columns, length(weights)))
  }
  scored <- function(rows) {
    scores[rows] %||% risk_scores(fit, select_design(fit_design(fit), seq_along(weights)[rows]))
  }
  if (length(columns) == 0) {
    return(cross_groups(list("Fitted value" = as_groups(scored(TRUE), weights)), length(weights)))
  }
  weighted <- weights[rows] * scored(rows)
  separation <- function(x) sum(rowsum(weighted, x)^2 / rowsum(weights[rows], x))
  chosen <- names(which.max(vapply(columns, separation, 1)))
  cross_groups(lapply(variables[chosen], as_groups, weights), length(weights))
}

# The same, from the `values` of the variables in `by`.
groups_by <- function(values, weights, most = most_groups) {
  groups <- cross_groups(lapply(values, as_groups, weights), length(weights))
  remedy <- "Group by fewer variables or levels."
  check_group_count(nlevels(groups$label), "`by` gives", remedy, most)
  groups
}

cross_in_few <- function(columns) {
  length(columns) < 2 || (length(columns) <= 3 && nlevels(interaction(columns, drop = TRUE)) <= 6)
}

# The fitted survival at a time by which most of the events have come.
risk_scores <- function(fit, design = fit_design(fit), time = late_time(fit)) {
  predict_design(fit, design, "survival", time)$estimate
}

late_time <- function(fit) {
  ends <- response_table(fit$model)$right
  quantile(ends[is.finite(ends)], 0.75, names = FALSE)
}

check_group_count <- function(count, source, remedy, most = most_groups) {
  if (count > most) {
    abort(c(source, " ", counted(count, "group"), ", and this plot can show ", most, "."), remedy)
  }
}

by_variables <- function(fit, by) fitted_values_of(fit, by, "by")

is_continuous <- function(x) {
  has_many <- function(x) length(unique(x[!is.na(x)])) > 6
  !is.factor(x) && is.numeric(unclass(x)) && (has_many(utils::head(x, 100)) || has_many(x))
}

# A factor. A continuous variable is cut at its weighted tertiles.
as_groups <- function(x, weights) {
  if (is_continuous(x)) {
    known <- which(!is.na(x))
    cuts <- unique(weighted_quantile(as.double(x[known]), weights[known], c(1, 2) / 3))
    if (all(cuts == max(as.double(x[known])))) cuts <- max(setdiff(as.double(x[known]), cuts))
    part <- findInterval(as.double(x), cuts, left.open = TRUE)
    labels <- vapply(split(x, part), range_label, "")
    codes <- match(part, as.integer(names(labels)))
    x <- structure(codes, levels = make.unique(labels, " #"), class = "factor")
  } else {
    x <- factor(x)
  }
  if (anyNA(x)) addNA(x) else x
}

range_label <- function(x) {
  ends <- range(x)
  if (is.numeric(x)) ends <- ifelse(abs(ends) < 100, signif(ends, 3), round(ends))
  paste(unique(vapply(seq_along(ends), function(i) format(ends[i]), "")), collapse = " to ")
}

cross_groups <- function(columns, rows) {
  if (length(columns) == 0) {
    return(list(label = factor(rep("Everyone", rows))))
  }
  alike <- first_alike(lapply(columns, as.integer), rows)
  firsts <- unique(alike)
  firsts <- firsts[do.call(order, lapply(unname(columns), function(x) as.integer(x)[firsts]))]
  labels <- do.call(paste, c(lapply(unname(columns), `[`, firsts), sep = ", "))
  list(
    label = structure(match(alike, firsts), levels = make.unique(labels, " #"), class = "factor"),
    title = paste(names(columns), collapse = ", ")
  )
}

# For each group, the `design` and `weights` to average over. An all-cause `request` adds their
# backgrounds.
group_members <- function(fit, label, weights = row_weights(fit), most = 1000, request = NULL) {
  people <- whole_population(fit, NULL, request)
  design <- people$design
  places <- people$places
  time <- late_time(fit)
  lapply(split(seq_along(label), label), function(rows) {
    distinct <- function(rows, weights) {
      apart <- floored_places(fit, lapply(places, `[`, rows))
      distinct_design(select_design(design, rows), weights, apart)
    }
    weights <- weights[rows]
    is_many <- function(patterns, rows) {
      (if (is.null(places)) patterns$design$rows else length(rows)) > most
    }
    few <- if (length(rows) > 100 * most) rows[spread_sample(weights, 50 * most)]
    if (!is.null(few) && is_many(distinct(few, rep(1, length(few))), few)) {
      rows <- few
      weights <- rep(1, length(few))
    }
    patterns <- distinct(rows, weights)
    if (is_many(patterns, rows)) {
      # Members evenly spaced in risk give the same curve to the eye, in a fraction of the time.
      ages <- places$age[rows] %||% rows
      sorted <- order(risk_scores(fit, patterns$design, time)[patterns$pattern], ages)
      rows <- rows[sorted][weighted_quantile(seq_along(sorted), weights[sorted], ppoints(most))]
      weights <- rep(1, most)
      patterns <- distinct(rows, weights)
    }
    if (!is.null(places)) {
      chosen <- lapply(places, `[`, rows)
      patterns$design <- with_request(patterns$design, request, chosen, patterns$pattern, weights)
    }
    patterns[c("design", "weights")]
  })
}

# Positions in proportion to `weights`. Steps of the golden ratio fall in with no pattern of rows.
spread_sample <- function(weights, size) {
  weighted_quantile(seq_along(weights), weights, sort((seq_len(size) * (sqrt(5) - 1) / 2) %% 1))
}

# Weights that recover the population from which late entrants were drawn: the frail are less
# likely to have survived to enter.
entry_weights <- function(fit, request = NULL) {
  if (!"entry" %in% data_features(fit$model)) {
    return(row_weights(fit))
  }
  entry <- response_table(fit$model)$entry
  missed <- paired_prediction(fit, fit_design(fit), "cumhaz", entry, entry > 0)
  if (!is.null(request$population) && any(entry > 0)) {
    places <- cohort_places(fit, request, NULL)
    backgrounds <- pooled_backgrounds(request$population, places, max(entry), seq_along(entry))
    missed <- missed - log(expected_values(backgrounds, "survival", entry, paired = TRUE))
  }
  row_weights(fit) * exp(missed - max(missed))
}

# Each row of a complete_design() as a group of one, labelled by the variables that vary.
newdata_members <- function(rows, most = most_groups) {
  count <- rows$design$rows
  check_group_count(count, "`newdata` gives", "Use fewer rows, or `predict()`.", most)
  shown <- Filter(function(x) is.null(dim(x)), rows$variables)
  if (count > 1) shown <- Filter(function(x) length(unique(x)) > 1, shown)
  labels <- if (length(shown) > 0) pattern_labels(shown) else paste("Row", seq_len(count))
  member <- function(row) list(design = select_design(rows$design, row), weights = 1)
  setNames(lapply(seq_len(count), member), make.unique(labels, " #"))
}
