#' Write a model for use outside R
#'
#' Writes a workbook, an SQL query or a JSON file, by the extension of `file`. Their formulas are
#' printed from the same code that [predict()][predict.cure_estimate] runs. With a life table,
#' survival is relative survival. For a cohort's all-cause survival, states or life years, save the
#' table from [cure_average()] with `write.csv()`.
#'
#' @section A workbook (`.xlsx`):
#' It needs the package openxlsx. Its formulas are calculated when it is opened.
#'
#' | Sheet | What it has |
#' |---|---|
#' | Model | the model in words, and the cell `B1`: 0 for the estimate, or the number of a draw |
#' | Coefficients | each coefficient on its unbounded scale, with the name of that transform |
#' | Cholesky | for a fit, the lower triangular factor of their covariance |
#' | Draws | standard normal numbers for a fit; coefficients for a posterior or a bootstrap |
#' | Rows | the covariates of each row of `newdata`, its model columns and its predictors |
#' | Curves | each row's cure fraction and survival at `times`, beside the values from R |
#'
#' A fit's coefficients are for covariates measured from their centres, which the sheet gives. The
#' normal approximation is far more accurate on that scale. For a posterior, draw 0 is the curve at
#' its point estimate, and not the median of its curves.
#'
#' Some estimates have no closed form: the COM-Poisson family, a Cox baseline, random intercepts,
#' scenarios, averages of models, competing risks and [cure_states()]. They get their curves and
#' draws as plain values. The workbook and a message both say so.
#'
#' @section A query (`.sql`):
#' It selects every column of `table`, with the cure fraction and survival at each of `times`. Those
#' are `NULL` in a row that has a missing value or an unknown level. It needs the functions `EXP`,
#' `LOG`, `SQRT` and `POWER`, and `WITH ... AS MATERIALIZED`, as in SQLite 3.35 or PostgreSQL 12. It
#' is tested on SQLite. With RSQLite, call `RSQLite::initExtension()` first to get those functions.
#'
#' Terms may use factors, interactions, offsets, arithmetic, comparisons, `log()`, `exp()`,
#' `sqrt()`, `abs()`, `pmin()`, `pmax()`, `ifelse()` and `scale()`. For any other term, such as a
#' spline, compute its values as columns of the table, and use those columns in the formula.
#'
#' @section A JSON file (`.json`):
#' It needs the package jsonlite, and takes the same terms and models as a query.
#'
#' | Field | What it has |
#' |---|---|
#' | `format` | 1 |
#' | `model`, `coefficients` | the model's choices, and its coefficients as `coef()` gives them |
#' | `columns` | the `name` of each column that a row needs, and any `values` that it may have |
#' | `steps` | a list of formulas, each of which may use the earlier ones |
#' | `cure`, `survival` | the formulas of the results |
#'
#' A formula is a number, or an object with an `op` and its `args`. `"column"` is the row's value in
#' the column that it names, `"step"` is the step with that number, counted from 1, and `"time"` is
#' the time. `"text"` is a level. `"equal"` is 1 if its two arguments are equal, and otherwise 0.
#' `"if_less"` is its third argument if the first is below the second, and otherwise its fourth. The
#' others are `"add"`, `"subtract"`, `"multiply"`, `"divide"`, `"negate"`, `"power"`, `"exp"`,
#' `"log"` and `"sqrt"`. The argument that `"if_less"` doesn't choose may be undefined, such as the
#' logarithm of a negative number. Your program must not stop at that.
#'
#' @param x An [estimate][curefit-estimates].
#' @param file The file to write. If the export fails, no file is left.
#' @param newdata For a workbook, the rows to predict for. Two arms need two rows.
#' @param times The times of survival, for a workbook or a query. For a query it may instead be the
#'   name of a column that has each row's time.
#' @param ... Must be empty.
#' @param nsim,seed For a workbook, the number of draws and their seed.
#' @param table For a query, the name of the table that it reads.
#' @param overwrite Whether to replace a `file` that exists.
#' @return `file`, invisibly.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast)
#' query <- cure_export(fit, tempfile(fileext = ".sql"), times = 5, table = "patients")
#' head(readLines(query))
#'
#' if (requireNamespace("openxlsx")) {
#'   cure_export(fit, tempfile(fileext = ".xlsx"), data.frame(group = "Good"), times = 0:20)
#' }
#' @export
cure_export <- function(x, file, newdata = NULL, times = NULL, ..., nsim = 1000, seed = NULL,
                        table = "data", overwrite = FALSE) {
  check_no_dots(...)
  local_progress("Exporting")
  x <- as_estimate(x, "x")
  kind <- export_kind(if (!missing(file)) file, check_flag(overwrite, "overwrite"))
  frame <- environment()
  unused <- list(
    xlsx = "table", sql = c("newdata", "nsim", "seed"),
    json = c("newdata", "times", "nsim", "seed", "table")
  )
  for (name in Filter(function(name) was_given(name, frame), unused[[kind]])) {
    abort(c(code(name), " has no meaning for a file that ends in .", kind, "."), "Leave it out.")
  }
  # The file is made beside its place, so that it can be moved there whole.
  draft <- tempfile("curefit", dirname(file), paste0(".", kind))
  on.exit(unlink(draft), add = TRUE)
  switch(kind,
    xlsx = write_workbook(
      x, draft, newdata, times, min(check_count(nsim, "nsim"), held_draws(x)), seed
    ),
    sql = write_query(scoring_rule(x, "SQL"), draft, times, table),
    json = write_json(scoring_rule(x, "JSON"), draft)
  )
  if (!suppressWarnings(file.rename(draft, file))) {
    abort(c(quoted(file), " can't be written."), "If it is open in another program, close it.")
  }
  invisible(file)
}

export_kind <- function(file, overwrite) {
  kind <- if (rlang::is_string(file)) tolower(sub(".*[.]", "", basename(file)))
  if (!isTRUE(kind %in% c("xlsx", "sql", "json"))) {
    abort("`file` must be one name that ends in .xlsx, .sql or .json.")
  }
  if (!dir.exists(dirname(file)) || file.access(dirname(file), 2) != 0) {
    abort(c("The folder ", quoted(dirname(file)), " doesn't exist, or can't be written to."))
  }
  if (file.exists(file) && !overwrite) {
    abort(c(quoted(file), " already exists."), "To replace it, give `overwrite = TRUE`.")
  }
  package <- c(xlsx = "openxlsx", json = "jsonlite")[kind]
  if (!is.na(package)) check_installed(package, c("A .", kind, " file"))
  kind
}
