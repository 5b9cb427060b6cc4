# From `Surv(...) ~ latency | incidence | activation`, and `anc`, to the terms of each part.

new_formula <- function(lhs, rhs, env) {
  formula <- if (is.null(lhs)) call("~", rhs) else call("~", lhs, rhs)
  structure(formula, class = "formula", .Environment = env)
}

split_at_bars <- function(rhs) {
  # update() wraps a formula that has bars in brackets.
  while (is_call_to(rhs, "(") && is_call_to(rhs[[2]], "|")) rhs <- rhs[[2]]
  if (is_call_to(rhs, "|")) c(split_at_bars(rhs[[2]]), rhs[[3]]) else list(rhs)
}

join_with_bars <- function(sides) Reduce(function(a, b) call("|", a, b), sides)

# The response, or NULL, and the terms of each part in the order of their coefficients. The parts of
# `anc` are named `anc:<parameter>`.
parse_formula <- function(formula, anc = NULL, data = NULL) {
  if (!inherits(formula, "formula")) {
    abort(
      "`formula` must be a formula.", "For example: `Surv(time, status) ~ latency | incidence`."
    )
  }
  response <- if (length(unclass(formula)) == 3) formula[[2]]
  sides <- split_at_bars(formula[[length(unclass(formula))]])
  if (length(sides) > 3) {
    abort(
      c("The formula has ", length(sides), " parts, but there can be at most three."),
      "They are `~ latency | incidence | activation`."
    )
  }
  to_terms <- function(side) part_terms(side, response, data)
  written <- lapply(sides, to_terms)
  parts <- list(incidence = written[[min(2, length(written))]])
  parts$activation <- if (length(written) == 3) written[[3]]
  parts$latency <- written[[1]]
  for (target in names(check_anc(anc))) {
    parts[[paste0("anc:", target)]] <- to_terms(anc[[target]][[2]])
  }
  # With `.` spelled out, the formula means the same without its data.
  list(response = response, parts = parts, rhs = join_with_bars(lapply(written, `[[`, 2)))
}

check_anc <- function(anc) {
  if (length(anc) == 0) {
    return(NULL)
  }
  is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2
  if (!has_distinct_names(anc) || !all(vapply(anc, is_one_sided, NA))) {
    abort(
      "`anc` must be a list of one-sided formulas, each named for a different baseline parameter.",
      "For example: `anc = list(shape = ~ trt)`."
    )
  }
  anc
}

part_terms <- function(side, response, data) {
  has_dot <- "." %in% all.names(side)
  if (has_dot && is.null(data)) {
    abort("The formula has a `.`, but there is no `data` to take its variables from.")
  }
  terms <- withCallingHandlers(
    {
      if (has_dot) side <- spell_out_dot(side, response, data)
      terms.formula(new_formula(NULL, side, baseenv()))
    },
    error = function(e) abort(c("The formula can't be read: ", conditionMessage(e)))
  )
  for (variable in term_variables(terms)) {
    if (is.call(variable)) refuse_special(variable)
  }
  terms
}

spell_out_dot <- function(side, response, data) {
  spelled <- terms.formula(new_formula(response, side, baseenv()), data = data, simplify = TRUE)
  spelled[[length(spelled)]]
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1]

special_remedies <- c(
  strata = "Let the baseline differ between groups with `anc`, or fit each stratum apart.",
  cluster = "Fit without it, and use `vcov(fit, type = \"robust\", cluster = )`.",
  frailty = "There are no random effects, but `vcov(fit, cluster = )` allows for clusters.",
  tt = "Effects can't vary with time, except through `anc` on a spline or shape parameter.",
  pspline = "Penalised terms are not available; use `splines::ns()`.",
  ridge = "Penalised terms are not available.",
  "|" = "A `|` may only separate the parts of the formula; write `I(a | b)` for a logical or."
)

# survival's special terms return ordinary vectors, and would pass as covariates.
refuse_special <- function(variable) {
  called <- called_names(variable)
  if (!is_call_to(variable, "|")) called <- setdiff(called, "|")
  special <- intersect(sub("^frailty\\..*", "frailty", called), names(special_remedies))
  if (length(special) > 0) {
    abort(
      c("The term ", code(deparse1(variable)), " can't be used in a cure model."),
      special_remedies[[special[1]]]
    )
  }
  if ("offset" %in% called && !is_call_to(variable, "offset")) {
    abort(
      c("The term ", code(deparse1(variable)), " would not act as an offset."), "Write `offset()`."
    )
  }
}

# The terms of the one model frame that serves all the parts.
frame_terms <- function(response, parts, env) {
  variables <- unique(unlist(lapply(parts, term_variables), use.names = FALSE))
  rhs <- if (length(variables) == 0) 1 else Reduce(function(a, b) call("+", a, b), variables)
  terms.formula(new_formula(response, rhs, env))
}

# The positions of a part's variables among the columns of a frame with these terms.
part_columns <- function(part, terms) {
  all <- term_variables(terms)
  position <- function(variable) Position(function(other) identical(other, variable), all)
  wanted <- term_variables(part)
  if (all(vapply(wanted, is.name, NA))) match(wanted, all) else vapply(wanted, position, 1L)
}

# The names of the variables that these parts use, among the object's own.
part_variables <- function(object, parts = names(object$parts)) {
  used <- unlist(lapply(object$parts[intersect(parts, names(object$parts))], function(part) {
    all.vars(attr(part, "variables"))
  }))
  intersect(object$variables, used)
}

part_role <- function(name) replace(name, startsWith(name, "anc:"), "anc")

part_prefix <- function(name) substr(name, 1 + 4 * startsWith(name, "anc:"), nchar(name))

# The baseline holds the intercept of these parts, whatever the formula says.
lacks_intercept <- function(name) name == "latency" | startsWith(name, "anc:")

# One right side with the terms of all these parts.
joint_side <- function(parts) {
  Reduce(function(a, b) call("+", a, call("(", b)), lapply(parts, `[[`, 2))
}
