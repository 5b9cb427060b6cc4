# A fit that holds no row of its data. Its `digest` has what a printout would take from them.

as_kept <- function(fit) if (identical(fit$control$keep, "none")) without_rows(fit) else fit

without_rows <- function(fit) {
  fit$digest <- c(summary(fit)$digest, list(follow_up = follow_up(fit), events = fit_events(fit)))
  calls <- as.list(attr(prediction_terms(fit), "predvars"))[-1]
  attr(fit$terms, "predvars")[seq_along(calls) + 2] <- calls
  rmap <- fit$extras$rmap
  rmap <- if (is.language(rmap$expression)) rmap
  placing <- rowwise_variables(fit, rmap$expression, rmap$scope)
  typical <- lapply(fit_variables(fit), typical_value)
  typical[setdiff(placing, names(typical))] <- NA
  for (scope in c(environment(fit$terms), rmap$scope)) forget_rows(scope, fit$size)
  for (name in intersect(names(fit$call), extra_arguments)) {
    if (!is.language(fit$call[[name]])) fit$call[[name]] <- as.name(name)
  }
  labels <- label_expressions(list(), fit$extras)
  fit$extras <- lapply(Filter(is.language, labels), function(own) list(expression = own))
  fit$extras$rmap <- rmap
  fit$model <- empty_frame(fit$model)
  fit$data <- new_table(typical, 1)
  fit[c("rows", "episodes", "na.action")] <- list(NULL)
  fit
}

# Each variable has its own, so that together they are nobody's. Being a value that the variable
# has, it suits any term.
typical_value <- function(x) {
  if (!is.null(dim(x))) {
    return(rbind(apply(x, 2, typical_value)))
  }
  unname(x[order(x, method = "radix")[ceiling(sum(!is.na(x)) / 2)]])
}

# A function that was copied along has a scope of its own.
forget_rows <- function(scope, size) {
  for (name in names(scope)) {
    home <- if (is.function(scope[[name]])) environment(scope[[name]])
    is_copy <- !is.null(home) && !isNamespace(home) && identical(parent.env(home), globalenv())
    if (is_copy && !identical(home, scope)) forget_rows(home, size)
    if (NROW(scope[[name]]) >= size && !is.function(scope[[name]])) rm(list = name, envir = scope)
  }
}

# Only the columns' names are kept, and the unit of a response that has one.
empty_frame <- function(frame) {
  empty <- new_table(lapply(frame, function(column) numeric()), 0)
  units <- lapply(attr(frame[[1]], "inputAttributes"), `[`, "units")
  empty[[1]] <- structure(numeric(), inputAttributes = units)
  empty
}
