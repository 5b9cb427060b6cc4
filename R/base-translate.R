# From a user's formula to the list of steps that Rust takes. The formula is read, and never run.

formula_limits <- c(size = 500, depth = 50, parameters = 20)

# The operations that Rust has. Users may call those whose names don't start with a dot.
core_operations <- c(
  "+" = "add", "-" = "subtract", "*" = "multiply", "/" = "divide", "^" = "power", exp = "exp",
  expm1 = "expm1", sin = "sin", atan = "atan", lgamma = "lgamma", .log = "log",
  .if_less = "if_less", .normal_tail = "normal_tail", .gamma_tail = "gamma_tail"
)

# The other functions, with R's arguments, in terms of those. These too are only read.
# nolint start: object_name_linter.
derived_functions <- alist(
  log = function(x, base = exp(1)) .log(x) / .log(base),
  log1p = function(x) log(1 + x),
  log2 = function(x) log(x, 2),
  log10 = function(x) log(x, 10),
  sqrt = function(x) x^0.5,
  abs = function(x) pmax(x, 0) + pmax(-x, 0),
  cos = function(x) sin(x + pi / 2),
  tan = function(x) sin(x) / cos(x),
  sinh = function(x) (expm1(x) - expm1(-x)) / 2,
  cosh = function(x) (exp(x) + exp(-x)) / 2,
  tanh = function(x) {
    ifelse(x < 0, expm1(2 * x) / (1 + exp(2 * x)), -expm1(-2 * x) / (1 + exp(-2 * x)))
  },
  gamma = function(x) exp(lgamma(x)),
  pmin = function(a, b) ifelse(a < b, a, b),
  pmax = function(a, b) ifelse(a < b, b, a),
  pnorm = function(q, mean = 0, sd = 1, lower.tail = TRUE, log.p = FALSE) {
    .chance(.normal_tail((1 - 2 * lower.tail) * (q - mean) / sd), log.p)
  },
  plogis = function(q, location = 0, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    .chance(-log1p(exp((1 - 2 * lower.tail) * (q - location) / scale)), log.p)
  },
  pgamma = function(q, shape, rate = 1, scale = 1, lower.tail = TRUE, log.p = FALSE) {
    .chance(.gamma_tail(q * rate / scale, shape, 1 - 2 * lower.tail), log.p)
  },
  .chance = function(log, is_logged) .if_less(0, is_logged, log, exp(log))
)

# Each is `yes` where it holds, and otherwise `no`.
comparisons <- alist(
  "<" = .if_less(a, b, yes, no), ">" = .if_less(b, a, yes, no),
  "<=" = .if_less(b, a, no, yes), ">=" = .if_less(a, b, no, yes),
  "==" = .if_less(a, b, no, .if_less(b, a, no, yes)),
  "!=" = .if_less(a, b, yes, .if_less(b, a, yes, no))
)
# nolint end

allowed_functions <- function() {
  all <- c(names(core_operations), names(derived_functions), "ifelse")
  sort(grep("^[a-z]", all, value = TRUE), method = "radix")
}

# It comes first, because even to print a huge expression could take very long.
check_formula_size <- function(expression, argument) {
  size <- 0
  visit <- function(x, depth) {
    size <<- size + 1
    if (size > formula_limits[["size"]] || depth > formula_limits[["depth"]]) {
      abort(c(
        "The formula in ", code(argument), " is too large. It may have ", formula_limits[["size"]],
        " numbers, variables and operations, nested up to ", formula_limits[["depth"]], " deep."
      ))
    }
    if (is.call(x)) {
      if (is.call(x[[1]])) visit(x[[1]], depth + 1)
      for (k in seq_along(x)[-1]) {
        visit(if (!identical(x[[k]], rlang::missing_arg())) x[[k]], depth + 1)
      }
    }
  }
  visit(expression, 1)
}

# `inputs` has a step for each variable, and the first is time or `s`. A step is a list of its `op`,
# the positions `args` of earlier steps, and any `value`.
translated_steps <- function(expression, inputs, argument) {
  check_formula_size(expression, argument)
  made <- list2env(list(steps = list(), varies = logical(), argument = argument))
  scope <- list(is_users = TRUE, variables = lapply(inputs, function(input) {
    add_step(made, input$op, value = input$value)
  }))
  result <- translate(expression, scope, made)
  add_step(made, "add", c(result, add_step(made, "number", value = 0)))
  made$steps
}

add_step <- function(made, op, args = numeric(), value = NULL) {
  force(args)
  made$steps <- c(made$steps, list(without_nulls(list(op = op, args = args, value = value))))
  made$varies <- c(made$varies, op == "argument" || any(made$varies[args]))
  as.double(length(made$steps))
}

refuse_in_formula <- function(made, cause, remedy = NULL) {
  abort(c("The formula in ", code(made$argument), " ", cause), remedy)
}

# The position of the step that has the value of `x`.
translate <- function(x, scope, made) {
  if (is.name(x)) {
    return(translate_name(as.character(x), scope, made))
  }
  if (is.call(x)) {
    return(translate_call(x, called_function(x, scope, made), scope, made))
  }
  if (!(is.numeric(x) || is.logical(x)) || length(x) != 1 || !is.finite(x)) {
    refuse_in_formula(made, "has a constant that is not one finite number.")
  }
  add_step(made, "number", value = as.double(x))
}

translate_name <- function(name, scope, made) {
  constants <- c(pi = pi, T = 1, F = 0)
  if (name %in% names(scope$variables)) {
    return(scope$variables[[name]])
  }
  if (!name %in% names(constants)) {
    refuse_in_formula(made, c("has the unknown variable ", code(name), "."), c(
      "It may use ", code(c(names(scope$variables), "pi"), 25),
      ". Name each parameter in `start`, ",
      "and write any other value as a number."
    ))
  }
  add_step(made, "number", value = constants[[name]])
}

called_function <- function(x, scope, made) {
  head <- x[[1]]
  if (is_call_to(head, "::") && deparse1(head[[2]]) %in% c("base", "stats")) head <- head[[3]]
  name <- if (is.name(head)) as.character(head) else deparse1(head)
  operators <- c("(", "{", "+", "-", "*", "/", "^", "!", "&", "|", names(comparisons))
  if (scope$is_users && !name %in% c(operators, allowed_functions())) {
    refuse_in_formula(made, c("calls the unknown function ", code(name), "."), c(
      "It may use `+`, `-`, `*`, `/`, `^`, comparisons, and ", code(allowed_functions(), 40), "."
    ))
  }
  name
}

# A call's arguments in the order of `formals`, whose defaults stand for any that are left out.
matched_arguments <- function(x, formals, name, made) {
  is_blank <- function(all) vapply(all, identical, NA, rlang::missing_arg())
  given <- if (!any(is_blank(as.list(x))) && !"..." %in% all.names(x)) {
    try_or_null(as.list(match.call(as.function(c(formals, list(NULL))), x))[-1])
  }
  all <- replace(as.list(formals), names(given), given)
  if (is.null(given) || any(is_blank(all))) {
    refuse_in_formula(
      made, c("calls ", code(name), " with the wrong arguments."),
      c("Its arguments are ", code(names(formals)), ".")
    )
  }
  for (flag in intersect(c("lower.tail", "log.p"), names(given))) {
    if (!deparse1(given[[flag]]) %in% c("TRUE", "FALSE", "T", "F")) {
      refuse_in_formula(made, c("must give ", code(flag), " as TRUE or FALSE."))
    }
  }
  all
}

unnamed_formals <- function(names) setNames(rep(list(rlang::missing_arg()), length(names)), names)

translate_call <- function(x, name, scope, made) {
  values <- function(formals) {
    lapply(matched_arguments(x, formals, name, made), translate, scope, made)
  }
  if (name %in% c("!", "&", "|", names(comparisons))) {
    return(translate(call("ifelse", x, 1, 0), scope, made))
  }
  if (name == "ifelse") {
    parts <- matched_arguments(x, unnamed_formals(c("test", "yes", "no")), name, made)
    return(translate_choice(parts$test, lapply(parts[-1], translate, scope, made), scope, made))
  }
  if (name %in% names(derived_functions)) {
    definition <- derived_functions[[name]]
    inner <- list(is_users = FALSE, variables = values(definition[[2]]))
    return(translate(definition[[3]], inner, made))
  }
  if (name %in% c("(", "{") || (name %in% c("+", "-") && length(x) == 2)) {
    value <- values(unnamed_formals("x"))[[1]]
    return(signed(name, value, scope, made))
  }
  operands <- values(unnamed_formals(c("x", "y", "z", "w")[seq_len(operand_count(x, name))]))
  core_step(name, unlist(operands, FALSE, FALSE), made)
}

operand_count <- function(x, name) {
  if (startsWith(name, ".")) length(x) - 1 else if (grepl("^[a-z]", name)) 1 else 2
}

signed <- function(name, value, scope, made) {
  if (name == "-") add_step(made, "subtract", c(translate(0, scope, made), value)) else value
}

core_step <- function(name, args, made) {
  if (name == ".gamma_tail" && made$varies[args[2]]) {
    refuse_in_formula(made, "gives `pgamma` a `shape` that is not made of parameters and numbers.")
  }
  add_step(made, core_operations[[name]], args)
}

# `sides` has the steps for where the `test` holds, and for where it doesn't.
translate_choice <- function(test, sides, scope, made) {
  name <- if (is.call(test)) called_function(test, scope, made) else ""
  choose <- function(k, yes, no) translate_choice(test[[k]], list(yes, no), scope, made)
  is_binary <- name %in% c("&", "|", names(comparisons))
  if (!(is_binary || name %in% c("(", "!")) || length(test) != 2 + is_binary) {
    refuse_in_formula(made, "must give `ifelse` a comparison, such as `t < 2`.")
  }
  yes <- sides[[1]]
  no <- sides[[2]]
  switch(name,
    "(" = choose(2, yes, no), "!" = choose(2, no, yes),
    "&" = choose(2, choose(3, yes, no), no), "|" = choose(2, yes, choose(3, yes, no)),
    {
      compared <- matched_arguments(test, unnamed_formals(c("a", "b")), name, made)
      variables <- c(lapply(compared, translate, scope, made), list(yes = yes, no = no))
      translate(comparisons[[name]], list(is_users = FALSE, variables = variables), made)
    }
  )
}
