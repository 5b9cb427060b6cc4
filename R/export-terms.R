# A fit's model columns as formulas in the raw columns of a table.

# The model, the `columns` that it reads, and its `steps`, `cure` and `survival`. The first
# steps are its `predictors`.
scoring_rule <- function(x, target) {
  lacking <- lacking_form(x)
  if (!is.null(lacking)) {
    abort(
      c(target, " needs a closed form, and there is none for ", lacking, "."),
      "Export a workbook, which then has values, or choose another model."
    )
  }
  fit <- estimate_point(sole_member(x, target))
  if (!is_fitted(fit)) abort(c(target, " needs a fit, which knows the types of its columns."))
  listing <- model_listing(fit)
  variables <- exported_variables(fit, target)
  parts <- lapply(seq_along(fit$parts), part_formulas, fit = fit, variables = variables)
  columns <- coefficient_columns(
    listing, function(part, column) parts[[part]]$columns[[column]],
    function(stratum) stratum_formula(fit, variables, stratum)
  )
  predictors <- predictor_formulas(
    listing, listing$values, listing$centres, columns, lapply(parts, `[[`, "offset")
  )
  references <- lapply(seq_along(predictors), function(k) operation("step", k))
  known <- unlist(lapply(unname(variables), `[[`, "known"), FALSE)
  needed <- lapply(fit$variables, function(name) list(name = name, values = known[[name]]))
  rule <- list(fit = fit, columns = needed, predictors = length(predictors))
  c(rule, model_steps(listing, references, predictors))
}

# For each column of the model frame: its `formula` if it is a number; or else its possible
# `values`, the `tests` that are 1 for each, and any raw values that are `known`.
exported_variables <- function(fit, target) {
  calls <- as.list(attr(prediction_terms(fit), "predvars"))[-1]
  blank <- new_frame(fit, data.frame(row.names = 1L))
  Map(names(blank)[seq_along(calls)], calls, f = function(label, call) {
    raw <- intersect(all.vars(call), fit$variables)
    known <- lapply(setNames(nm = raw), known_values, fit = fit)
    is_coded <- call_head(call) %in% c("factor", "as.factor", "ordered", "strata")
    if (length(raw) > 0 && (is_coded || !any(vapply(known, is.numeric, NA)))) {
      return(discrete_variable(fit, label, known, target))
    }
    continuous_variable(blank[[label]], translated(call, fit, label, target), label, target)
  })
}

# One that is made from numbers. It is a number too, or a comparison.
continuous_variable <- function(column, formula, label, target) {
  is_logical <- is.logical(column) || identical(levels(column), c("FALSE", "TRUE"))
  if (NCOL(column) > 1 || !(is_logical || is.numeric(column))) refuse_export(label, target)
  if (!is_logical) {
    return(list(formula = formula))
  }
  values <- if (is.factor(column)) factor(c(FALSE, TRUE)) else c(FALSE, TRUE)
  list(values = values, tests = list(negation(formula), formula))
}

refuse_export <- function(label, target) {
  abort(
    c("The term ", code(label), " can't be written in ", target, "."),
    "Make its values a column of the data, and fit again."
  )
}

discrete_variable <- function(fit, label, known, target) {
  is_plain <- function(x) is.factor(x) || (!is.object(x) && is.null(dim(x)))
  known <- lapply(
    known, function(x) if (is.logical(x)) c(FALSE, TRUE) else if (is_plain(x)) sort(unique(x))
  )
  if (any(lengths(known) == 0) || prod(lengths(known)) > limits$coefficients) {
    refuse_export(label, target)
  }
  grid <- expand.grid(known, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
  # A combination that the fit didn't see has no value.
  frames <- lapply(seq_len(nrow(grid)), function(k) try_or_null(new_frame(fit, take_rows(grid, k))))
  kept <- which(lengths(frames) > 0)
  values <- lapply(frames[kept], `[[`, label)
  if (length(kept) < nrow(grid) || any(lengths(values) != 1)) refuse_export(label, target)
  tests <- lapply(kept, function(k) {
    formula_product(Map(names(grid), take_rows(grid, k), f = function(name, value) {
      operation("equal", operation("column", name), constant_formula(value))
    }, USE.NAMES = FALSE))
  })
  list(values = do.call(c, values), tests = tests, known = lapply(known, as.vector))
}

constant_formula <- function(value) {
  if (is.factor(value) || is.character(value)) {
    operation("text", enc2utf8(as.character(value)))
  } else {
    as.double(value)
  }
}

less <- function(a, b) operation("if_less", a, b, 1, 0)

negation <- function(a) operation("subtract", 1, a)

translations <- list(
  "(" = identity, I = identity, offset = identity, as.numeric = identity, as.double = identity,
  "+" = function(a, b) if (missing(b)) a else operation("add", a, b),
  "-" = function(a, b) if (missing(b)) operation("negate", a) else operation("subtract", a, b),
  "*" = function(a, b) operation("multiply", a, b), "/" = function(a, b) operation("divide", a, b),
  "^" = function(a, b) operation("power", a, b),
  exp = function(x) operation("exp", x), sqrt = function(x) operation("sqrt", x),
  log = function(x, base = exp(1)) operation("divide", operation("log", x), log(base)),
  log2 = function(x) operation("divide", operation("log", x), log(2)),
  log10 = function(x) operation("divide", operation("log", x), log(10)),
  log1p = function(x) plain_operation("log1p", list(x)),
  abs = function(x) operation("if_less", x, 0, operation("negate", x), x),
  pmin = function(a, b) operation("if_less", a, b, a, b),
  pmax = function(a, b) operation("if_less", a, b, b, a),
  ifelse = function(test, yes, no) operation("if_less", 0, test, yes, no),
  scale = function(x, center, scale) {
    operation("divide", operation("subtract", x, center), if (scale == 0) 1 else scale)
  },
  "<" = less, ">" = function(a, b) less(b, a),
  "<=" = function(a, b) negation(less(b, a)), ">=" = function(a, b) negation(less(a, b)),
  "==" = function(a, b) operation("equal", a, b),
  "!=" = function(a, b) negation(operation("equal", a, b)), "!" = negation,
  "&" = function(a, b) operation("multiply", a, b),
  "|" = function(a, b) less(0, operation("add", a, b))
)

translated <- function(call, fit, label, target) {
  scope <- environment(fit$terms)
  if (!any(all.vars(call) %in% fit$variables)) {
    value <- try_or_null(eval(call, scope))
    if (length(value) != 1 || is.na(value)) refuse_export(label, target)
    return(constant_formula(value))
  }
  if (is.name(call)) {
    if (is.ordered(known_values(fit, as.character(call)))) refuse_export(label, target)
    return(operation("column", as.character(call)))
  }
  name <- call_head(call)
  is_own <- is.function(scope[[name]]) && !isNamespace(environment(scope[[name]]))
  arguments <- lapply(as.list(call)[-1], translated, fit, label, target)
  is_code <- startsWith(name, "as.") && !is.numeric(known_values(fit, all.vars(call)[1]))
  found <- if (!is_own && !is_code) {
    try_or_null(do.call(translations[[name, exact = TRUE]], arguments))
  }
  found %||% refuse_export(label, target)
}

# A frame with every combination of these discrete `variables`, in which each number is 1; and for
# each of its rows the `tests` that it passes.
variable_grid <- function(fit, variables) {
  discrete <- Filter(function(one) is.null(one$formula), variables)
  grid <- expand.grid(c(list(.one = 1), lapply(discrete, function(one) seq_along(one$tests))))
  blank <- new_frame(fit, data.frame(row.names = 1L))
  frame <- structure(take_rows(blank, rep(1, nrow(grid))), terms = attr(blank, "terms"))
  for (name in names(variables)) {
    frame[[name]] <- if (name %in% names(discrete)) discrete[[name]]$values[grid[[name]]] else 1
  }
  tests <- lapply(seq_len(nrow(grid)), function(k) {
    unname(Map(function(one, level) one$tests[[level]], discrete, take_rows(grid[-1], k)))
  })
  list(design = build_design(fit$parts, frame, fit$contrasts), tests = tests)
}

# The formula that has one of these `values` in each row of a grid.
by_combination <- function(values, grid) {
  terms <- lapply(which(values != 0), function(k) formula_product(c(values[k], grid$tests[[k]])))
  formula_sum(terms)
}

# A part's `columns`, which are NULL for an intercept, and any `offset`.
part_formulas <- function(position, fit, variables) {
  part <- fit$parts[[position]]
  own <- variables[vapply(term_variables(part), function(variable) {
    Position(function(other) identical(other, variable), term_variables(delete.response(fit$terms)))
  }, 1)]
  numbers <- function(used) without_nulls(unname(lapply(used, `[[`, "formula")))
  assign <- blank_design(fit)$parts[[position]]$assign
  grids <- lapply(seq_len(max(0, assign)), function(term) {
    variable_grid(fit, own[attr(part, "factors")[, term] > 0])
  })
  columns <- Map(assign, seq_along(assign), f = function(term, column) {
    if (term > 0) {
      coding <- by_combination(
        grids[[term]]$design$parts[[position]]$blocks[[column]], grids[[term]]
      )
      formula_product(c(list(coding), numbers(own[attr(part, "factors")[, term] > 0])))
    }
  })
  offsets <- lapply(attr(part, "offset"), function(j) {
    own[[j]]$formula %||% by_combination(
      own[[j]]$values, list(tests = lapply(own[[j]]$tests, list))
    )
  })
  list(columns = columns, offset = if (length(offsets) > 0) formula_sum(offsets))
}

stratum_formula <- function(fit, variables, stratum) {
  is_stratum <- term_variables(delete.response(fit$terms)) %in% attr(fit$parts$latency, "strata")
  grid <- variable_grid(fit, variables[is_stratum])
  by_combination(as.double(grid$design$marks$stratum == stratum), grid)
}
