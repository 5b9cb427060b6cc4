#' Add and drop the terms of a cure model
#'
#' `drop1()` and `add1()` test each term in each part, on the fit's own rows. [step()],
#' `MASS::stepAIC()`, `MASS::dropterm()` and `MASS::addterm()` work part by part too, so a term may
#' stay in one part and leave another. `dropterm()` also has a row for each term in all its parts at
#' once, under its plain name.
#'
#' A formula as a scope, here or in `step()`, has the parts of the model's: `~ . + age | .` offers
#' `age` to latency alone. With no `|` it is for latency and incidence alike. Terms of `anc` can be
#' dropped. A term with a coefficient fixed away from 0 stays.
#'
#' @param object A [cure_fit()].
#' @param scope The terms to drop or add, as a formula or as labels. A label such as `"latency_age"`
#'   picks one part. By default `drop1()` drops all that it can.
#' @param test `"Chisq"` or `"LRT"` for the likelihood-ratio test, or `"none"`.
#' @param k The penalty for each coefficient in the AIC.
#' @param scale,trace Not used; `step()` passes them.
#' @param ... Must be empty.
#' @return A table as for a [glm()].
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' drop1(fit)
#' add1(update(fit, . ~ 1), ~group)
#' formula(step(fit, trace = 0))
#' @export
drop1.cure_fit <- function(object, scope, test = "Chisq", k = 2, scale = 0, trace = FALSE, ...) {
  check_no_dots(...)
  local_progress("Testing terms")
  check_penalty(scale, k)
  deletions(object, if (!missing(scope)) scope, test, k, is_stepping(parent.frame()))
}

#' @rdname drop1.cure_fit
#' @export
add1.cure_fit <- function(object, scope, test = "Chisq", k = 2, scale = 0, trace = FALSE, ...) {
  check_no_dots(...)
  local_progress("Testing terms")
  check_penalty(scale, k)
  additions(object, if (!missing(scope)) scope, test, k, parent.frame())
}

# With `whole`, each term is also dropped from all its parts at once.
deletions <- function(fit, scope, test, k, is_step = FALSE, whole = FALSE) {
  has_test <- wants_test(fit, test)
  terms <- if (is_step) stepped_terms(fit, scope) else droppable_terms(fit, scope)
  groups <- term_groups(terms, whole)
  if (whole) {
    # A term that must stay in one of its parts can't leave them all.
    keys <- fit_terms(fit)$key
    is_complete <- vapply(groups, function(group) nrow(group) == sum(keys == group$key[1]), NA)
    groups <- groups[seq_along(groups) <= nrow(terms) | is_complete]
  }
  problem <- native_problem(fit)
  smaller <- each_model(groups, function(group) {
    tested <- intersect(unlist(group$columns), free_names(fit))
    without <- fit_without(problem, group)
    c(without, ratio_parts(without, fit), effect = design_effect(fit, tested))
  })
  change_table(fit, smaller, has_test, k, "deletions")
}

additions <- function(fit, scope, test, k, caller) {
  has_test <- wants_test(fit, test)
  home <- if (inherits(scope, "formula")) environment(scope) else caller
  if (is_stepping(caller)) {
    scope <- unmarked_labels(scope)
    home <- stepping_home(caller)
  }
  labels <- addable_labels(fit, scope)
  if (length(labels) == 0) {
    abort("`scope` has no terms to add.", "For example: `scope = ~ . + <column>`.")
  }
  larger <- each_model(setNames(nm = labels), function(label) {
    larger_fit <- with_term(fit, "+", label, home)
    if (!identical(larger_fit$rows, fit$rows)) {
      abort(
        c(code(label), " has missing values, so the fit with it would have other rows."),
        "Drop those rows from the data first."
      )
    }
    if (larger_fit$status == "failed") larger_fit$maximum <- NA_real_
    c(
      loglik = unpenalised_maximum(larger_fit), larger_fit[c("df", "status")],
      ratio_parts(fit, larger_fit),
      effect = design_effect(larger_fit, setdiff(free_names(larger_fit), free_names(fit)))
    )
  })
  change_table(fit, larger, has_test, k, "additions")
}

# The `gain` in log-likelihood from the smaller model to the larger, and its `test_df`.
ratio_parts <- function(null, alternative) {
  pair <- tested_pair(null, alternative)
  list(
    gain = pair$alternative$maximum - pair$null$maximum,
    test_df = as.double(pair$alternative$df - pair$null$df)
  )
}

unpenalised_maximum <- function(fit) fit$maximum + smooth_total(fit[["smooths"]], "penalty")

wants_test <- function(fit, test) {
  refuse_additions(fit, "A table of single terms")
  if (fit$status == "failed") abort("A fit that failed has no maximum to test.")
  match_choice(test, c("Chisq", "LRT", "none"), "test") != "none"
}

change_table <- function(fit, others, has_test, k, kind) {
  df <- c(fit$df, vapply(others, `[[`, 1, "df"))
  loglik <- c(unpenalised_maximum(fit), vapply(others, `[[`, 1, "loglik"))
  table <- data.frame(
    Df = c(NA, vapply(others, `[[`, 1, "test_df")), AIC = k * df - 2 * loglik,
    row.names = c("<none>", names(others))
  )
  if (has_test) {
    effects <- vapply(others, `[[`, 1, "effect")
    table$LRT <- c(NA, pmax(2 * vapply(others, `[[`, 1, "gain"), 0) / effects)
    table[["Pr(>Chi)"]] <- chisq_tail(table$LRT, table$Df)
  }
  warn_of_irregular(rownames(table), c(fit$status, vapply(others, `[[`, "", "status")))
  structure(
    table, class = c("anova", "data.frame"),
    heading = c(
      paste("Single term", kind), "\nModel:", model_label(fit),
      if (is_robust(fit)) paste(adjustment_note(fit), "The AIC is not.")
    )
  )
}

warn_of_irregular <- function(labels, status) {
  if (!all(is_regular(status))) {
    warn(c(
      "The fit is unidentified or failed for ", code(unique(labels[!is_regular(status)])),
      ", so the chi-squared test may not be valid."
    ))
  }
}
