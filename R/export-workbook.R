# An estimate as a workbook. openxlsx writes text as text, so only what is marked here is a formula.

# A larger workbook takes minutes to calculate.
most_curve_rows <- 20000
most_sheet_rows <- 1e6

write_workbook <- function(x, file, newdata, times, nsim, seed) {
  times <- export_times(times)
  if (is.null(newdata) && length(estimate_fit(x)$variables) > 0) {
    abort("A workbook needs `newdata`, with a row for each curve.")
  }
  newdata <- as_plain_data(newdata %||% data.frame(row.names = 1L), "newdata")
  if (nrow(newdata) * length(times) > most_curve_rows) {
    abort(
      c("A workbook takes at most ", plain_number(most_curve_rows), " rows times `times`."),
      "Give fewer, or export a query."
    )
  }
  lacking <- lacking_form(x)
  sheets <- if (is.null(lacking)) {
    formula_sheets(sole_member(x, "A workbook"), newdata, times, nsim, seed)
  } else {
    value_sheets(x, newdata, times, nsim, seed, lacking)
  }
  book <- openxlsx::createWorkbook(creator = "curefit")
  bold <- openxlsx::createStyle(textDecoration = "bold")
  for (name in names(sheets)) {
    openxlsx::addWorksheet(book, name)
    openxlsx::writeData(book, name, sheets[[name]], colNames = name != "Model", headerStyle = bold)
    openxlsx::setColWidths(book, name, seq_along(sheets[[name]]), 24)
  }
  openxlsx::saveWorkbook(book, file)
}

as_cells <- function(formulas) structure(formulas, class = c("character", "formula"))

# A reference with a fixed column, and a row that is fixed too if `is_fixed`.
cell <- function(column, row, sheet = NULL, is_fixed = !is.null(sheet)) {
  paste0(sheet, if (!is.null(sheet)) "!", "$", openxlsx::int2col(column), if (is_fixed) "$", row)
}

sheet_calls <- list(
  exp = function(x) paste0("EXP(MAX(-700, MIN(700, ", x, ")))"),
  log = function(x) paste0("IF(", x, " = 0, -1E+300, LN(", x, "))"),
  sqrt = function(x) paste0("SQRT(", x, ")"),
  if_less = function(a, b, yes, no) paste0("IF(", a, " < ", b, ", ", yes, ", ", no, ")")
)

# `leaves` may give a reference for each row of a sheet.
sheet_column <- function(formula, leaves, rows) {
  leaves <- c(leaves, list(cell = identity, missing = function() "NA()"))
  as_cells(rep_len(printed_formula(formula, leaves, sheet_calls), rows))
}

about_sheet <- function(first, notes, draw = NA) {
  data.frame(c(first, "", notes), c(draw, rep(NA, length(notes) + 1)))
}

# The `value` of `draws`, or if there are none a `note` that says why.
draws_if_any <- function(draws) {
  tryCatch(list(value = draws), curefit_error = function(e) {
    note <- paste("The workbook has no draws.", sub("\n.*", "", conditionMessage(e)))
    warn(note, "For draws, export a posterior or a bootstrap.", "curefit_warning_draws")
    list(note = note)
  })
}

value_sheets <- function(x, newdata, times, nsim, seed, lacking) {
  note <- paste0(
    "There is no closed form for ", lacking, ", so the workbook has values, not formulas."
  )
  fit <- estimate_fit(x)
  if (has_any_floor(fit)) {
    abort(
      "A `floor` needs a life table, and an export takes that only from the fit.",
      "Save the results of `predict()` and `cure_draws()`, with their `ratetable`."
    )
  }
  has_smr <- length(fit[["scenario"]]$smr) > 0
  type <- if (is_system(fit)) "state" else if (has_smr) "all_cause_survival" else "survival"
  curves <- predict(x, newdata, type, times)
  if (nrow(curves) * nsim > 5 * most_sheet_rows) {
    abort("The draws would fill over 5 million cells.", "Give fewer rows, `times` or `nsim`.")
  }
  drawn <- draws_if_any(cure_draws(x, nsim, newdata, type, times, seed = seed)$predictions)
  inform(note, NULL, "curefit_message_values")
  sheets <- list(
    Model = about_sheet(
      note, c(if (!is_system(fit)) model_notes(fit), estimate_caption(x), drawn$note)
    ),
    Curves = curves, Cure = predict(x, newdata)
  )
  if (!is.null(drawn$value)) {
    values <- matrix(
      drawn$value$.estimate, nrow(curves), dimnames = list(NULL, paste("draw", 1:nsim))
    )
    sheets$Draws <- cbind(curves[seq_len(match(".estimate", names(curves)) - 1)], values)
  }
  sheets
}

model_notes <- function(fit) {
  c(
    strsplit(describe_model(fit), "\n")[[1]], deparse1(fit$formula),
    if (is_relative(fit)) "Survival is relative survival. Multiply it by that of the life table."
  )
}

formula_sheets <- function(x, newdata, times, nsim, seed) {
  fit <- estimate_point(x)
  # Replicates each have their own centres, and draws that are not normal need none.
  is_held <- is.finite(held_draws(x))
  if (is_held) fit <- with_estimate(fit, fit$coefficients, NULL)
  rows <- complete_design(fit, newdata)
  listing <- model_listing(fit, rows$design)
  drawn <- if (is_held || (inherits(x, "cure_fit") && x$df > 0)) {
    draws_if_any(exported_draws(x, fit, rows$design, nsim, seed))
  }
  count <- NROW(drawn$value$Draws)
  notes <- c(
    model_notes(fit), if (!is_held) estimate_caption(x), drawn$note,
    "Coefficients are on an unbounded scale, for covariates less their centres."
  )
  first <- paste0("Draw: 0 for the estimate", if (count > 0) paste(", or 1 to", count))
  subjects <- rows_sheet(rows, listing, names(fit$coefficients))
  c(
    list(
      Model = about_sheet(first, notes, 0),
      Coefficients = coefficient_sheet(fit, listing, drawn$value)
    ),
    drawn$value,
    list(Rows = subjects, Curves = curves_sheet(fit, rows, listing, times, ncol(subjects)))
  )
}

within_range <- function(values) pmax(pmin(values, 1e100), -1e100)

# The sheets of draws. A fit's are the standard normal numbers behind those of cure_draws().
exported_draws <- function(x, fit, design, nsim, seed) {
  plan <- design_plan(design, "cure")
  drawn <- estimate_draws(x, planned_target(plan), nsim, seed)
  labels <- names(fit$coefficients)
  named <- function(values) setNames(as.data.frame(values), labels)
  if (is.finite(held_draws(x))) {
    working <- working_values(t(drawn$coefficients), fit$parameters$scale)
    return(list(Draws = named(t(matrix(within_range(working), length(labels))))))
  }
  estimate <- native_estimate(fit)
  centre <- model_listing(fit, design)$values
  varies <- which(diag(estimate$covariance) > 0)
  root <- 0 * diag(length(labels))
  root[varies, varies] <- t(
    try_or_null(chol(estimate$covariance[varies, varies])) %||% abort("The covariance is singular.")
  )
  errors <- do.call(cbind, lapply(drawn$estimates, `[[`, "values")) - centre
  normals <- matrix(0, nsim, length(labels))
  normals[, varies] <- t(forwardsolve(root[varies, varies], errors[varies, , drop = FALSE]))
  list(Cholesky = named(root), Draws = named(normals))
}

coefficient_sheet <- function(fit, listing, draws) {
  count <- length(fit$coefficients)
  own <- cell(4, 1 + seq_len(count))
  table <- paste0(cell(1, 2, "Draws"), ":", cell(count, 1 + NROW(draws$Draws)))
  drawn <- if (is.null(draws)) {
    "NA()"
  } else if (is.null(draws$Cholesky)) {
    paste0("INDEX(", table, ", Model!$B$1, ", seq_len(count), ")")
  } else {
    root <- paste0(cell(1, 1 + seq_len(count), "Cholesky"), ":", cell(count, 1 + seq_len(count)))
    paste0(own, " + SUMPRODUCT(", root, ", INDEX(", table, ", Model!$B$1, 0))")
  }
  transforms <- c(identity = "none", log = "log")[fit$parameters$scale]
  new_table(list(
    coefficient = names(fit$coefficients),
    transform = unname(ifelse(is.na(transforms), fit$parameters$scale, transforms)),
    "centre of its covariate" = listing$centres, estimate = within_range(listing$values),
    "in use" = as_cells(paste0("IF(Model!$B$1 = 0, ", own, ", ", drawn, ")")),
    "coef() in R" = within_range(unname(fit$coefficients))
  ), count)
}

# Each row's variables, then its model columns and offsets, and last its predictors.
rows_sheet <- function(rows, listing, labels) {
  design <- rows$design
  lines <- 1 + seq_len(design$rows)
  columns <- coefficient_columns(
    listing, function(part, column) design$parts[[part]]$blocks[[column]],
    function(stratum) as.double(design$marks$stratum == stratum)
  )
  offsets <- lapply(design$parts, `[[`, "offset")
  names(offsets) <- paste(vapply(design$parts, `[[`, "", "target"), "offset")
  inputs <- c(setNames(columns, labels), offsets)
  shown <- Filter(function(values) is.null(dim(values)), rows$variables)
  sheet <- c(list(row = lines - 1), shown, without_nulls(inputs))
  places <- 1 + length(shown) + cumsum(lengths(inputs) > 0)
  references <- Map(inputs, places, f = function(values, place) {
    if (!is.null(values)) operation("cell", cell(place, lines))
  })
  of_coefficients <- function(column) {
    lapply(
      1 + seq_along(labels), function(line) operation("cell", cell(column, line, "Coefficients"))
    )
  }
  predictors <- predictor_formulas(
    listing, of_coefficients(5), of_coefficients(3), unname(references[seq_along(labels)]),
    unname(references[-seq_along(labels)])
  )
  names(predictors) <- paste("predictor", seq_along(predictors))
  new_table(c(sheet, lapply(predictors, sheet_column, list(), design$rows)), design$rows)
}

# The predictors are the last of the `width` columns of the sheet of rows.
curves_sheet <- function(fit, rows, listing, times, width) {
  row <- rep(seq_len(rows$design$rows), each = length(times))
  lines <- 1 + seq_along(row)
  count <- length(listing$offset_centres)
  predictors <- lapply(width - count + seq_len(count), function(column) {
    operation("cell", cell(column, 1 + row, "Rows"))
  })
  model <- model_steps(listing, predictors)
  leaves <- list(time = function() cell(2, lines), step = function(k) cell(6 + k, lines))
  cells <- function(formula) sheet_column(formula, leaves, length(row))
  new_table(c(
    list(
      row = row, time = rep_len(times, length(row)), cure = cells(model$cure),
      survival = cells(model$survival),
      "cure in R" = predict_design(fit, rows$design, "cure")$estimate[row],
      "survival in R" = predict_design(fit, rows$design, "survival", times)$estimate
    ),
    setNames(lapply(model$steps, cells), paste("step", seq_along(model$steps), recycle0 = TRUE))
  ), length(row))
}
