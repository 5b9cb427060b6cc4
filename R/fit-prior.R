# Priors and penalties in a fit: each statement matched to the model, and what they rule out.

#' Priors and Firth's penalty
#'
#' When the data can't answer alone, [cure_fit()] takes outside evidence as a `prior`, or
#' `penalty = "firth"`. [cure_bayes()] takes the same priors, and [cure_path()] has the lasso.
#'
#' @section Priors:
#' `prior` is a list of formulas. Each left side is one of these:
#'
#' * a coefficient, such as `latency_trt` or `shape`, which with strata means each stratum's;
#' * `latency`, `incidence` or `activation`: each slope of that part. This leaves out slopes that
#'   are fixed, that have a prior of their own, or that a smooth term penalises;
#' * `cure(trt = 0)` or `survival(10, trt = 0)`: that chance at these covariates, as `predict()`
#'   gives it. With background mortality it is relative. A Cox baseline takes only `cure()`.
#'
#' Each right side is `normal(mu, sigma)`, `student_t(nu, mu, sigma)`, `lognormal(mu, sigma)`,
#' `gamma(alpha, beta)`, `beta(alpha, beta)` or `exponential(beta)`, as in Stan. In `gamma()` and
#' `exponential()`, `beta` is a rate. The prior's density must be above 0 over the whole range of
#' its coefficient. For a registry's counts of survivors, use `external` in [cure_fit()]: it allows
#' for background deaths.
#'
#' The fit maximises the log-likelihood plus the log densities of the priors, with no Jacobian. So
#' with an unbounded density, such as `beta(0.5, 0.5)`, there may be no maximum. [cure_bayes()] can
#' use such a prior.
#'
#' * `logLik()`, `AIC()` and the test of proportional hazards leave the priors out.
#' * `vcov()`, the intervals, `profile()` and `fit$history` include them. So do robust errors.
#' * `anova()` and [cure_test()] include them too. Both fits must have the same priors, on
#'   coefficients that have the same meaning.
#' * A bootstrap is refused, because it would not vary the outside evidence. So are `drop1()`,
#'   `add1()` and `step()`.
#'
#' @section Firth's penalty:
#' Firth's (1993) penalty removes most of the bias of small samples. It also keeps the estimates
#' finite under separation, as when one group has no events. It adds half the log determinant of the
#' observed information to the log-likelihood.
#'
#' The information is taken on the [unbounded scale][coef.cure_fit], with centred covariates, so the
#' origin of a covariate doesn't matter. A piecewise hazard is taken as its logarithm, and `phi` as
#' its logarithm or logit. So their estimates are never on a boundary.
#'
#' Everything but `logLik()` includes the penalty. So profile limits, their p-values and `anova()`
#' use the penalised likelihood ratio. If an estimate is finite only because of the penalty, robust
#' errors and a bootstrap would be far too narrow, and are refused.
#'
#' If a level has no events, its latency coefficient can't be estimated, and the information is
#' indefinite. The determinant's absolute value is then used, and the printout says that the
#' penalty alone decides. Prefer to drop that term from the latency part.
#'
#' The penalty can also be unbounded, so the estimate is a local maximum. With few events there may
#' be no such maximum. This happens when the fit goes toward no cure under the probit or cloglog
#' link, toward an extreme `phi` or generalised gamma, or toward a spline whose hazard is 0 at an
#' event. The status is then `"failed"` or `"unidentified"`. Use the logit link, a simpler model, or
#' a prior.
#'
#' The penalty is not available with random intercepts, whose information is 0 at a standard
#' deviation of 0. Use priors there. It is not available with stochastic EM either, nor for a Cox
#' baseline with AFT, `bhazard`, episodes or [tvc()].
#'
#' @references Firth, D. (1993). Bias reduction of maximum likelihood estimates. *Biometrika*, 80,
#'   27-38.
#'
#' @examples
#' # An early data cut, and an expert's view of one group.
#' early <- transform(breast, censrec = censrec * (recyrs < 2), recyrs = pmin(recyrs, 2))
#' cure_fit(Surv(recyrs, censrec) ~ 1 | group, early,
#'   prior = list(survival(7, group = "Medium") ~ beta(36, 66))
#' )
#'
#' # Nobody in the good group has an event.
#' separated <- transform(breast, censrec = censrec * (group != "Good"))
#' confint(cure_fit(Surv(recyrs, censrec) ~ 1 | group, separated, penalty = "firth"))
#' @name curefit-priors
NULL

check_firth <- function(penalty, spec, parts) {
  if (match_choice(penalty %||% "none", c("none", "firth"), "penalty") == "none") {
    return(NULL)
  }
  if (spec$method == "sem") {
    abort("Stochastic EM can't take Firth's `penalty`.", "Use `method = \"newton\"` or `\"em\"`.")
  }
  if (length(random_parts(list(parts = parts))) > 0) {
    abort(
      "Firth's `penalty` is not available with a random intercept.",
      "Use `prior = list(incidence ~ normal(0, 2.5))`, or `cluster`."
    )
  }
  "firth"
}

check_firth_baseline <- function(spec, has_paths) {
  if (!is.null(spec[["penalty"]]) && is_cox(spec) && (is_smoothed(spec) || has_paths)) {
    abort(
      c("Firth's `penalty` is not available for a Cox baseline with AFT, `bhazard`, episodes or ",
        "`tvc()`."),
      "Use `prior = list(incidence ~ normal(0, 2.5))`, or `dist = \"spline\"`."
    )
  }
}

# What Rust takes: a `law` and its `arguments` for each `coefficient`, or `design` and any `time`.
match_priors <- function(setup) {
  prior <- setup$arguments$prior
  if (is.null(prior)) {
    return(NULL)
  }
  layout <- setup_layout(setup)
  is_chance <- vapply(prior, function(matched) !is.null(matched$row), NA)
  matched <- lapply(prior[!is_chance], named_coefficients, layout, setup)
  labels <- vapply(prior[!is_chance], `[[`, "", "name")
  if (anyDuplicated(labels)) {
    abort(c("`prior` names ", code(labels[duplicated(labels)][1]), " twice."))
  }
  # The narrowest statement about a coefficient holds.
  matched <- unlist(matched[order(!labels %in% layout$name)], recursive = FALSE)
  matched <- matched[!duplicated(vapply(matched, `[[`, "", "coefficient"))]
  for (one in matched) check_support(one, layout)
  c(matched, lapply(prior[is_chance], chance_prior, setup))
}

named_coefficients <- function(statement, layout, setup) {
  name <- statement$name
  is_whole <- (layout$part == name & name %in% names(setup$parts) &
                 !endsWith(layout$name, "_(Intercept)")) |
    (layout$part == "baseline" & startsWith(layout$name, paste0(name, "[")))
  if (!any(is_whole) && !name %in% names(setup$parts)) check_names(name, layout$name, "prior")
  if (!any(is_whole) && !name %in% layout$name) {
    warn(
      c("The `prior` on ", code(name), " has no effect: it is for slopes, and that part has none."),
      if (name == "incidence") "For the intercept, put one on `cure()`."
    )
  }
  if (name %in% names(given_fixed(setup))) {
    abort(c(code(name), " has a `prior`, but is held by `fixed`."), "Leave one of them out.")
  }
  chosen <- setdiff(layout$name[is_whole], penalised_names(setup))
  chosen <- setdiff(union(chosen, intersect(name, layout$name)), names(setup$fixed))
  lapply(chosen, function(one) c(list(coefficient = one), statement[c("law", "arguments")]))
}

check_support <- function(prior, layout) {
  position <- match(prior$coefficient, layout$name)
  range <- c(layout$lower[position], layout$upper[position])
  support <- prior_laws[[prior$law]]$support
  if (range[1] < support[1] || range[2] > support[2]) {
    covers <- function(law) law$support[1] <= range[1] && law$support[2] >= range[2]
    abort(
      c(code(prior$coefficient), " can lie from ", range[1], " to ", range[2],
        ", but its `prior`, ", code(law_label(prior)), ", has density only from ", support[1],
        " to ", support[2], "."),
      c("Use one of ", code(names(Filter(covers, prior_laws))), ".")
    )
  }
}

chance_prior <- function(statement, setup) {
  what <- c("The prior on ", code(statement$label))
  is_cure <- is.null(statement$time)
  if (!is_cure) refuse_cox(setup, what, "Put it on `cure()`, or fit `dist = \"spline\"`.")
  if (is_cure && is_ordinary(setup)) {
    abort(c(what, " needs a cure model."), "With `family = \"none\"`, put it on `survival()`.")
  }
  if (!is_cure && is_relative(setup)) {
    inform(
      c(what, " is on relative survival, because this fit has a background."),
      "For a count of those who are alive, which includes background deaths, use `external`.",
      "curefit_message_prior"
    )
  }
  centre <- law_centre(statement)
  if (any(centre < 0, centre > 1)) {
    abort(c(what, " is centred at ", centre, ", but a chance lies from 0 to 1: 30% is 0.3."))
  }
  parts <- if (is_cure) cure_parts(setup) else names(setup$parts)
  check_names(names(statement$row), setup$variables, "prior", "variable")
  absent <- setdiff(part_variables(setup, parts), names(Filter(Negate(anyNA), statement$row)))
  if (length(absent) > 0) abort(c(what, " needs a value for ", code(absent), "."), prior_example)
  design <- tryCatch(complete_design(setup, statement$row, parts)$design, curefit_error = \(e) {
    abort(c(what, " can't be read. ", gsub("`newdata`", "`prior`", conditionMessage(e))))
  })
  c(statement[c("law", "arguments")], list(design = design, time = statement$time))
}

# Whether a density with no bound has drawn the fit to its end, where its log grows large.
is_at_prior_pole <- function(fit) {
  is_at_end <- function(prior) {
    if (is.null(prior$coefficient)) {
      return(isTRUE(fit$added > 30))
    }
    prior$coefficient %in% c(with_standing(fit, "unidentified"), with_standing(fit, "edge"))
  }
  !is_regular(fit$status) && !isTRUE(fit[["is_posterior"]]) &&
    any(vapply(Filter(has_no_bound, fit[["priors"]]), is_at_end, NA))
}

has_additions <- function(fit) length(fit[["priors"]]) > 0 || !is.null(fit[["penalty"]])

# The log-likelihood, with any priors and penalty.
objective_of <- function(fit) fit$loglik + (fit[["added"]] %||% 0)

evidence_label <- function(fit) {
  if (is.null(fit$arguments[["external"]])) "a `prior`" else "`external` counts"
}

refuse_additions <- function(fit, what, remedy = "Use `confint()`, whose limits allow for it.") {
  if (has_additions(fit)) {
    addition <- if (is.null(fit[["penalty"]])) evidence_label(fit) else "Firth's `penalty`"
    abort(c(what, " is not available for a fit with ", addition, "."), remedy)
  }
}

# Outside evidence that both fits share counts as more data. Anything else shifts their maxima.
check_same_additions <- function(null, alternative) {
  key <- function(prior) prior[c("coefficient", "law", "arguments", "start", "time")]
  stated <- function(fit) list(fit$arguments$prior, lapply(fit[["priors"]], key))
  if (!identical(null[["penalty"]], alternative[["penalty"]])) {
    abort("Only one of the fits has Firth's `penalty`.", "Give it to both, or to neither.")
  }
  is_same <- identical(stated(null), stated(alternative))
  if (!is_same || !have_same_meanings(null, alternative)) {
    abort(
      c("The fits don't have the same `prior` on the same things, or the same `external`, so ",
        "their maxima can't be compared.",
        if (is_same) " Its coefficients' link, effect, terms or coding differ."),
      "Use `confint()` on the larger, or `cure_bayes()` and `loo::loo()`."
    )
  }
}

# A sandwich or a bootstrap finds no variance in a level with no events. `plain` is the fit with no
# penalty, and is evaluated only if there is one.
refuse_lone_firth <- function(fit, plain, what) {
  if (!is.null(fit[["penalty"]]) && !is_regular(plain$status)) {
    abort(
      c("Only Firth's `penalty` keeps this fit finite, so ", what, " would be too narrow."),
      "Use the fit's own `confint()`; or for clusters, `prior = list(incidence ~ normal(0, 2.5))`."
    )
  }
}
