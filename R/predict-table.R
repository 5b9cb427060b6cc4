# From a plan's values to its table.

value_columns <- c("estimate", "se", "lower", "upper", "is_profile")

planned_table <- function(plan, values) {
  table <- labelled(prediction_table(plan$rows, plan$axis, values), plan)
  if (is.null(plan$contrast)) table else table[-1]
}

prediction_table <- function(rows, axis, values) {
  count <- nrow(rows$variables)
  is_single <- length(axis$at) == 1
  row <- if (is_single) seq_len(count) else rep.int(seq_len(count), rep.int(length(axis$at), count))
  table <- list(.row = rows[["index"]][row] %||% row)
  table$.id <- rows[["id"]][row]
  table <- c(table, if (is_single) rows$variables else take_rows(rows$variables, row))
  if (!is.null(axis$column)) table[[axis$column]] <- rep(axis$at, count)
  table[names(axis$labels)] <- lapply(axis$labels, rep, count)
  if (length(rows$complete) < count) values <- lapply(values, `[`, value_positions(rows, axis))
  table[paste0(".", names(values))] <- values
  new_table(table, length(row))
}

# For each row of the table, its position among the values, or NA if the row is incomplete.
value_positions <- function(rows, axis) {
  group <- match(seq_len(nrow(rows$variables)), rows$complete)
  c(outer(seq_along(axis$at), (group - 1) * length(axis$at), `+`))
}

without_limits <- function(estimate) {
  unknown <- rep(NA_real_, length(estimate))
  setNames(list(estimate, unknown, unknown, unknown, logical(length(estimate))), value_columns)
}

# The value columns of a table, under their plain names.
table_values <- function(table) setNames(.subset(table, paste0(".", value_columns)), value_columns)

with_values <- function(table, values) {
  table[paste0(".", names(values))] <- values
  table
}

# What a verb returns.
shown_table <- function(table) new_table(.subset(table, names(table) != ".is_profile"), nrow(table))

# One column of several tables, as the columns of a matrix.
side_by_side <- function(tables, column) {
  matrix(as.double(unlist(lapply(tables, `[[`, column))), ncol = length(tables))
}

# The columns that say what a row is for come before those that say what is predicted.
joined_names <- function(tables) {
  names <- unique(unlist(lapply(tables, names)))
  last <- c(
    ".contrast", ".time", ".p", ".state", paste0(".", value_columns), ".held", ".type", ".discount",
    ".p.value"
  )
  if (length(names) == length(tables[[1]])) {
    names
  } else {
    c(setdiff(names, last), intersect(last, names))
  }
}

# The first of some tables for the same rows, with the variables of the others too.
joined_table <- function(tables) {
  if (length(unique(vapply(tables, nrow, 1L))) > 1) {
    abort("These models don't predict for the same rows.", "Give `newdata`.")
  }
  columns <- do.call(c, lapply(unname(tables), as.list))
  new_table(columns[joined_names(tables)], nrow(tables[[1]]))
}

# Named tables one after another, with the names as `.model`. A column that one lacks is NA there.
stacked_by_model <- function(tables) {
  columns <- do.call(c, lapply(unname(tables), as.list))[joined_names(tables)]
  filled <- lapply(tables, function(table) {
    whole <- take_rows(columns, rep(NA_integer_, nrow(table)))
    whole[names(table)] <- table
    whole
  })
  stacked <- stack_tables(filled, ".model")
  stacked[c(".model", names(columns))]
}

check_draws_size <- function(plan, nsim) {
  check_prediction_size(nsim, nrow(plan$rows$variables) * length(plan$axis$at))
}

# As estimate_draws() gives them, from `drawn` coefficients and their `estimates` for Rust.
planned_draws <- function(fit, plan, drawn, values = repeated_values(fit, plan, drawn$estimates)) {
  check_draws_size(plan, length(drawn$estimates))
  list(
    coefficients = with_uncertain_columns(fit, drawn$coefficients),
    table = planned_table(plan, list(estimate = values[, 1])),
    values = values[value_positions(plan$rows, plan$axis), , drop = FALSE],
    estimates = with_uncertain_ratios(fit, drawn$estimates)
  )
}

# The same for a fit whose uncertainty is not known.
constant_draws <- function(fit, plan, nsim) {
  check_draws_size(plan, nsim)
  drawn <- list(coefficients = t(fit$coefficients)[rep(1, nsim), , drop = FALSE])
  if (has_uncertain_values(fit)) {
    return(
      planned_draws(fit, plan, c(drawn, list(estimates = rep(list(native_estimate(fit)), nsim))))
    )
  }
  warn_of_constant_draws()
  values <- point_values(fit, plan)
  planned_draws(fit, plan, drawn, matrix(values, length(values), nsim))
}

warn_of_constant_draws <- function() {
  warn(
    "This estimate has no uncertainty, so all its draws are the same.",
    "For draws that vary, give a fit with free coefficients, a bootstrap or a posterior.",
    "curefit_warning_draws"
  )
}
