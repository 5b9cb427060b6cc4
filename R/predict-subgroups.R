# Subjects grouped by what they are, and reweighted to a standard population.

# The values of what an `argument` such as `by` names, in the `rows` of `data`: a list of vectors.
grouping_values <- function(fit, named, argument, data, size, rows = NULL) {
  expressions <- grouping_expressions(named, argument)
  env <- environment(named) %||% environment(fit$terms)
  values <- lapply(expressions, function(expression) {
    label <- deparse1(expression)
    value <- tryCatch(eval(expression, data, env), error = function(e) {
      abort(
        c(code(label), " in ", code(argument), " can't be evaluated: ", conditionMessage(e), "."),
        c(did_you_mean(label, c(names(data), fit$variables)),
          if (is.null(fit[["data"]])) "The fit was given no `data`, so it has no other columns.")
      )
    })
    if (!is.atomic(value) || NCOL(value) != 1 || length(value) != size) {
      abort(c(
        code(label), " in ", code(argument), " must have one value for each of the ", size, " rows."
      ))
    }
    if (is.null(rows)) value else value[rows]
  })
  setNames(values, vapply(expressions, deparse1, ""))
}

grouping_expressions <- function(named, argument) {
  if (is.character(named) && !anyNA(named) && all(nzchar(named))) {
    return(lapply(named, as.name))
  }
  if (!inherits(named, "formula") || length(named) != 2 || "." %in% all.vars(named)) {
    abort(
      c(code(argument), " must be names of variables, or a one-sided formula."),
      c("For example: `", argument, " = ~ <column>`.")
    )
  }
  term_variables(terms(named))
}

# The same for the fit's own subjects.
fitted_values_of <- function(fit, named, argument) {
  data <- c(fit$data, as.list(environment(fit$terms)))
  grouping_values(fit, named, argument, data, fit$size, fit$rows)
}

# The same for a whole_population(). A subject with episodes has the values of its first
# (`"index"`) or of its last (`"closing"`).
subject_values <- function(fit, people, newdata, named, argument, episode = "index") {
  if (is.null(newdata)) {
    check_has_rows(fit[["model"]])
    if (episode == "closing") fit["rows"] <- list(closing_rows(fit))
    return(fitted_values_of(fit, named, argument))
  }
  grouping_values(fit, named, argument, newdata, nrow(newdata), people[[episode]])
}

# A `table` of the distinct values in order, and the `index` of each subject's row in it.
as_subgroups <- function(values, count) {
  first <- first_alike(values, count)
  rows <- unique(first)
  if (length(rows) > limits$coefficients) {
    abort(
      c("`within` gives ", counted(length(rows), "subgroup"), ", and the limit is ",
        plain_number(limits$coefficients), "."),
      "Use `cut()` to make bands of a continuous variable."
    )
  }
  if (length(values) > 0) rows <- rows[do.call(order, unname(lapply(values, `[`, rows)))]
  list(table = take_rows(values, rows), index = match(first, rows))
}

subgroups_of <- function(fit, people, newdata, within, ...) {
  values <- if (!is.null(within)) subject_values(fit, people, newdata, within, "within", ...)
  as_subgroups(as.list(values), nrow(people$variables))
}

# Only the subgroups that these subjects are in.
used_subgroups <- function(subgroups, subjects) {
  index <- subgroups$index[subjects]
  used <- which(tabulate(index, nrow(subgroups$table)) > 0)
  list(table = take_rows(subgroups$table, used), index = match(index, used))
}

# Text by which the subgroups of different fits can be matched.
subgroup_keys <- function(table) {
  do.call(paste, c(list(character(nrow(table))), unname(lapply(table, as.character)), sep = "\r"))
}

# The `table` once for each subgroup in turn, from one such table for each.
stacked_by_subgroup <- function(tables, subgroups) {
  if (length(subgroups) == 0) {
    return(tables[[1]])
  }
  for (name in intersect(names(subgroups), names(tables[[1]]))) {
    abort(
      c(code(name), " is in both `by` and `within`."),
      c("To group by what it was before `by` sets it, write `within = ~ I(", name, ")`.")
    )
  }
  stacked <- do.call(rbind, c(tables, make.row.names = FALSE))
  labels <- take_rows(subgroups, rep(seq_along(tables), vapply(tables, nrow, 1L)))
  new_table(c(labels, stacked), nrow(stacked))
}

# The subjects' weights, changed so that each subgroup has the shares of the `standard`.
standard_weights <- function(weights, standard, values_of, subgroups) {
  if (is.null(standard)) {
    return(weights)
  }
  if (!has_distinct_names(standard) || length(standard) == 0) {
    abort(
      "`standard` must be a list with the shares of each variable's levels, under its name.",
      "For example: `list(<column> = c(0.2, 0.3, 0.5))`."
    )
  }
  variables <- Map(standard_levels, values_of(names(standard)), standard, names(standard))
  counts <- c(lengths(lapply(variables, `[[`, "shares")), nrow(subgroups$table))
  check_prediction_size(prod(counts), 1)
  places <- do.call(cbind, c(lapply(variables, `[[`, "index"), list(subgroups$index)))
  cell <- drop((places - 1) %*% cumprod(c(1, counts))[seq_along(counts)]) + 1
  totals <- c(tapply(weights, factor(cell, seq_len(prod(counts))), sum, default = 0))
  shares <- rep_len(c(Reduce(outer, lapply(variables, `[[`, "shares"))), length(totals))
  is_present <- tabulate(subgroups$index[weights > 0], nrow(subgroups$table)) > 0
  is_wanted <- shares > 0 & rep(is_present, each = length(totals) / length(is_present))
  for (empty in which(totals == 0 & is_wanted)) {
    place <- arrayInd(empty, counts)
    levels <- Map(function(one, k) names(one$shares)[k], variables, place[-length(place)])
    abort(
      c("Nobody has ", pattern_labels(c(levels, take_rows(subgroups$table, place[length(place)]))),
        ", so `standard` can't give that its share."),
      "Use wider groups, or give that level a share of 0."
    )
  }
  ifelse(weights > 0, weights * (shares / totals)[cell], 0)
}

# The `shares` of a variable's levels, which add up to 1, and the `index` of each subject's level.
standard_levels <- function(values, shares, name) {
  levels <- levels(as.factor(values))
  if (length(shares) != length(levels)) levels <- levels(factor(values))
  is_valid <- is_numbers(shares) && all(is.finite(shares) & shares >= 0) && sum(shares) > 0
  if (!is_valid || (is.null(names(shares)) && length(shares) != length(levels))) {
    abort(
      c("`standard` must give ", code(name), " a share, 0 or more, for each of its ",
        counted(length(levels), "level"), "."),
      c("They are ", quoted(levels), ".")
    )
  }
  shares <- setNames(as.double(shares) / sum(shares), names(shares) %||% levels)
  index <- match(as.character(values), names(shares))
  if (anyNA(index) || anyDuplicated(names(shares))) {
    abort(
      c("`standard` must name each level of ", code(name), " once, and that must have no `NA`."),
      c("Its values are ", quoted(unique(values)), ".")
    )
  }
  list(shares = shares, index = index)
}

# Those of the model's `variables` that `within` names, or that say nearly the same as one of its
# own does, as age does of an age group.
related_variables <- function(variables, subgroups, within) {
  if (is.null(within)) {
    return(NULL)
  }
  named <- unlist(lapply(grouping_expressions(within, "within"), all.vars))
  rows <- thinned(nrow(variables), 2000)
  labels <- take_rows(subgroups$table, subgroups$index[rows])
  is_related <- function(values) {
    is.null(dim(values)) && any(vapply(labels, FUN.VALUE = NA, function(label) {
      is_in_step(label, xtfrm(as_comparable(values[rows]))) ||
        is_in_step(values[rows], xtfrm(as_comparable(label)))
    }))
  }
  union(intersect(named, names(variables)), names(Filter(is_related, variables)))
}

as_comparable <- function(values) if (is.character(values)) factor(values) else values

# Whether the subjects' order by `values` is nearly their order by `place`, as far as ties allow.
is_in_step <- function(values, place) {
  if (length(values) != length(place) || length(place) < 3) {
    return(FALSE)
  }
  rows <- thinned(length(place), 5000)
  rows <- rows[!is.na(values[rows]) & !is.na(place[rows])]
  ranks <- rank(place[rows])
  order <- rank(if (is.numeric(values)) values[rows] else ave(ranks, values[rows]))
  tie <- suppressWarnings(abs(cor(order, ranks)) / cor(sort(order), sort(ranks)))
  isTRUE(tie > 0.95) && length(rows) >= 10
}
