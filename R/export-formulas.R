# A model's formulas in a form that any language can print.
#
# A formula is a number, or a list with an `op` and its `args`. `?cure_export` lists the operations.

operation <- function(op, ...) list(op = op, args = list(...))

formula_sum <- function(terms) {
  if (length(terms) == 0) 0 else Reduce(function(a, b) operation("add", a, b), terms)
}

formula_product <- function(factors) {
  factors <- Filter(function(one) !identical(one, 1), factors)
  if (length(factors) == 0) 1 else Reduce(function(a, b) operation("multiply", a, b), factors)
}

# Why an estimate has no closed form, or NULL.
lacking_form <- function(x) {
  fit <- estimate_fit(x)
  features <- c(
    "several events" = is_system(fit), "a scenario" = has_scenario(fit),
    "several models" = length(estimate_members(x)$estimates) > 1, "a Cox baseline" = is_cox(fit),
    "a random intercept" = is_mixed(fit), "`tvc()`" = is_time_varying(fit),
    "a smooth term" = has_smooths(fit)
  )
  if (any(features)) {
    return(names(which(features))[1])
  }
  if (length(model_listing(estimate_point(sole_member(x, "This")))$outputs) == 0) {
    if (is_custom(fit$dist)) "this family and baseline" else paste("the family", quoted(fit$family))
  }
}

model_listing <- function(fit, design = NULL) {
  check_has_estimate(fit)
  if (is.null(design) && !is_fitted(fit)) {
    design <- new_design(fit, new_table(lapply(setNames(nm = fit$variables), \(name) 1), 1))$design
  }
  call_rust(rust_listing, native_cohort(fit, design %||% blank_design(fit)))
}

# For each predictor, from formulas for the `coefficients`, their `centres` and the `columns` that
# they multiply, which are NULL for an intercept; and for each part's `offsets`.
predictor_formulas <- function(listing, coefficients, centres, columns, offsets) {
  centred <- function(value, centre) {
    if (identical(centre, 0)) value else operation("subtract", value, centre)
  }
  terms <- Map(coefficients, centres, columns, f = function(coefficient, centre, column) {
    formula_product(list(coefficient, if (is.null(column)) 1 else centred(column, centre)))
  })
  lapply(seq_along(listing$offset_centres), function(k) {
    offset <- if (k <= length(offsets)) offsets[[k]]
    shift <- if (!is.null(offset)) list(centred(offset, listing$offset_centres[k]))
    formula_sum(c(terms[listing$predictor == k], shift))
  })
}

# For each coefficient, what `of_part` gives of its part and column, or `of_stratum` of its stratum.
coefficient_columns <- function(listing, of_part, of_stratum) {
  Map(listing$predictor, listing$column, listing$stratum, f = function(part, column, stratum) {
    if (!is.na(stratum)) of_stratum(stratum) else if (!is.na(column)) of_part(part, column)
  })
}

# Neither a spreadsheet nor SQL has these two, so near 0 each is its series.
plain_operation <- function(op, args) {
  if (!op %in% c("expm1", "log1p")) {
    return(list(op = op, args = args))
  }
  x <- args[[1]]
  square <- operation("multiply", x, x)
  near <- operation("add", x, operation("divide", square, if (op == "expm1") 2 else -2))
  far <- if (op == "expm1") {
    operation("subtract", operation("exp", x), 1)
  } else {
    operation("log", operation("add", 1, x))
  }
  operation("if_less", square, 1e-10, near, far)
}

# A formula that is nested deeper than this starts a new step.
deepest_formula <- 8

formula_depth <- function(formula) {
  if (is.list(formula)) 1 + max(0, vapply(formula$args, formula_depth, 1)) else 0
}

# The `steps` from some `earlier` ones on, and the formulas of the `cure` fraction and `survival`. A
# part of the listing is a step if it is used twice, or if a target must test it before it is used.
model_steps <- function(listing, predictors, earlier = list()) {
  tested <- Filter(\(step) step$op %in% c("exp", "expm1", "log", "log1p", "sqrt"), listing$steps)
  operands <- c(listing$outputs, unlist(lapply(c(listing$steps, tested), `[[`, "args")))
  uses <- tabulate(operands, length(listing$steps))
  steps <- earlier
  made <- list()
  for (k in seq_along(listing$steps)) {
    step <- listing$steps[[k]]
    made[[k]] <- switch(step$op,
      constant = pmax(pmin(step$value, 1e300), -1e300),
      input = c(list(operation("time")), predictors)[[step$value + 1]],
      plain_operation(step$op, made[step$args])
    )
    if (!is.null(step$args) && (uses[k] > 1 || formula_depth(made[[k]]) > deepest_formula)) {
      steps <- c(steps, made[k])
      made[[k]] <- operation("step", length(steps))
    }
  }
  list(steps = steps, cure = made[[listing$outputs[1]]], survival = made[[listing$outputs[2]]])
}

infix_signs <- c(add = "+", subtract = "-", multiply = "*", divide = "/")

# `leaves` has a function for each reference and constant, which takes its raw arguments. `calls`
# has one for any operation that is not an infix, which takes its printed arguments.
printed_formula <- function(formula, leaves, calls) {
  if (!is.list(formula)) {
    return(if (is.na(formula)) leaves$missing() else printed_number(formula))
  }
  if (formula$op %in% names(leaves)) {
    return(do.call(leaves[[formula$op]], formula$args))
  }
  args <- lapply(formula$args, printed_formula, leaves, calls)
  if (formula$op %in% names(calls)) {
    do.call(calls[[formula$op]], args)
  } else if (formula$op == "negate") {
    paste0("(-", args[[1]], ")")
  } else {
    paste0("(", args[[1]], " ", infix_signs[[formula$op]], " ", args[[2]], ")")
  }
}

# The shortest form that is exact. It has a point, since SQL would divide whole numbers as such.
printed_number <- function(value) {
  texts <- sprintf(c("%.15g", "%.17g"), value)
  text <- c(texts[as.double(texts) == value], texts[2])[1]
  if (!grepl("[.e]", text)) text <- paste0(text, ".0")
  if (value < 0) paste0("(", text, ")") else text
}

export_times <- function(times) {
  if (!is_numbers(times) || !all(is.finite(times) & times >= 0)) {
    abort("`times` must be finite numbers, none negative, in the unit of the response.")
  }
  as.double(times)
}
