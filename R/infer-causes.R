# The coefficients and the likelihood of several events.

# What `action` gives for each estimate, one after another, under names such as `relapse:shape`.
stacked_results <- function(x, action) {
  found <- lapply(x$estimates, action)
  if (x$graph$structure == "joint") {
    return(found[[1]])
  }
  if (is.null(dim(found[[1]]))) {
    return(prefixed_values(found))
  }
  do.call(rbind, unname(Map(found, names(found), f = function(table, name) {
    `rownames<-`(table, paste0(name, ":", rownames(table), recycle0 = TRUE))
  })))
}

# For each cause, the fit that describes it.
cause_fits <- function(x) {
  fits <- lapply(x$estimates, estimate_fit)
  if (x$graph$structure != "joint") {
    return(fits)
  }
  setNames(lapply(seq_along(cause_names(x)), cause_share, fit = fits[[1]]), cause_names(x))
}

# nolint start: object_name_linter. These are methods.

#' @export
coef.cure_states <- function(object, ...) stacked_results(object, function(one) coef(one, ...))

#' @export
confint.cure_states <- function(object, parm, level = 0.95, ...) {
  if (object$graph$structure == "joint") {
    return(confint(object$estimates[[1]], parm, level, ...))
  }
  limits <- stacked_results(object, function(one) confint(one, level = level, ...))
  if (missing(parm)) limits else limits[pick_coefficients(object, parm), , drop = FALSE]
}

#' @export
vcov.cure_states <- function(object, ...) {
  check_dots(..., .harmless = "complete")
  blocks <- lapply(object$estimates, vcov)
  if (object$graph$structure == "joint") {
    return(blocks[[1]])
  }
  owner <- rep(seq_along(blocks), vapply(blocks, nrow, 1L))
  labels <- names(coef(object))
  covariance <- matrix(0, length(owner), length(owner), dimnames = list(labels, labels))
  if (isTRUE(object$is_paired)) {
    is_used <- Reduce(`&`, lapply(object$estimates, function(boot) is_regular(boot$status)))
    covariance[] <- cov(do.call(cbind, lapply(object$estimates, `[[`, "coefficients"))[is_used, ])
  }
  for (set in object$shared) {
    fits <- lapply(estimate_fit(object)$members[set$positions], `[[`, "fit")
    laws <- vapply(estimate_fit(object)$members[set$positions], `[[`, 1, "law")
    rows <- unlist(lapply(laws, function(law) which(owner == law)))
    covariance[rows, rows] <- tcrossprod(do.call(rbind, Map(natural_root, fits, set$roots)))
  }
  for (k in seq_along(blocks)) covariance[owner == k, owner == k] <- blocks[[k]]
  covariance
}

#' @export
logLik.cure_states <- function(object, newdata = NULL, ...) {
  check_dots(..., .harmless = "REML")
  if (is_partition(object$graph)) {
    abort("The two curves of a partition have no joint likelihood.", "Give each of its fits.")
  }
  if (!is.null(newdata) && !inherits(object, "cure_causes")) {
    abort(
      "Each transition has its own rows.", "Give each fit its own `newdata`, and add the results."
    )
  }
  each <- if (object$graph$structure == "joint" && !is.null(newdata)) {
    list(joint_loglik(estimate_point(object$estimates[[1]]), as_plain_data(newdata, "newdata")))
  } else {
    lapply(object$estimates, logLik, newdata = newdata)
  }
  structure(
    sum(unlist(each)), df = sum(vapply(each, attr, 1, "df")),
    nobs = max(vapply(each, attr, 1, "nobs")), class = "logLik"
  )
}

#' @export
getCall.cure_states <- function(x, ...) x$call %||% abort("`cure_states()` keeps no call.")

#' @export
formula.cure_states <- function(x, ...) x$inputs$formula %||% lapply(x$estimates, formula)

#' @export
terms.cure_states <- function(x, ...) estimate_point(x)

#' @export
model.frame.cure_states <- function(formula, ...) estimate_point(formula)

#' @export
model.matrix.cure_states <- function(object, ...) estimate_point(object)

#' @export
fitted.cure_states <- function(object, ...) {
  fit <- fit_with_rows(object, "fitted()")
  cure <- predict(object, type = "cure", interval = "none")$.estimate
  setNames(cure, names(naresid(fit$na.action, setNames(nm = rownames(fit$model)))))
}

#' @export
update.cure_causes <- function(object, formula., ...) {
  local_progress("Fitting")
  check_causes_fit(object, "`update()`")
  caller <- parent.frame()
  written <- check_changes(as.list(substitute(list(...)))[-1], NULL)
  positions <- setNames(seq_along(written), names(written))
  changes <- lapply(positions[!names(written) %in% extra_arguments], function(k) ...elt(k))
  data <- as_plain_data(changes[["data"]]) %||% object$estimates[[1]]$data
  extras <- kept_extras(object$inputs, data)
  for (name in intersect(names(written), extra_arguments)) {
    extras[name] <- list(evaluate_extra(written[[name]], name, data, list(caller)))
  }
  formula <- object$inputs$formula
  if (!missing(formula.)) formula <- updated_formulas(object, formula., caller)
  new <- refit_causes(object, changes[names(changes) != "data"], formula, data, extras)
  new$call <- tidy_call(changed_call(new$call, written, formula[[1]], "cure_fit"), new$call$formula)
  new
}

#' @export
anova.cure_causes <- function(object, ..., test = "Chisq") {
  match_choice(test, c("Chisq", "LRT"), "test")
  anova_table(lapply(list(object, ...), check_causes_fit, "`anova()`"), causes_ratio, causes_label)
}

# nolint end

# From a root of the covariance of a fit's working values to one of its coefficients.
natural_root <- function(fit, root) {
  influence <- row_derivatives(fit)$influence
  problem <- native_problem(fit)
  problem$design$marks$cluster <- as.double(pmin(seq_len(nrow(influence)), 500))
  kept <- seq_len(nrow(problem$estimate$covariance))
  # The two influences differ by the Jacobian, so one is regressed on the other.
  working <- t(call_rust(rust_influence, problem)[kept, , drop = FALSE])
  jacobian <- qr.coef(qr(working), rowsum(influence, problem$design$marks$cluster))
  crossprod(replace(jacobian, is.na(jacobian), 0), root[kept, , drop = FALSE])
}

joint_loglik <- function(fit, newdata) {
  each <- lapply(fit$causes, new_subjects, newdata, "The log-likelihood")
  if (length(unique(lapply(each, `[[`, "index"))) > 1) {
    abort("The causes lack values in different rows of `newdata`.", "Drop those rows.")
  }
  design <- with_other_causes(each[[1]]$design, fit, lapply(each[-1], `[[`, "design"))
  events <- all_events(lapply(each, function(one) list(model = one$frame)))
  input <- c(native_cohort(fit, design), list(response = native_response(events)))
  nobs <- sum(model.weights(events) %||% rep(1, nrow(events)))
  structure(call_rust(rust_loglik, input), df = fit$df, nobs = nobs)
}

updated_formulas <- function(x, change, caller) {
  causes <- cause_names(x)
  fits <- if (x$graph$structure == "joint") x$estimates[[1]]$causes else x$estimates
  changes <- by_cause(change, "formula.", causes, TRUE)
  Map(x$inputs$formula, fits, changes, f = function(old, fit, one) {
    if (is.null(one)) old else update_formula(replace(fit, "formula", list(old)), one, caller)
  })
}

causes_label <- function(x) {
  fits <- cause_fits(x)
  tau <- given_fixed(x$estimates[[1]])["tau"]
  paste0(
    paste0(names(fits), ": ", vapply(fits, model_label, ""), collapse = "\n   "), "\n   join: ",
    x$join,
    if (isTRUE(!is.na(tau))) paste(", tau =", tau)
  )
}

# As nesting(), from the `fits` of each cause, the `join` and any fixed `tau` of two models.
causes_nesting <- function(null, alternative) {
  if (!identical(names(null$fits), names(alternative$fits))) not_nested("their causes differ")
  joins <- join_nesting(null, alternative)
  nests <- Map(null$fits, alternative$fits, f = function(small, large) {
    is_same <- identical(model_label(small), model_label(large)) && small$df == large$df &&
      identical(small[c("link", "knots")], large[c("link", "knots")])
    if (is_same) check_testable(list(small, large)) else nesting(small, large)
  })
  nests <- c(nests, list(joins))
  df <- sum(unlist(lapply(nests, `[[`, "df")))
  if (df == 0) not_nested("they have the same number of free coefficients")
  list(df = df, edges = as.character(unlist(lapply(nests, `[[`, "edges"))))
}

join_nesting <- function(null, alternative) {
  is_free <- vapply(list(null, alternative), function(x) {
    isTRUE(catalogue()$join[[x$join]]$is_copula) && is.null(x$tau)
  }, NA)
  tau <- if (null$join == "independent") 0 else null$tau
  is_tau_tested <- is_free[2] && !is_free[1] && null$join %in% c("independent", alternative$join)
  if (!is_tau_tested && !identical(null[c("join", "tau")], alternative[c("join", "tau")])) {
    not_nested("they join their causes in different ways")
  }
  is_edge <- is_tau_tested && tau == 0 && alternative$join %in% c("clayton", "gumbel")
  list(df = as.double(is_tau_tested), edges = "tau"[is_edge])
}

causes_model <- function(x) {
  fixed <- x$estimates[[1]]$fixed
  list(fits = cause_fits(x), join = x$join, tau = if ("tau" %in% names(fixed)) fixed[["tau"]])
}

# As likelihood_ratio().
causes_ratio <- function(null, alternative) {
  nest <- causes_nesting(causes_model(null), causes_model(alternative))
  if (alternative$join == "independent") {
    is_tested <- vapply(alternative$estimates, `[[`, 1, "df") > vapply(
      null$estimates, `[[`, 1, "df"
    )
    tests <- Map(likelihood_ratio, null$estimates[is_tested], alternative$estimates[is_tested])
    return(ratio_test(sum(vapply(tests, `[[`, 1, "statistic")), nest))
  }
  whole <- lapply(list(null, alternative), function(x) {
    for (fit in x$estimates) refuse_additions(fit, "A test of joined causes")
    c(
      x[c("status", "maximum")],
      list(coefficients = coef(x), fixed = stacked_results(x, function(fit) fit$fixed))
    )
  })
  large <- alternative$estimates[[1]]
  statistic <- ratio_statistic(whole[[1]], large, whole[[1]]$maximum, nest)
  ratio_test(
    if (statistic > 1e-7) statistic / tested_effect(whole[[1]], large, nest$df) else 0, nest
  )
}
