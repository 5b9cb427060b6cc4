# From `Surv(...) ~ latency | incidence | activation`, and `anc`, to the terms of each part.

split_at_bars <- function(rhs) {
  # update() wraps a formula that has bars in brackets.
  while (is_call_to(rhs, "(") && is_call_to(rhs[[2]], "|")) rhs <- rhs[[2]]
  if (!is_call_to(rhs, "|")) {
    return(list(rhs))
  }
  c(if (is_bracketed_intercept(rhs[[2]])) list(rhs[[2]]) else split_at_bars(rhs[[2]]), rhs[[3]])
}

# A right side of `(1 | g)` alone is also how update() writes the two parts `1 | g`.
with_clear_brackets <- function(formula, has_parts = TRUE) {
  last <- length(unclass(formula))
  if (!inherits(formula, "formula") || !is_bracketed_intercept(formula[[last]])) {
    return(formula)
  }
  if (has_parts) {
    term <- deparse1(formula[[last]])
    warn(
      c(code(term), " alone is read as two parts, with a covariate for the incidence."),
      c("If that is meant, drop the brackets. For random intercepts, write ",
        code(paste("1 +", term)), ".")
    )
  }
  formula[[last]] <- if (has_parts) formula[[last]][[2]] else protected_side(formula[[last]])
  formula
}

join_with_bars <- function(sides) Reduce(function(a, b) call("|", a, b), sides)

# The response, or NULL, and the terms of each part in the order of their coefficients. The parts of
# `anc` are named `anc:<parameter>`, and those of `tvc()` `tvc:<number>`.
# A `.` leaves out the variables that are `labels`.
parse_formula <- function(formula, anc = NULL, data = NULL, labels = NULL) {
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
  to_terms <- function(side) part_terms(side, response, data, c(labels, label_variables(formula)))
  written <- lapply(sides, to_terms)
  parts <- list(incidence = written[[min(2, length(written))]])
  if (length(written) == 1 && !is.null(attr(written[[1]], "strata"))) {
    parts$incidence <- to_terms(without_strata(written[[1]]))
  }
  if (length(written) == 1 && !is.null(attr(written[[1]], "tvc"))) {
    parts$incidence <- to_terms(without_tvc(changed_side(parts$incidence[[2]], quote(.))))
  }
  parts$activation <- if (length(written) == 3) written[[3]]
  parts$latency <- written[[1]]
  for (target in names(check_anc(anc))) {
    parts[[paste0("anc:", target)]] <- to_terms(anc[[target]][[2]])
  }
  # With `.` spelled out, the formula means the same without its data.
  rhs <- join_with_bars(lapply(written, `[[`, 2))
  parts <- with_tvc_parts(check_specials(parts), environment(formula) %||% globalenv())
  list(response = response, parts = parts, rhs = rhs)
}

check_anc <- function(anc) {
  if (length(anc) == 0) {
    return(NULL)
  }
  is_one_sided <- function(x) inherits(x, "formula") && length(x) == 2
  if (!has_distinct_names(anc) || !all(vapply(anc, is_one_sided, NA))) {
    abort(
      "`anc` must be a list of one-sided formulas, each named for a different baseline parameter.",
      "For example: `anc = list(shape = ~ <column>)`."
    )
  }
  anc
}

part_terms <- function(side, response, data, labels) {
  has_dot <- "." %in% all.names(side)
  if (has_dot && is.null(data)) {
    abort("The formula has a `.`, but there is no `data` to take its variables from.")
  }
  terms <- withCallingHandlers(
    {
      if (has_dot) side <- spell_out_dot(side, response, data, intersect(labels, names(data)))
      side_terms(without_survival(side))
    },
    error = function(e) abort(c("The formula can't be read: ", conditionMessage(e)))
  )
  terms <- with_specials(terms)
  for (variable in term_variables(terms)) {
    if (is.call(variable)) refuse_special(variable)
  }
  terms
}

spell_out_dot <- function(side, response, data, labels) {
  if (length(labels) > 0) {
    rest <- Reduce(function(a, b) call("-", a, as.name(b)), labels, quote(.))
    side <- do.call(substitute, list(side, list(. = call("(", rest))))
  }
  spelled <- terms.formula(new_formula(response, side, baseenv()), data = data, simplify = TRUE)
  spelled[[length(spelled)]]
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

part_role <- function(name) sub(":.*", "", name)

part_prefix <- function(name) sub("^anc:|^(tvc):", "\\1", name)

# The baseline holds the intercept of these parts, whatever the formula says.
lacks_intercept <- function(name) part_role(name) %in% c("latency", "tvc", "anc")

# One right side with the terms of all these parts.
joint_side <- function(parts) {
  Reduce(function(a, b) call("+", a, call("(", b)), lapply(parts, plain_side))
}

plain_side <- function(part) attr(part, "plain") %||% part[[2]]

# The expressions whose objects a fit or a model must keep.
part_expressions <- function(parts) {
  labels <- lapply(c("group", "cluster"), part_special, parts = parts)
  c(lapply(parts, attr, "variables"), labels, attr(parts$latency, "tvc"))
}
