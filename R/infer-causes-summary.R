# The printout and the summary of several events.

#' @export
print.cure_states <- function(x, ...) {
  graph <- x$graph
  cat(switch(graph$structure,
    partition = "Partitioned survival",
    reset = "Multi-state model, with the clock reset in each state",
    "Multi-state model, with time counted from the start"
  ), "\nStates: ", toString(graph$states), "\n", sep = "")
  for (name in names(x$estimates)) {
    fits <- member_fits(x$estimates[[name]])
    about <- if (length(fits) > 1) {
      paste("An average of", length(fits), "models")
    } else {
      describe_model(fits[[1]])
    }
    cat(
      "\n", name, "\n",
      paste0("  ", c(strsplit(about, "\n")[[1]], estimate_caption(x$estimates[[name]])), "\n"),
      sep = ""
    )
  }
  if (length(x$shared) > 0 || isTRUE(x$is_paired)) {
    cat("\nLimits and draws allow for the subjects that the fits share.\n")
  }
  invisible(x)
}

#' @export
summary.cure_states <- function(object, ...) lapply(object$estimates, summary, ...)

#' @export
summary.cure_causes <- function(object, level = 0.95, exponentiate = FALSE, ...) {
  check_no_dots(...)
  local_progress("Finding limits")
  check_flag(exponentiate, "exponentiate")
  table <- warning_once(stacked_results(object, function(one) {
    table <- estimate_coefs(one, level, "auto")[, 1:6, drop = FALSE]
    if (exponentiate) exponentiated(table, estimate_fit(one)) else table
  }))
  structure(class = "summary.cure_causes", c(
    list(fit = object, level = level, coefficients = table, is_exponentiated = exponentiate),
    warning_once(causes_tables(object, level)), object[c("loglik", "df", "status")]
  ))
}

# The subjects' mean `cure` on each cause's own curve, and their `states` when follow-up ends.
causes_tables <- function(x, level, most = 500) {
  system <- estimate_fit(x)
  if (!holds_data(system) ||
        anyNA(unlist(lapply(system$members, function(one) one$fit$coefficients)))) {
    return(list())
  }
  cure <- lapply(setNames(nm = cause_names(x)), function(cause) {
    own <- own_curve(x, cause)
    if (!is_ordinary(estimate_fit(own))) {
      cure_table(own, level, most = 0)[c("estimate", "lower", "upper")]
    }
  })
  rows <- thinned(nrow(system$model), most)
  time <- signif(follow_up(system), 3)
  states <- tryCatch(
    group_states(x, list(rows), "state", time, level, "auto"), curefit_error = function(e) NULL
  )
  list(cure = do.call(rbind, cure), states = states, time = time)
}

#' @export
print.cure_causes <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  values <- coef(x)
  print_causes(x, warning_once(causes_tables(x, 0.95)), 0.95, digits, function(fit, rows, cause) {
    if (length(rows) > 0) print_values(setNames(values[rows], names(fit$coefficients)), digits)
  })
  invisible(x)
}

#' @export
print.summary.cure_causes <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_causes(x$fit, x, x$level, digits, function(fit, rows, cause) {
    table <- `rownames<-`(x$coefficients[rows, , drop = FALSE], names(fit$coefficients))
    titles <- if (is.null(cause)) c(tau = "Kendall's tau") else cause_titles(fit, x)
    print_parts(table, fit, titles, digits, x$is_exponentiated)
  })
  invisible(x)
}

cause_titles <- function(fit, summary) {
  titles <- if (summary$is_exponentiated) ratio_titles(fit) else part_titles(fit)
  if (summary$fit$join == "mixture") {
    titles[["incidence"]] <- paste0(
      "Incidence (", if (summary$is_exponentiated) "odds ratios" else "log odds",
      " of this cause against cure)"
    )
  }
  titles
}

# `show` prints the coefficients at some `rows`, which belong to the `fit` of a `cause`.
print_causes <- function(x, tables, level, digits, show) {
  fits <- cause_fits(x)
  cat(
    "Competing risks: ", counted(length(fits), "cause"), ", ",
    if (x$join == "independent") {
      "independent"
    } else {
      c("joined by ", catalogue()$join[[x$join]]$label)
    },
    "\n\nCall:\n", paste0(deparse(x$call, width.cutoff = 70, nlines = 6), "\n"), sep = ""
  )
  ends <- cumsum(vapply(fits, function(fit) length(fit$coefficients), 1))
  for (k in seq_along(fits)) {
    about <- strsplit(describe_model(fits[[k]]), "\n")[[1]]
    if (x$join == "mixture") about <- about[-1]
    cat(
      "\n", names(fits)[k], " (", counted(fit_events(fits[[k]]), "event"), "): ",
      paste0(about, "\n"), sep = ""
    )
    print_knots(fits[[k]])
    show(fits[[k]], setdiff(seq_len(ends[k]), seq_len(c(0, ends)[k])), names(fits)[k])
  }
  joint <- estimate_fit(x$estimates[[1]])
  for (row in which(joint$parameters$part == "tau")) {
    cat("\n")
    show(
      list(coefficients = joint$coefficients[row], parameters = lapply(joint$parameters, `[`, row)),
      row, NULL
    )
  }
  print_causes_tables(x, tables, level, digits)
  print_causes_ending(x, fits, digits, is_brief = !inherits(tables, "summary.cure_causes"))
}

print_causes_tables <- function(x, tables, level, digits) {
  show <- function(title, table, labels) {
    cat("\n", title, ", with ", 100 * level, "% interval:\n", sep = "")
    print_limits(table, labels, digits)
  }
  if (!is.null(tables$cure)) {
    meaning <- if (x$join == "mixture") {
      "Share who never have each event"
    } else {
      "Cure fraction if no other cause could act"
    }
    show(meaning, tables$cure, rownames(tables$cure))
  }
  if (!is.null(tables$states)) {
    show(
      paste("Share in each state at time", tables$time), tables$states,
      as.character(tables$states$state)
    )
  }
}

print_causes_ending <- function(x, fits, digits, is_brief) {
  left_out <- fits[[1]][["left_out"]] %||% length(fits[[1]]$na.action)
  cat(
    "\n", counted(x$nobs, "subject"),
    if (left_out > 0) c(" (", counted(left_out, "row"), " left out)"),
    "; ", quoted(x$censored), " is censoring\n", sep = ""
  )
  if (!is_causes_fit(x)) {
    return(write_notes(estimate_caption(x)))
  }
  cat(likelihood_line(x, digits), "\nStatus: ", x$status, "\n", sep = "")
  for (name in names(x$estimates)) {
    fit <- x$estimates[[name]]
    notes <- c(explain_status(fit), explain_extreme(fit), explain_rivals(fit))
    if (!is_joint(fit)) {
      notes <- lapply(
        c(notes, (fit[["digest"]] %||% data_notes(fit))$notes), function(note) c(name, ": ", note)
      )
    }
    write_notes(notes, is_brief)
  }
}
