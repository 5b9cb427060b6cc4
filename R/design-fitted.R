# The design of a fit's own subjects.

fit_design <- function(fit) {
  check_has_rows(fit$model)
  found <- fit[["episodes"]]
  if (is_system(fit)) {
    design_at <- function(rows) own_rows_design(fit, fit_variables(replace(fit, "rows", rows)))
    design <- design_at(fit["rows"])
    return(if (is.null(found)) design else with_paths(design, design_at(found["rows"]), found))
  }
  design_of <- function(frame, rows) {
    design <- build_design(fit$parts, frame, fit$contrasts)
    design$towards <- toward_designs(fit, fit_variables(replace(fit, "rows", rows)))
    design
  }
  design <- design_of(fit$model, fit["rows"])
  if (is_joint(fit)) design <- with_other_causes(design, fit, lapply(other_causes(fit), fit_design))
  if (is.null(found)) {
    return(design)
  }
  with_paths(design, design_of(found$frame, found["rows"]), found)
}

own_rows_design <- function(fit, variables) {
  made <- new_design(fit, variables)
  if (length(made$complete) < nrow(variables)) {
    abort(
      "Some of the first fit's subjects lack a value that another fit needs.",
      "Give the subjects to predict for as `newdata`."
    )
  }
  made$design
}

# The mean of each column of the design among the fit's subjects, by the name of its coefficient.
# NULL for an object that doesn't know them.
column_means <- function(fit) {
  if (!holds_data(fit)) {
    return(fit[["digest"]]$means)
  }
  shares <- row_weights(fit) / sum(row_weights(fit))
  unlist(lapply(fit_design(fit)$parts, function(part) {
    setNames(vapply(part$blocks, function(block) sum(shares * (block %||% 1)), 1), part$names)
  }))
}

# One row that has the structure of the fit's design. No scenario applies to it.
blank_design <- function(fit) {
  if (is_joint(fit)) {
    designs <- lapply(fit$causes, blank_design)
    return(with_other_causes(designs[[fit$shown]], fit, designs[-fit$shown]))
  }
  c(frame_design(fit, new_frame(fit, data.frame(row.names = 1L)))$design, is_unchanged = TRUE)
}
