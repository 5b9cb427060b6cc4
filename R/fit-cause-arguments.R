# From the arguments of a call with several causes to each cause's own.

is_by_cause <- function(value) is.list(value) && !is.object(value)

# A list with the `value` of an argument for each cause. Unless the argument `is_optional`, a list
# must name them all.
by_cause <- function(value, argument, causes, is_optional = FALSE) {
  if (!is_split(value, argument, causes)) {
    return(setNames(rep(list(value), length(causes)), causes))
  }
  value <- as.list(value)
  if (!has_distinct_names(value) || length(value) == 0) {
    abort(c("The list in ", code(argument), " must name each cause once: ", quoted(causes), "."))
  }
  check_names(names(value), causes, argument, "cause")
  absent <- setdiff(causes, names(value))
  if (length(absent) > 0 && !is_optional) {
    abort(c("The list in ", code(argument), " has nothing for the cause ", quoted(absent), "."))
  }
  setNames(value[match(causes, names(value))], causes)
}

# Some arguments are lists even when all the causes share them.
is_split <- function(value, argument, causes) {
  if (argument %in% c("anc", "prior", "control", "fixed", "start")) {
    return(is_by_cause(value) && any(names(value) %in% causes))
  }
  is_by_cause(value) || (is.character(value) && length(names(value)) > 1)
}

# All the arguments, for each cause.
cause_arguments <- function(arguments, causes) {
  optional <- c("anc", "prior", "control", "fixed", "start", "knots", "ratetable")
  named <- intersect(
    c("family", "dist", "effect", "link", "method", "penalty", optional), names(arguments)
  )
  split <- Map(by_cause, arguments[named], named, list(causes), named %in% optional)
  lapply(setNames(nm = causes), function(cause) {
    own <- replace(arguments, named, lapply(split, function(values) values[[match(cause, causes)]]))
    for (name in intersect(c("fixed", "start"), named)) {
      own[name] <- list(own_values(own[[name]], name, cause, causes))
    }
    if ("prior" %in% named) own["prior"] <- list(own_priors(own$prior, cause, causes))
    own
  })
}

# The names as one cause knows them, with NA for those of another cause or of the copula.
own_names <- function(names, cause, causes) {
  is_others <- Reduce(`|`, lapply(paste0(causes, ":"), startsWith, x = names)) | names == "tau"
  is_own <- startsWith(names, paste0(cause, ":"))
  ifelse(is_own, substring(names, nchar(cause) + 2), ifelse(is_others, NA, names))
}

own_values <- function(values, argument, cause, causes) {
  if (inherits(values, estimate_classes)) values <- Filter(Negate(is.na), coef(values))
  values <- check_coefficients(values, argument)
  labels <- own_names(as.character(names(values)), cause, causes)
  if (!all(is.na(labels))) setNames(values, labels)[!is.na(labels)]
}

own_priors <- function(prior, cause, causes) {
  statements <- lapply(read_prior(prior), function(one) {
    if (!is.null(one[["name"]])) one$name <- own_names(one$name, cause, causes)
    if (!anyNA(one[["name"]])) one
  })
  if (any(lengths(statements) > 0)) structure(without_nulls(statements), class = "cure_prior")
}
