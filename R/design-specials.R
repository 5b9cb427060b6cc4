# The terms that are not covariates: strata(), cluster(), tvc() and (1 | group).
#
# A part's terms keep them in the formula as written, and have them as the attributes `strata` and
# `tvc`, each a list of calls; `cluster` and `group`, each an expression; and `plain`, the side
# without the last three.

random_remedy <- paste(
  "A random intercept is `(1 | <group>)`, and a random slope is `s(<x>, <group>, bs = \"re\")`."
)

special_remedies <- c(
  strata = "Write `strata()` alone or in an interaction, in the latency part.",
  cluster = "Write `cluster(<column>)` as a term of its own, or give `cluster = <column>`.",
  frailty = "For a random intercept, write `(1 | <group>)`.",
  tt = paste(
    "For an effect that changes with time, write `tvc(x)`.",
    "For a covariate that changes, give its values in episodes, with `id`."
  ),
  tvc = paste(
    "Write `tvc(x)` or `tvc(x, df = 1)` as a term of its own in the latency part,",
    "with one variable."
  ),
  pspline = "For a penalised spline, write `s(x)`.",
  ridge = "For a ridge penalty, use `prior`; for a random effect, write `s(g, bs = \"re\")`.",
  "|" = paste(random_remedy, "For a logical or, write `I(a | b)`."),
  "||" = random_remedy
)

call_head <- function(x) {
  if (!is.call(x)) "" else if (is.name(x[[1]])) as.character(x[[1]]) else deparse1(x[[1]])
}

is_intercept_term <- function(x) is_call_to(x, "|") && identical(x[[2]], 1)

is_bracketed_intercept <- function(x) is_call_to(x, "(") && is_intercept_term(x[[2]])

# Alone, `(1 | g)` would be read as two parts.
protected_side <- function(side) if (is_bracketed_intercept(side)) call("+", 1, side) else side

# survival's special terms return ordinary vectors, and would pass as covariates.
refuse_special <- function(variable) {
  called <- called_names(variable)
  if (is_call_to(variable, "strata") && is.null(names(variable))) called <- called[-1]
  called <- called[!called %in% c("|", "||") | called == call_head(variable)]
  special <- intersect(sub("^frailty\\..*", "frailty", called), names(special_remedies))
  if (length(special) > 0) refuse_term(variable, special[1])
  if ("offset" %in% called && !is_call_to(variable, "offset")) {
    abort(
      c("The term ", code(deparse1(variable)), " would not act as an offset."), "Write `offset()`."
    )
  }
}

refuse_term <- function(variable, special) {
  abort(
    c("The term ", code(deparse1(variable)), " can't be used like this in a cure model."),
    special_remedies[[special]]
  )
}

# `survival::strata(g)` as `strata(g)`, and the same for the other terms that curefit reads itself.
without_survival <- function(x) {
  if (!is.call(x) || !any(c("survival", "mgcv", "curefit") %in% all.names(x))) {
    return(x)
  }
  is_special <- is_call_to(x, "::") && deparse1(x) %in% c(
    "survival::strata", "survival::cluster", "curefit::strata", "curefit::cluster", "curefit::tvc",
    paste0("mgcv::", c("s", "te", "ti", "t2"))
  )
  if (is_special) x[[3]] else as.call(lapply(x, without_survival))
}

# The variables in an expression's specials.
label_variables <- function(x) {
  x <- without_survival(x)
  if (is_bracketed_intercept(x) || call_head(x) %in% c("strata", "cluster")) {
    return(all.vars(x))
  }
  if (is.call(x)) unlist(lapply(Filter(is.call, as.list(x)), label_variables))
}

side_terms <- function(side) terms.formula(new_formula(NULL, side, baseenv()))

changed_side <- function(side, change) {
  formulas <- lapply(list(side, change), new_formula, lhs = NULL, env = baseenv())
  protected_side(update(formulas[[1]], formulas[[2]])[[2]])
}

without_terms <- function(side, terms) {
  changed_side(side, Reduce(function(a, b) call("-", a, call("(", b)), terms, quote(.)))
}

# The variables that are in some term, and so not just subtracted.
used_variables <- function(terms) {
  uses <- attr(terms, "factors")
  if (length(uses) > 0) term_variables(terms)[rowSums(uses) > 0] else list()
}

# The terms of a side, with its specials as attributes.
with_specials <- function(terms) {
  if (!any(c("|", "cluster", "strata", "tvc") %in% lapply(term_variables(terms), call_head))) {
    return(terms)
  }
  written <- protected_side(terms[[2]])
  is_label <- function(x) is_intercept_term(x) || (is_call_to(x, "cluster") && length(x) == 2)
  labels <- Filter(is_label, used_variables(terms))
  uses <- attr(terms, "factors")
  varying <- Filter(is_tvc, used_variables(terms))
  for (label in c(labels, varying)) {
    in_terms <- uses[Position(function(x) identical(x, label), term_variables(terms)), ]
    if (any(attr(terms, "order")[in_terms > 0] > 1)) refuse_term(label, call_head(label))
  }
  if (any(vapply(term_variables(terms), is_label, NA))) {
    terms <- side_terms(without_terms(terms[[2]], labels))
  }
  if (any(vapply(term_variables(terms), is_tvc, NA))) {
    terms <- side_terms(without_tvc(changed_side(terms[[2]], quote(.))))
  }
  attr(terms, "plain") <- terms[[2]]
  if (length(varying) > 0) attr(terms, "tvc") <- varying
  attr(terms, "cluster") <- the_only(lapply(Filter(Negate(is_intercept_term), labels), `[[`, 2))
  attr(terms, "group") <- the_only(lapply(Filter(is_intercept_term, labels), `[[`, 3))
  terms[[2]] <- written
  with_strata(terms)
}

# The baseline takes the strata's own effect, but their interactions are coded as if it were a term.
with_strata <- function(terms) {
  strata <- Filter(function(x) is_call_to(x, "strata"), used_variables(terms))
  if (length(strata) == 0) {
    return(terms)
  }
  is_kept <- !attr(terms, "term.labels") %in% vapply(strata, deparse1, "", backtick = TRUE)
  structure(terms,
    strata = strata, term.labels = attr(terms, "term.labels")[is_kept],
    order = attr(terms, "order")[is_kept],
    factors = if (any(is_kept)) attr(terms, "factors")[, is_kept, drop = FALSE] else integer()
  )
}

without_strata <- function(terms) {
  labels <- attr(side_terms(terms[[2]]), "term.labels")
  has_strata <- function(term) "strata" %in% called_names(term)
  without_terms(terms[[2]], Filter(has_strata, lapply(labels, str2lang)))
}

the_only <- function(expressions) {
  expressions <- expressions[lengths(expressions) > 0]
  if (length(expressions) > 1) expressions <- unique(unname(expressions))
  if (length(expressions) > 1) {
    abort(
      c("The formula groups its rows by both ", code(deparse1(expressions[[1]])), " and ",
        code(deparse1(expressions[[2]])), "."),
      c("There can be one grouping factor in `(1 | group)`, and one `cluster()`. ",
        "For random intercepts of a further factor, write `s(g, bs = \"re\")`.")
    )
  }
  if (length(expressions) == 1) expressions[[1]]
}

# The expression of the `"group"` or the `"cluster"` that these parts have, if any.
part_special <- function(parts, kind) the_only(lapply(parts, attr, kind))

check_specials <- function(parts) {
  for (name in names(parts)) {
    found <- attributes(parts[[name]])
    for (call in if (name != "latency") c(found[["strata"]], found[["tvc"]])) {
      refuse_term(call, call_head(call))
    }
    if (!name %in% c("latency", "incidence") && !is.null(found[["group"]])) {
      abort("A random intercept can be only in the latency part and the incidence part.")
    }
  }
  group <- part_special(parts, "group")
  if (call_head(group) %in% c("/", "+", "*")) {
    abort(
      c("The random intercepts take one grouping factor, not ", code(deparse1(group)), "."),
      "For each combination, write `(1 | a:b)`; `cluster` can allow for a wider grouping."
    )
  }
  parts
}

# The names of the parts that have a random intercept.
random_parts <- function(object) {
  names(object$parts)[lengths(lapply(object$parts, attr, "group")) > 0]
}

is_mixed <- function(object) length(random_parts(object)) > 0

strata_of <- function(object) attr(object$parts$latency, "strata_levels")

# What `strata()` means in a formula. survival's own pads its labels to suit the rows at hand.
crossed_labels <- function(...) {
  if (...length() == 1) factor(..1) else interaction(..., sep = ", ", drop = TRUE, lex.order = TRUE)
}

# A scope in which `strata()` has that meaning.
with_strata_function <- function(scope, parts) {
  if (!is.null(attr(parts$latency, "strata"))) {
    if (is.function(scope$strata)) rm("strata", envir = scope)
    parent.env(scope) <- list2env(list(strata = crossed_labels), parent = globalenv())
  }
  scope
}

is_tvc <- function(x) is_call_to(x, "tvc")

# The `x` and the `df` of such a term, as they were written.
tvc_arguments <- function(call) {
  given <- try_or_null(as.list(match.call(function(x, df) NULL, call)))
  variables <- if (is.language(given$x)) try_or_null(term_variables(side_terms(given$x)))
  is_plain <- identical(variables, list(given$x)) &&
    !call_head(given$x) %in% c("offset", "strata", "s", "te", "ti")
  if (!is_plain) refuse_term(call, "tvc")
  list(x = given$x, df = given$df %||% 3)
}

# A side with each `tvc(x)` written as `x`.
without_tvc <- function(side) {
  if (is_tvc(side)) {
    return(tvc_arguments(side)$x)
  }
  is_sum <- call_head(side) %in% c("+", "(")
  if (is_call_to(side, "-") && length(side) == 3) side[[2]] <- without_tvc(side[[2]])
  if (is_sum) as.call(lapply(side, without_tvc)) else side
}

# `parts`, with a part `tvc:k` after the latency for each function of time. Terms with the same `df`
# share theirs.
with_tvc_parts <- function(parts, env) {
  terms <- lapply(attr(parts$latency, "tvc"), tvc_arguments)
  if (length(terms) == 0) {
    return(parts)
  }
  variables <- lapply(terms, `[[`, "x")
  if (anyDuplicated(variables)) {
    abort(c(code(deparse1(variables[duplicated(variables)][[1]])), " is in `tvc()` twice."))
  }
  df <- vapply(terms, function(term) tvc_df(term$df, env), 1)
  added <- unlist(lapply(unique(df), function(count) {
    side <- side_terms(Reduce(function(a, b) call("+", a, b), variables[df == count]))
    lapply(seq_len(count), function(k) structure(side, spline = c(k, count)))
  }), FALSE)
  names(added) <- paste0("tvc:", seq_along(added))
  append(parts, added, match("latency", names(parts)))
}

tvc_df <- function(written, env) {
  df <- try_or_null(eval(written, env))
  if (!is_whole_between(df, 1, 10)) {
    abort("The `df` of `tvc()` must be a whole number from 1 to 10.")
  }
  as.double(df)
}
