# A scoring rule as an SQL query.

sql_name <- function(name) paste0("\"", gsub("\"", "\"\"", enc2utf8(name), fixed = TRUE), "\"")

sql_text <- function(text) paste0("'", gsub("'", "''", enc2utf8(text), fixed = TRUE), "'")

# A database may work out a step that is not chosen, so no operation may fail.
sql_calls <- list(
  divide = function(a, b) paste0("(", a, " / NULLIF(", b, ", 0))"),
  exp = function(x) {
    paste0("CASE WHEN ", x, " < -700 THEN 0.0 WHEN ", x, " > 700 THEN 1e300 ELSE EXP(", x, ") END")
  },
  # Databases differ in the base of LOG, and some have no LN.
  log = function(x) {
    paste0(
      "CASE WHEN ", x, " > 0 THEN LOG(", x, ") / LOG(EXP(1.0)) WHEN ", x, " = 0 THEN -1e300 END"
    )
  },
  sqrt = function(x) paste0("CASE WHEN ", x, " >= 0 THEN SQRT(", x, ") END"),
  power = function(a, b) paste0("POWER(", a, ", ", b, ")"),
  equal = function(a, b) paste0("CASE WHEN ", a, " = ", b, " THEN 1.0 ELSE 0.0 END"),
  if_less = function(a, b, yes, no) {
    paste0("CASE WHEN ", a, " < ", b, " THEN ", yes, " ELSE ", no, " END")
  }
)

used_steps <- function(formula) {
  if (is.list(formula)) {
    if (formula$op == "step") formula$args[[1]] else unlist(lapply(formula$args, used_steps))
  }
}

# One result as an expression in the columns of `table`. Its steps are the columns of a chain of
# one-row tables, each of which has those that need only the earlier ones.
sql_expression <- function(result, rule, table, time = NULL) {
  is_number <- function(name) !is.character(Find(\(one) one$name == name, rule$columns)$values)
  column <- function(name) paste0(table, ".", sql_name(name))
  leaves <- list(
    step = function(k) paste0("s", k), time = function() time, missing = function() "NULL",
    text = sql_text,
    column = function(name) {
      if (is_number(name)) paste0("(1.0 * ", column(name), ")") else column(name)
    }
  )
  print <- function(formula) printed_formula(formula, leaves, sql_calls)
  inputs <- lapply(rule$steps, used_steps)
  needed <- used_steps(result)
  for (k in rev(seq_along(inputs))) if (k %in% needed) needed <- union(needed, inputs[[k]])
  depths <- numeric(length(inputs))
  for (k in sort(needed)) depths[k] <- 1 + max(0, depths[inputs[[k]]])
  layers <- vapply(seq_len(max(depths)), FUN.VALUE = "", function(depth) {
    own <- which(depths == depth)
    columns <- paste0(vapply(rule$steps[own], print, ""), " AS s", own, collapse = ",\n        ")
    paste0(
      "      curefit_", depth, " AS MATERIALIZED (SELECT ", if (depth > 1) "*,", "\n        ",
      columns,
      if (depth > 1) paste0("\n        FROM curefit_", depth - 1), ")"
    )
  })
  # A term that has no value, such as the log of a negative number, leaves its predictor NULL.
  predictors <- sort(intersect(needed, seq_len(rule$predictors)))
  conditions <- c(
    vapply(rule$columns, sql_condition, "", table), paste0("s", predictors, " IS NOT NULL"),
    if (!is.null(time)) paste(time, ">= 0")
  )
  paste0(
    "(\n    WITH\n", paste(layers, collapse = ",\n"), "\n    SELECT ", print(result),
    "\n    FROM curefit_", max(depths), "\n    WHERE ",
    paste(conditions, collapse = "\n      AND "),
    "\n  )"
  )
}

sql_condition <- function(column, table) {
  values <- column$values
  shown <- if (is.character(values)) {
    sql_text(values)
  } else {
    vapply(as.double(values), printed_number, "")
  }
  test <- if (is.null(values)) "IS NOT NULL" else paste0("IN (", toString(shown), ")")
  paste0(table, ".", sql_name(column$name), " ", test)
}

write_query <- function(rule, file, times, table) {
  if (!rlang::is_string(table) || !nzchar(table)) abort("`table` must be one name.")
  table <- sql_name(table)
  prefix <- if (is_relative(rule$fit)) "relative_survival" else "survival"
  clocks <- if (rlang::is_string(times)) {
    setNames(paste0("(1.0 * ", table, ".", sql_name(times), ")"), prefix)
  } else if (!is.null(times)) {
    times <- unique(export_times(times))
    setNames(vapply(times, printed_number, ""), paste0(prefix, "_", times))
  }
  results <- c(
    cure = sql_expression(rule$cure, rule, table),
    vapply(clocks, function(time) sql_expression(rule$survival, rule, table, time), "")
  )
  lines <- c(
    paste("--", strsplit(describe_model(rule$fit), "\n")[[1]]),
    paste0("SELECT ", table, ".*,"),
    paste0("  ", results, " AS ", sql_name(names(results)), collapse = ",\n"),
    paste0("FROM ", table, ";")
  )
  writeLines(enc2utf8(lines), file, useBytes = TRUE)
}
