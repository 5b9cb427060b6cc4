# nolint start: object_name_linter. These are methods of MASS's generics.

#' @exportS3Method MASS::dropterm
dropterm.cure_fit <- function(object, scope, scale = 0, test = "none", k = 2, sorted = FALSE,
                              trace = FALSE, ...) {
  check_no_dots(...)
  local_progress("Testing terms")
  check_penalty(scale, k)
  is_step <- is_stepping(parent.frame())
  as_mass_table(deletions(object, if (!missing(scope)) scope, test, k, is_step, !is_step), sorted)
}

#' @exportS3Method MASS::addterm
addterm.cure_fit <- function(object, scope, scale = 0, test = "none", k = 2, sorted = FALSE,
                             trace = FALSE, ...) {
  check_no_dots(...)
  local_progress("Testing terms")
  check_penalty(scale, k)
  as_mass_table(additions(object, if (!missing(scope)) scope, test, k, parent.frame()), sorted)
}

# nolint end

as_mass_table <- function(table, sorted) {
  names(table)[names(table) == "Pr(>Chi)"] <- "Pr(Chi)"
  if (check_flag(sorted, "sorted")) table[order(table$AIC), ] else table
}
