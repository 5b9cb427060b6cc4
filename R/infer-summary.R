#' Print and summarise a cure model
#'
#' `print()` gives a short overview, with one line for each note. `summary()` adds the table of
#' coefficients, and explains each note.
#'
#' Both show the cure fraction with its interval, averaged over the subjects. If there are few
#' covariate patterns, they also show it for each: up to six in `print()`, and eight in `summary()`.
#' They say which limits come from the profile likelihood; see [curefit-intervals].
#'
#' The note on extrapolation has two figures. One is how far the fitted survival must still fall
#' after follow-up, to reach the cure fraction. The other is the share of the Kaplan-Meier curve's
#' fall that came in the last third of follow-up. For this purpose, follow-up ends when fewer than
#' ten subjects are at risk. There is a caution if the first figure is over a tenth of the uncured,
#' or if the second is over a tenth.
#'
#' @param object,x A [cure_fit()], or its summary.
#' @param level The confidence level.
#' @param exponentiate Whether to show the regression coefficients and their limits as ratios, each
#'   named in `ratio`. The baseline, `phi` and all standard errors stay as they are.
#' @param digits The number of significant digits.
#' @param ... Must be empty for `summary()`.
#' @return `summary()` gives a list of class `summary.cure_fit`. Its `coefficients` is a matrix of
#'   estimates, standard errors, limits and, for covariates, the z and p values of the test
#'   that gives those limits. Its `cure` is a data frame of cure fractions. It also has `loglik`,
#'   `df`, `AIC`, `BIC` and `status`, and tables of any `smooths` (see [curefit-smooths]) and
#'   `time_varying` hazard ratios (see [tvc()]).
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' fit
#' summary(fit)$cure
#' @export
summary.cure_fit <- function(object, level = 0.95, exponentiate = FALSE, ...) {
  check_no_dots(...)
  local_progress("Finding limits")
  warning_once({
    limits <- coefficient_limits(object, level, "auto")
    cure <- cure_table(object, level)
  })
  table <- coefficient_table(object, level, limits)
  if (check_flag(exponentiate, "exponentiate")) table <- exponentiated(table, object)
  has_time_effects <- is_time_varying(object) && !anyNA(object$coefficients)
  structure(class = "summary.cure_fit", list(
    fit = object, level = level, coefficients = table, cure = cure[names(cure) != "is_profile"],
    loglik = object$loglik, df = object$df, AIC = AIC(object), BIC = BIC(object),
    status = object$status, smooths = if (has_smooths(object)) smooth_table(object),
    time_varying = if (has_time_effects) time_effect_table(object, level),
    ratio = if (exponentiate) setNames(ratio_names(object), rownames(table)),
    is_profile = list(coefficients = limits$is_profile, cure = cure$is_profile),
    digest = if (identical(object$control$keep, "none") && has_rows(object$model)) {
      c(list(limits = limits, cure = cure), data_notes(object))
    }
  ))
}

cure_table <- function(x, level, design = fit_design(fit), most = 8) {
  fit <- estimate_fit(x)
  if (anyNA(fit$coefficients)) {
    return(NULL)
  }
  local_progress("Finding limits")
  level_quantile(level)
  if (!has_rows(fit$model)) {
    return(kept_cure_table(fit, level))
  }
  variables <- fit_variables(fit, part_variables(fit, cure_parts(fit)))
  is_few <- function(x) is.null(dim(x)) && length(unique(utils::head(x, 1000))) <= most
  rows <- if (length(variables) > 0 && all(vapply(variables, is_few, NA))) {
    unique(first_alike(variables, nrow(variables)))
  }
  label <- if (length(variables) > 0) "Average" else "Everyone"
  cure_of <- function(design, weights = 1) {
    table_values(
      estimate_values(x, planned_target(design_plan(design, "cure", 0, weights)), level, "auto")
    )
  }
  table <- c(list(group = label), cure_of(design, row_weights(fit)))
  if (length(rows) > 0 && length(rows) <= most) {
    rows <- rows[do.call(order, unname(variables[rows, , drop = FALSE]))]
    cure <- cure_of(select_design(design, rows))
    table <- Map(c, c(list(group = pattern_labels(variables[rows, , drop = FALSE])), cure), table)
  }
  list2DF(table)
}

kept_cure_table <- function(fit, level) {
  table <- fit$digest$cure
  if (level == 0.95) {
    return(table)
  }
  z <- level_quantile(level)
  wald <- mean_limits(table$estimate, table$se, z)
  limits <- with_limits(fit, wald, which(table$is_profile), NULL, z, "auto")
  replace(table, names(limits), limits)
}

#' @rdname summary.cure_fit
#' @export
print.cure_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  print_heading(x)
  reading <- if (!is_ordinary(x)) " (a positive incidence coefficient means less likely cured)"
  cat("\nCoefficients", reading, ":\n", sep = "")
  print_values(coef(x)[!names(coef(x)) %in% smooth_names(x)], digits)
  if (has_smooths(x)) {
    cat("Effective degrees of freedom of the smooth terms:\n")
    edf <- vapply(x$smooths, smooth_edf, 1, x)
    print(setNames(round(edf, 2), vapply(x$smooths, `[[`, "", "label")))
  }
  design <- if (has_rows(x$model)) fit_design(x)
  cure <- warning_once(cure_table(x, 0.95, design, most = 6))
  print_cure(x, cure, cure$is_profile, 0.95, digits)
  print_ending(x, digits, design, is_brief = TRUE)
  invisible(x)
}

#' @rdname summary.cure_fit
#' @export
print.summary.cure_fit <- function(x, digits = max(3, getOption("digits") - 3), ...) {
  fit <- x$fit
  print_heading(fit)
  titles <- if (is.null(x$ratio)) part_titles(fit) else ratio_titles(fit)
  print_parts(x$coefficients, fit, titles, digits, !is.null(x$ratio))
  print_smooths(x[["smooths"]])
  print_time_effects(x[["time_varying"]], x$level, digits)
  is_free <- fit$parameters$standing != "fixed" & !names(fit$coefficients) %in% smooth_names(fit)
  write_notes(profile_note(
    x$is_profile$coefficients[is_free], names(fit$coefficients)[is_free], "limits and tests"
  ))
  print_cure(fit, x$cure, x$is_profile$cure, x$level, digits)
  print_ending(fit, digits, if (has_rows(fit$model)) fit_design(fit))
  invisible(x)
}

# One value that is nearly 0 must not put all the others in scientific notation.
print_values <- function(values, digits) {
  text <- format(values, digits = digits)
  if (any(grepl("e", text, fixed = TRUE))) text[] <- vapply(values, format, "", digits = digits)
  print(text, quote = FALSE, right = TRUE)
}

print_parts <- function(table, fit, titles, digits, exponentiate) {
  standing <- replace(fit$parameters$standing, is.na(table[, 1]), "")
  is_shown <- !names(fit$coefficients) %in% smooth_names(fit)
  for (part in intersect(names(titles), fit$parameters$part[is_shown])) {
    cat("\n", titles[[part]], ":\n", sep = "")
    in_part <- fit$parameters$part == part & is_shown
    print_part(table[in_part, , drop = FALSE], part, standing[in_part], digits, exponentiate)
  }
}

print_heading <- function(fit, priors = prior_labels(fit$arguments$prior)) {
  call <- deparse(fit$call, width.cutoff = 60, nlines = 6)
  cat(describe_model(fit), "\n", sep = "")
  print_knots(fit)
  if (is_relative(fit)) cat("Relative survival: cure means no excess over the background hazard\n")
  if (is_grouped(fit) || identical(ties_of(fit), "grouped")) {
    cat("Grouped times: each event came after the event time before it\n")
  }
  if (!is.null(fit[["penalty"]])) cat("Firth's penalty\n")
  writeLines(c(paste("Prior:", priors, recycle0 = TRUE), external_label(fit)))
  population <- remembered_population(fit)
  if (!is.null(population$table)) {
    cat(
      "Life table by ", toString(names(population$table$kind)), "; SMR ", smr_label(population),
      "; a unit of time is ", counted(signif(population$scale, 6), "day"), "\n", sep = ""
    )
  }
  cat("Call: ", paste0(call, "\n"), sep = "")
}

# A note may come with a `brief`, which is one line. A fit of an earlier release may hold none.
write_notes <- function(notes, is_brief = FALSE) {
  lines <- vapply(notes, paste, "", collapse = "")
  are_briefs <- rlang::names2(notes) == "brief"
  writeLines(if (is_brief && any(are_briefs)) lines[are_briefs] else strwrap(lines[!are_briefs]))
}

print_cure <- function(fit, cure, is_profile, level, digits) {
  if (!is.null(cure) && !(is_ordinary(fit) && all(cure$estimate %in% 0))) {
    cat("\nCure fraction", if (is_ordinary(fit)) " (the baseline's own plateau)", sep = "")
    cat(if (is_mixed(fit)) " in a new group")
    cat(", with ", 100 * level, "% interval:\n", sep = "")
    print_limits(cure, cure$group, digits)
    write_notes(profile_note(is_profile, cure$group))
  }
}

print_limits <- function(values, labels, digits) {
  table <- `rownames<-`(as.matrix(values[c("estimate", "lower", "upper")]), labels)
  print(format(round(table, digits - 1), nsmall = digits - 1), quote = FALSE, right = TRUE)
}

likelihood_line <- function(fit, digits) {
  number <- function(x) format(round(x, digits - 2), nsmall = digits - 2)
  c("Log-likelihood ", number(fit$loglik), " on ", round(fit$df, 2), " df, AIC ", number(AIC(fit)))
}

# What a printout says that needs the fit's rows: its `counts`, and `notes`.
data_notes <- function(fit, design = fit_design(fit)) {
  response <- response_table(fit$model)
  dropped <- missing_note(fit$na.action)
  if (!is.null(label_column(fit, "id"))) dropped <- sub("observation", "subject", dropped)
  labels <- function(kind, opening) {
    count <- nlevels(label_column(fit, kind))
    if (count > 0) c("\n", opening, counted(count, kind), " of ", label_name(fit, kind))
  }
  list(
    counts = c(
      counted(fit$nobs, "subject"),
      if (!is.null(design$episodes)) c(" in ", counted(design$episodes$rows, "episode")),
      if (!is.null(design$strata)) c(", ", plain_number(length(design$strata)), " strata"),
      ", ", counted(fit_events(fit), "event"), if (nzchar(dropped)) c(" (", dropped, ")"),
      labels("group", "Random intercepts for "), labels("cluster", "Errors and limits allow for "),
      if (is_robust(fit) && !is_clustered(fit)) "\nErrors and limits use the robust variance"
    ),
    notes = c(
      explain_few_labels(fit), explain_background(response), explain_coarse_times(fit, response),
      explain_thin_entry(fit), explain_empty_strata(fit), explain_aliases(fit),
      explain_fading_hazard(fit),
      explain_extrapolation(fit, response, design)
    )
  )
}

print_ending <- function(fit, digits, design, is_brief = FALSE) {
  of_data <- fit[["digest"]] %||% data_notes(fit, design)
  method <- c(newton = "Newton", em = "EM", sem = "stochastic EM")[[fit$method]]
  cat(
    "\n", of_data$counts, "\n", likelihood_line(fit, digits),
    "\nStatus: ", fit$status, " (", method, ", ", counted(fit$iterations, "iteration"), ")\n",
    sep = ""
  )
  notes <- c(
    explain_status(fit), explain_extreme(fit), explain_rivals(fit), explain_quadrature(fit),
    explain_saddle(fit), explain_chain(fit)
  )
  write_notes(notes, is_brief)
  write_notes(of_data$notes, is_brief)
  # Nearly every cure model has one note, on its extrapolation.
  if (is_brief && (length(notes) > 0 || sum(names(of_data$notes) == "brief") > !is_ordinary(fit))) {
    cat("See `summary()` for more on these notes.\n")
  }
}

explain_chain <- function(fit) {
  if (fit$method == "sem" && is.finite(fit$maximum)) {
    gap <- format(max(0, fit$maximum - objective_of(fit)), digits = 2)
    opening <- c("The chain's estimate lies ", gap, " below the log-likelihood ")
    list(
      brief = c(opening, "at the maximum."),
      cause = c(opening, "that Newton's method reaches from it.")
    )
  }
}
