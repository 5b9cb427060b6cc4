# New rows for a fit: the same columns as it was fitted with, or an error that says why not.

# The design of the complete rows of `newdata`, which rows those are, and the variables that the
# model reads. Only the named `parts` need their variables.
new_design <- function(object, newdata, parts = names(object$parts)) {
  newdata <- as_plain_data(newdata, "newdata")
  if (is_system(object) || is_joint(object)) {
    return(linked_rows(object, newdata, parts))
  }
  if (has_scenario(object)) parts <- names(object$parts)
  needed <- part_variables(object, parts)
  absent <- setdiff(needed, names(newdata))
  if (!is_fitted(object)) absent <- setdiff(absent, names(environment(object$terms)))
  if (length(absent) > 0) {
    refuse_unsplit(newdata, absent, "newdata")
    abort(
      c("`newdata` has no column ", code(absent[1]), "."),
      c(did_you_mean(absent[1], names(newdata)), "It needs ", code(needed), ".")
    )
  }
  variables <- newdata[intersect(object$variables, names(newdata))]
  made <- if (!is_fitted(object)) {
    model_design(object, variables, parts)
  } else {
    frame_design(object, new_frame(object, variables[needed]))
  }
  if (!is.null(made$design) && !is.null(object[["aliases"]])) {
    warn_if_not_estimable(object, made$design, parts)
  }
  if (has_scenario(object) && !is.null(made$design)) {
    made$design$towards <- toward_designs(object, variables[made$complete, , drop = FALSE])
  }
  c(made, list(variables = variables))
}

# For each waning of a fit's scenario, the design of the same rows with its values set.
toward_designs <- function(fit, variables) {
  designs <- lapply(scenario_changes(fit, "wane"), function(waning) {
    variables[names(waning$toward)] <- lapply(waning$toward, rep, nrow(variables))
    made <- new_design(waned_fit(fit, waning), variables)
    if (length(made$complete) < nrow(variables)) {
      abort("With the values in `toward`, some of the model's terms are `NA`.")
    }
    made$design
  })
  if (length(designs) > 0) designs
}

# As new_design(), for several models at once.
linked_rows <- function(object, newdata, parts) {
  each <- if (is_system(object)) {
    lapply(object$members, function(member) new_design(member$fit, newdata))
  } else {
    # One cause's own curve needs nothing of the others, but for the incidence in a mixture.
    needed <- function(cause) {
      if (isTRUE(object[["is_whole"]])) names(cause$parts) else "incidence"[is_mixture(object)]
    }
    others <- lapply(other_causes(object), function(one) new_design(one, newdata, needed(one)))
    c(list(new_design(object$causes[[object$shown]], newdata, parts)), others)
  }
  complete <- Reduce(intersect, lapply(each, `[[`, "complete"))
  designs <- lapply(unname(each), function(made) {
    is_whole <- length(complete) %in% c(0, length(made$complete))
    if (is_whole) made$design else select_design(made$design, match(complete, made$complete))
  })
  design <- if (is_system(object)) {
    list(rows = length(complete), parts = list(), members = designs)
  } else {
    with_other_causes(designs[[1]], object, designs[-1])
  }
  list(
    design = if (length(complete) > 0) design, complete = complete,
    variables = newdata[intersect(object$variables, names(newdata))]
  )
}

with_other_causes <- function(design, fit, others) {
  c(design, list(causes = unname(others), cause = as.double(fit$shown)))
}

# As new_design(), where every row must be complete.
complete_design <- function(fit, newdata, parts = names(fit$parts)) {
  check_all_complete(new_design(fit, newdata, parts))
}

check_all_complete <- function(rows) {
  if (nrow(rows$variables) == 0) abort("`newdata` has no rows.")
  if (length(rows$complete) < nrow(rows$variables)) {
    incomplete <- setdiff(seq_len(nrow(rows$variables)), rows$complete)
    abort(c("`newdata` has missing values in ", in_rows(incomplete), "."), "Drop or fill them.")
  }
  rows
}

frame_design <- function(fit, frame) {
  complete <- seq_len(NROW(frame))
  if (length(frame) > 0 && has_missing(frame)) complete <- which(complete.cases(frame))
  if (length(complete) == 0) {
    return(list(complete = complete))
  }
  if (length(complete) < nrow(frame)) frame <- frame[complete, , drop = FALSE]
  list(design = build_design(fit$parts, frame, fit$contrasts), complete = complete)
}

# Terms whose `variables` are absent take the values of the fit's first row, or of its blank row.
# NULL if nothing is known.
new_frame <- function(fit, variables) {
  if (nrow(variables) == 0) {
    return(NULL)
  }
  absent <- setdiff(fit$variables, names(variables))
  for (name in fit$variables) {
    known <- raw_variable(fit, name)
    variables[[name]] <- if (is.null(variables[[name]])) {
      first <- rep((fit$rows %||% 1)[1], nrow(variables))
      if (is.null(dim(known))) known[first] else known[first, , drop = FALSE]
    } else {
      like_known(variables[[name]], known, name)
    }
  }
  terms <- new_terms(fit, variables, absent)
  frame <- tryCatch(model.frame.default(terms, variables, na.action = NULL), error = function(e) {
    # Spline bases fail when every value is missing.
    if (any(complete.cases(variables))) {
      abort(c("The model's terms can't be evaluated in `newdata`: ", conditionMessage(e)))
    }
  })
  for (name in names(frame)) {
    levels <- fit$xlevels[[name]]
    frame[[name]] <- if (is.null(levels)) {
      plain_covariate(frame[[name]], name)
    } else {
      with_levels(frame[[name]], levels, name)
    }
  }
  frame
}

# The fit's terms, checked for these `variables`.
new_terms <- function(fit, variables, absent) {
  terms <- prediction_terms(fit)
  calls <- as.list(attr(terms, "predvars"))[-1]
  blank <- fit[["digest"]]$blank
  for (j in seq_along(calls)) {
    if (!any(all.vars(calls[[j]]) %in% absent)) {
      check_new_rowwise(calls[[j]], fit, environment(terms), variables, term_variables(terms)[[j]])
    } else if (!is.null(blank)) {
      attr(terms, "predvars")[[j + 1]] <- take_rows(blank[j], rep(1, nrow(variables)))[[1]]
    }
  }
  terms
}

# A term such as as.integer(group) reads a factor's codes, so they must be the data's own.
like_known <- function(values, known, name, argument = "newdata") {
  if (is.factor(known)) {
    return(with_levels(values, levels(known), name, is.ordered(known), argument))
  }
  if (is.character(known)) {
    return(as.character(values))
  }
  if (is.null(dim(known)) && is.na(values[1])[1] && all(is.na(values))) {
    return(known[rep(NA_integer_, length(values))])
  }
  like_type(values, known, name, argument)
}

# The values in the `known` ones' units and order of columns, if they are of the same type.
like_type <- function(values, known, name, argument) {
  if (inherits(known, "difftime") && inherits(values, "difftime")) units(values) <- units(known)
  if (is.matrix(known)) values <- like_columns(values, known, name, argument)
  kind <- function(x) if (is.numeric(x)) paste("numeric", NCOL(x)) else class(x)[1]
  if (kind(values) != kind(known)) {
    abort(c(
      code(name), " is of class ", class(values)[1], " in ", code(argument), ", but was of class ",
      class(known)[1], " in the fit."
    ), "Give it the same type and shape.")
  }
  values
}

# A matrix with the fit's column names may have them in any order.
like_columns <- function(values, known, name, argument) {
  if (NCOL(values) != ncol(known)) {
    abort(c(
      code(name), " has ", counted(NCOL(values), "column"), " in ", code(argument), ", but had ",
      ncol(known), " in the fit."
    ), "Give it the same type and shape.")
  }
  places <- match(colnames(known), colnames(values))
  is_named <- all(nzchar(colnames(known))) && !anyDuplicated(colnames(known))
  if (!is_named || all(places == seq_along(places), na.rm = TRUE)) {
    return(values)
  }
  if (anyNA(places)) {
    abort(c(
      code(name), " has its columns in another order in ", code(argument), ", and lacks ",
      code(colnames(known)[is.na(places)]), "."
    ))
  }
  values[, places, drop = FALSE]
}
