# A fit must outlive the place where it was made, without keeping that place alive. So it copies the
# few objects that its expressions name into a small environment of its own.

# `within` lists the functions being copied, so that recursion ends.
capture_scope <- function(expressions, env, columns = NULL, within = list()) {
  scope <- new.env(parent = globalenv())
  all <- as.expression(expressions)
  variables <- all.vars(all)
  outside <- variables[!variables %in% c(columns, "...")]
  # A function may have the name of a column, and then that name occurs more often than the column.
  names <- all.names(all)
  counts <- tabulate(match(all.names(all, functions = FALSE), variables), length(variables))
  is_both <- tabulate(match(names, variables), length(variables)) > counts & variables %in% columns
  called <- unique(c(names[!names %in% variables], variables[is_both]))
  for (name in c(outside, called)) {
    mode <- if (name %in% called) "function" else "any"
    # A missing argument or a failing promise is for the model frame to report.
    value <- if (mode == "any") try_or_null(get0(name, env)) else get0(name, env, mode = mode)
    if (is.function(value) && !identical(value, baseenv()[[name]])) {
      scope[[name]] <- detach_function(value, within)
    } else if (!is.function(value) && !is.null(value)) {
      scope[[name]] <- as_dense(value)
    }
  }
  scope
}

# The functions that an expression calls, without their packages.
called_names <- function(expression) {
  if (!is.call(expression)) {
    return(character())
  }
  head <- expression[[1]]
  if (is_call_to(head, "::") || is_call_to(head, ":::")) head <- head[[3]]
  inner <- lapply(Filter(is.call, as.list(expression)), called_names)
  c(if (!is.call(head) && !is.function(head)) as.character(head), unlist(inner, use.names = FALSE))
}

# A user's function would bring along the whole environment where it was defined.
detach_function <- function(value, within) {
  home <- environment(value)
  is_open <- any(vapply(within, identical, NA, value))
  if (is.null(home) || isNamespace(home) || is_open) {
    return(value)
  }
  pieces <- c(list(body(value)), Filter(is.call, as.list(formals(value))))
  environment(value) <- capture_scope(pieces, home, names(formals(value)), c(within, value))
  utils::removeSource(value)
}

# A wrapper may pass on a default of NULL.
names_null <- function(expression, data, home) {
  is.name(expression) && !as.character(expression) %in% names(data) &&
    identical(try_or_null(list(eval(expression, home))), list(NULL))
}

# As in survival, `rmap` may be quoted; and as in sandwich, labels may be a formula.
is_quoted <- function(value, argument) {
  (argument == "rmap" && is.call(value)) ||
    (argument %in% c("cluster", "id") && inherits(value, "formula"))
}

# The arguments of a fit that are evaluated in the data.
extra_arguments <- c("weights", "subset", "bhazard", "rmap", "id", "cluster", "smr")

# The value of an argument such as `subset`, with the scope that gives it again. The expression
# is looked up in the data, then where it was written, then where the formula was.
evaluate_extra <- function(expression, argument, data, places) {
  if (is.null(expression) || names_null(expression, data, places[[1]])) {
    return(NULL)
  }
  for (env in places) {
    scope <- capture_scope(list(expression), env, names(data))
    value <- tryCatch(eval(expression, data, scope), error = identity)
    if (is_quoted(value, argument)) {
      written <- if (inherits(value, "formula")) value[[length(value)]] else value
      return(evaluate_extra(written, argument, data, c(attr(value, ".Environment"), places)))
    }
    if (!inherits(value, "error")) {
      return(list(value = value, expression = expression, scope = scope))
    }
  }
  refuse_unsplit(data, all.vars(expression))
  abort(c(code(argument), " can't be evaluated: ", conditionMessage(value)))
}

# Where an argument of the verb whose `frame` this is was written: in its `caller`, unless it came
# through that one's dots.
argument_home <- function(name, frame, caller) {
  if (!exists("...", caller, inherits = FALSE)) {
    return(caller)
  }
  written_in(eval(as.call(list(rlang::enquo0, as.name(name))), frame), caller)
}

written_in <- function(quosure, otherwise) {
  home <- rlang::quo_get_env(quosure)
  if (identical(home, emptyenv())) otherwise else home
}

# As evaluate_extra(), for the argument `name` of the function that calls this.
evaluate_argument <- function(name, data, others = NULL, frame = parent.frame(),
                              caller = parent.frame(2)) {
  force(frame)
  force(caller)
  if (was_given(name, frame)) {
    expression <- do.call(substitute, list(as.name(name), frame))
    evaluate_extra(expression, name, data, c(argument_home(name, frame, caller), others))
  }
}

# `do.call()` puts whole objects in a call, and formulas there hold environments.
tidy_call <- function(call, formula, verb = "cure_fit") {
  call[[1]] <- as.name(verb)
  call$formula <- as.call(as.list(formula))
  whole <- c("data", "anc", "na.action", "ratetable", "prior", "external")
  for (name in names(call)[names(call) %in% whole]) {
    if (!is.language(call[[name]]) && !is.character(call[[name]])) call[[name]] <- as.name(name)
  }
  for (name in intersect(c("family", "dist"), names(call))) {
    call[name] <- list(custom_call(call[[name]]))
  }
  if (is.list(call[["start"]]) && is.object(call[["start"]])) call$start <- quote(start)
  # A function that is written in the call would bring along its whole source file.
  if ("function" %in% all.names(call)) utils::removeSource(call) else call
}

# Whether an argument that is evaluated in the data was given, and not as a variable that is NULL.
is_asked <- function(written, data) {
  !is.null(written) && !names_null(written$expression, data, written$scope)
}
