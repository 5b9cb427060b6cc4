# A user's `prior`, read as data: what each formula is about, and its distribution.

# Each distribution's arguments, by Stan's names; which must be positive; and where it has density.
prior_laws <- list(
  normal = list(arguments = c("mu", "sigma"), positive = 2, support = c(-Inf, Inf)),
  student_t = list(arguments = c("nu", "mu", "sigma"), positive = c(1, 3), support = c(-Inf, Inf)),
  lognormal = list(arguments = c("mu", "sigma"), positive = 2, support = c(0, Inf)),
  gamma = list(arguments = c("alpha", "beta"), positive = 1:2, support = c(0, Inf)),
  beta = list(arguments = c("alpha", "beta"), positive = 1:2, support = c(0, 1)),
  exponential = list(arguments = "beta", positive = 1, support = c(0, Inf))
)

prior_example <- "For example: `list(latency ~ normal(0, 1), shape ~ lognormal(0, 0.5))`."

# A list with no environment in it, or NULL. Each has a `label`, a `law` and its `arguments`; and
# either a `name`, or the `row` of covariates and any `time` of a chance.
read_prior <- function(prior) {
  if (inherits(prior, "cure_prior") || length(prior) == 0) {
    return(if (length(prior) > 0) prior)
  }
  if (inherits(prior, "formula")) prior <- list(prior)
  is_two_sided <- function(x) inherits(x, "formula") && length(unclass(x)) == 3
  if (!is.list(prior) || !all(vapply(prior, is_two_sided, NA))) {
    abort("`prior` must be a list of formulas, each with two sides.", prior_example)
  }
  read <- function(formula) {
    home <- environment(formula) %||% globalenv()
    c(read_prior_subject(formula[[2]], home), read_law(formula[[3]], home))
  }
  structure(unname(lapply(prior, read)), class = "cure_prior")
}

prior_values <- function(call, home) {
  value <- function(expression) {
    tryCatch(eval(expression, home), error = function(e) {
      abort(c("In `prior`, ", code(deparse1(call)), " can't be read: ", conditionMessage(e)))
    })
  }
  values <- lapply(as.list(call)[-1], value)
  setNames(values, names(values) %||% character(length(values)))
}

read_law <- function(call, home) {
  name <- deparse1(if (is.call(call)) call[[1]] else call)
  law <- prior_laws[[name, exact = TRUE]]
  if (is.null(law)) {
    abort(
      c("`prior` has the distribution ", code(name), ", which is unknown."),
      c(did_you_mean(name, names(prior_laws)), "Use one of ", code(names(prior_laws)), ".")
    )
  }
  values <- if (is.call(call)) prior_values(call, home)
  usage <- paste0(name, "(", toString(law$arguments), ")")
  is_bare <- !nzchar(names(values))
  names(values)[is_bare] <- setdiff(law$arguments, names(values))[seq_len(sum(is_bare))]
  if (length(values) != length(law$arguments) || !setequal(names(values), law$arguments)) {
    abort(c("In `prior`, ", code(deparse1(call)), " must have the arguments of ", code(usage), "."))
  }
  for (k in seq_along(law$arguments)) {
    check_law_argument(values[[law$arguments[k]]], law$arguments[k], k %in% law$positive, call)
  }
  list(law = name, arguments = as.double(values[law$arguments]))
}

check_law_argument <- function(value, name, is_positive, call) {
  if (!is_number(value) || !is.finite(value) || (is_positive && value <= 0)) {
    abort(c(
      "In `prior`, the ", code(name), " of ", code(deparse1(call)), " must be one finite number",
      if (is_positive) " above 0", "."
    ))
  }
}

read_prior_subject <- function(side, home) {
  is_survival <- is_call_to(side, "survival")
  if (!is_survival && !is_call_to(side, "cure") && !identical(side, quote(cure))) {
    name <- if (is.call(side)) deparse1(side) else as.character(side)
    return(list(label = name, name = enc2utf8(name)))
  }
  if (is.name(side)) side <- quote(cure())
  values <- prior_values(side, home)
  shown <- as.call(c(side[[1]], lapply(values, shown_value)))
  subject <- list(label = deparse1(shown, control = NULL))
  if (is_survival) {
    at <- match(TRUE, names(values) %in% c("", "time", "times"))
    subject$time <- landmark_time(if (!is.na(at)) values[[at]], side)
    values <- values[-at]
  }
  if (!has_distinct_names(values) || any(vapply(values, NROW, 1) != 1)) {
    abort(
      c("In `prior`, ", code(deparse1(side)), " must give one value for each covariate, by name."),
      prior_example
    )
  }
  c(subject, list(row = new_table(values, 1)))
}

shown_value <- function(value) if (is.object(value)) format(value) else value

landmark_time <- function(time, side) {
  if (!is_number(time) || !is.finite(time) || time <= 0) {
    abort(
      c("In `prior`, ", code(deparse1(side)), " needs a time first: one finite number above 0."),
      "For example: `survival(10, <column> = <value>) ~ beta(30, 70)`."
    )
  }
  as.double(time)
}

# NULL unless it is symmetric.
law_centre <- function(prior) {
  switch(prior$law, normal = prior$arguments[1], student_t = prior$arguments[2])
}

law_quantile <- function(prior, p) {
  a <- prior$arguments
  switch(prior$law,
    normal = qnorm(p, a[1], a[2]), student_t = a[2] + a[3] * qt(p, a[1]),
    lognormal = exp(qnorm(p, a[1], a[2])), gamma = stats::qgamma(p, a[1], a[2]),
    beta = stats::qbeta(p, a[1], a[2]), exponential = -log1p(-p) / a[1]
  )
}

has_no_bound <- function(prior) {
  switch(prior$law, beta = any(prior$arguments < 1), gamma = prior$arguments[1] < 1, FALSE)
}

law_label <- function(prior) paste0(prior$law, "(", toString(signif(prior$arguments, 3)), ")")

prior_labels <- function(prior) vapply(prior, \(one) paste(one$label, "~", law_label(one)), "")
