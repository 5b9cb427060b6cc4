# What a fit says of itself: the warnings when it is made, and the notes when it is printed.

with_standing <- function(fit, standing) {
  names(fit$coefficients)[fit$parameters$standing == standing]
}

# The `cause` and the `remedy` for a status other than "converged", and a `brief` of one line.
explain_status <- function(fit) {
  switch(fit$status,
    boundary = list(brief = brief_boundary(fit), cause = explain_boundary(fit)),
    unidentified = c(explain_unidentified(fit), list(
      brief = "The data don't identify this model: some values shown are not estimates."
    )),
    failed = c(explain_failure(fit), brief = "The fit failed: the values shown are not estimates.")
  )
}

edge_values <- function(fit) {
  edges <- with_standing(fit, "edge")
  paste(edges, "=", format(fit$coefficients[edges], digits = 4, trim = TRUE), recycle0 = TRUE)
}

brief_boundary <- function(fit) {
  where <- if (!identical(fit$remark, "corner")) edge_values(fit)
  c("The maximum is on a boundary", if (length(where) > 0) c(", at ", listing(where, 2)), ".")
}

explain_boundary <- function(fit) {
  edges <- with_standing(fit, "edge")
  if (identical(fit$remark, "corner")) {
    c("The maximum is at a corner, where an event time crosses a knot. There is no standard error ",
      "for ", code(edges), ", and the others are conditional; `cure_boot()` gives them all.")
  } else if (length(edges) == 0) {
    c("The maximum is on a boundary: the spline's hazard touches 0. Standard errors are ",
      "conditional on that.")
  } else {
    c("The maximum is on a boundary, at ", listing(edge_values(fit)), ". That has no standard ",
      "error, and the other standard errors take it as known.")
  }
}

explain_defective <- function(fit, open) {
  baseline <- fit$coefficients[fit$parameters$part == "baseline"]
  baseline <- utils::tail(baseline, max(length(strata_of(fit)), 1))
  last <- names(baseline)[which.min(baseline)]
  list(
    cause = c(
      "The cure fraction is not identified. The hazard ends at 0",
      if (dist_of(fit)$form == "piecewise") c(" (", code(last), " = 0)"),
      ", so a cause that never acts can't be told from cure",
      if (length(open) > 0) c(": ", code(open), " can't be estimated"), "."
    ),
    remedy = if (is_custom(fit$dist)) {
      "Give `cure_dist()` bounds within which the curve falls to 0, or use `family = \"none\"`."
    } else {
      "Try fewer knots, an earlier last knot, or a parametric baseline."
    }
  )
}

explain_unidentified <- function(fit) {
  open <- with_standing(fit, "unidentified")
  if (identical(fit$remark, "spike")) {
    return(list(
      cause = c(
        "The fitted excess hazard is a spike on a few deaths at nearly one time, and the ",
        "background explains the rest. The values shown are not estimates."
      ),
      remedy = "Check `bhazard`, and whether there is any excess; or try `dist = \"exponential\"`."
    ))
  }
  if (identical(fit$remark, "knotspike")) {
    return(list(
      cause = c(
        "The fitted hazard is a spike where event times meet a knot, and the likelihood has no ",
        "bound. The values shown are not estimates."
      ),
      remedy = "Use `effect = \"ph\"`, fewer knots or a smooth baseline."
    ))
  }
  if (identical(fit$remark, "defectivebaseline")) {
    return(explain_defective(fit, open))
  }
  parts <- fit$parameters$part[fit$parameters$standing == "unidentified"]
  tries <- c(
    if (any(parts == "incidence")) "checking for a plateau with `cure_followup()`",
    if (any(parts == "phi")) paste("holding", code(open[parts == "phi"][1]), "with `fixed`"),
    if (any(parts == "random")) "fewer random intercepts",
    if (any(parts == "activation")) "fewer activation terms, or one intercept fewer",
    if (length(strata_of(fit)) > 1) "centring a covariate whose slope varies by stratum",
    "merging sparse levels or dropping terms", "a simpler `family` or `dist`"
  )
  remedy <- c(
    first_remedy(fit, open),
    " Or try ", paste(tries, collapse = "; "), "."
  )
  list(
    cause = c(
      "The data don't identify ", if (length(open) > 0) code(open, 30) else "this model",
      ": the likelihood is flat, or still rises toward infinity. ",
      "The values shown are not estimates."
    ),
    remedy = remedy
  )
}

firth_remedy <- function(fit) {
  if (!is.null(fit[["penalty"]])) {
    c("Firth's penalty may have no maximum in so flexible a model: use ",
      if (fit$link %in% c("probit", "cloglog")) "`link = \"logit\"`, or ",
      "a `prior` in its place.")
  }
}

first_remedy <- function(fit, open) {
  if (is_joint(fit)) joint_remedy(fit) else firth_remedy(fit) %||% outside_remedy(fit, open)
}

# Separation leaves open a few slopes and no baseline. Short follow-up leaves the cure open together
# with the baseline, or for everyone. Too many covariates leave most slopes open.
outside_remedy <- function(fit, open) {
  labels <- names(fit$coefficients)
  is_slope <- are_slopes(fit, labels)
  slopes <- sum(labels[is_slope] %in% open)
  others <- fit$parameters$part[labels %in% open & !is_slope]
  is_incidence <- fit$parameters$part[labels %in% open] == "incidence"
  if (slopes >= 8 && fit_events(fit) < 10 * sum(is_slope)) {
    "With so many covariates, use the lasso of `cure_path()`."
  } else if (slopes > 0 && all(others == "incidence") && may_be_separated(fit)) {
    c("That looks like separation. Give ",
      if (!is_mixed(fit)) "`penalty = \"firth\"`, or ", "a `prior` on the slopes.")
  } else if (any(is_incidence) && all(others %in% c("incidence", "baseline"))) {
    "If follow-up is short, give outside evidence as a `prior`: see `?'curefit-priors'`."
  } else {
    "Give these coefficients a `prior`, here or in `cure_bayes()`."
  }
}

joint_remedy <- function(fit) {
  if (is_mixture(fit)) {
    "If nobody is cured of all the causes, use `join = \"independent\"`."
  } else {
    "Hold `tau` with `fixed`, or give these coefficients a `prior`."
  }
}

# Where the censored are taken to be all uncured, it is follow-up that is short.
may_be_separated <- function(fit) {
  if (!has_rows(fit$model) || is_ordinary(fit)) {
    return(TRUE)
  }
  design <- fit_design(fit)
  part <- design$parts[[match("incidence", names(fit$parts))]]
  predictor <- design_matrix(list(part), design$rows) %*% fit$coefficients[part$names]
  !any(predictor > 6 & is.infinite(response_table(fit$model)$right))
}

explain_failure <- function(fit) {
  switch(c(fit$remark, "")[1],
    nofinitepoint = if (!is.null(fit[["penalty"]])) list(
      cause = "The fit failed: the information is singular, so Firth's penalty is not finite.",
      remedy = "Fit without it to see which coefficients are unidentified, and give them a `prior`."
    ) else list(
      cause = "The fit failed: the likelihood is not finite at any starting point.",
      remedy = c("Check `fixed` and `start`. With the log link, COM-Poisson at `phi` = 0 needs ",
                 "eta < 1, and negbin needs 1 + phi * eta > 0.")
    ),
    # Only a fit of format 1 failed so.
    overflow = list(
      cause = "The fit failed: the baseline for covariates of 0 is too extreme to store.",
      remedy = "Fit it again, with `update()`."
    ),
    unboundedprior = list(
      cause = c(
        "The fit found no maximum, and the density of ",
        code(prior_labels(Filter(has_no_bound, fit$arguments$prior))),
        " has no bound at an end. The values shown are not estimates."
      ),
      remedy = "Give that `prior` shapes of 1 or more, or use `cure_bayes()`."
    ),
    pole = list(
      cause = c(
        "The fit failed: Firth's penalty draws the spline's hazard to 0 at an event. The values ",
        "shown are not estimates."
      ),
      remedy = "Use `dist = \"cox\"`, fewer `knots`, or a `prior` in the penalty's place."
    ),
    list(
      cause = c("The fit did not converge in ", counted(fit$iterations, "iteration"), "."),
      remedy = c(
        firth_remedy(fit), if (is.null(fit[["penalty"]])) "Raise " else " Or raise ",
        if (fit$method == "sem") "`sem_iter`" else "`maxit`",
        " or `starts` in `cure_control()`, give `start`, or simplify the model."
      )
    )
  )
}

explain_extreme <- function(fit) {
  extreme <- with_standing(fit, "extreme")
  if (length(extreme) > 0) {
    list(
      brief = c("Covariates are so far from 0 that ", code(extreme, 1), " can't be represented."),
      cause = c(
        "The baseline is for covariates of 0, and that is so far from the data that ",
        code(extreme), " or its variance can't be represented. The other coefficients and all ",
        "predictions are unaffected. To see it, subtract a typical value from each latency ",
        "covariate."
      )
    )
  }
}

explain_saddle <- function(fit) {
  if (identical(fit$remark, "saddle")) {
    list(
      brief = "In some direction Firth's penalty alone decides the estimate.",
      cause = c(
        "The likelihood itself has no peak here, so in some direction Firth's penalty alone ",
        "decides the estimate. If a level has no events, drop its term from the latency part."
      )
    )
  }
}

explain_rivals <- function(fit) {
  if (length(fit$rivals) > 0) {
    list(
      brief = "The likelihood has another maximum that is almost as high.",
      cause = c(
        "The likelihood has another maximum, only ",
        decimals(fit$maximum - fit$rivals[[1]]$loglik, 2),
        " lower, so the data can hardly choose between them. Intervals allow for it, but standard ",
        "errors don't. To see it, give `start = fit$rivals[[1]]$coefficients` and ",
        "`cure_control(starts = 1)`."
      )
    )
  }
}

signal_status <- function(fit) {
  signal_cautions(fit)
  class <- switch(fit$status,
    unidentified = "curefit_warning_unidentified",
    failed = "curefit_warning_convergence"
  )
  if (!is.null(class)) {
    text <- explain_status(fit)
    warn(text$cause, text$remedy, class)
  }
  fit
}

check_has_estimate <- function(object) {
  if (anyNA(object$coefficients)) {
    abort("This fit failed and has no estimates.", explain_status(object)$remedy)
  }
}

refuse_irregular <- function(fit, purpose) {
  if (!is_regular(fit$status)) {
    abort(
      c("This fit's status is ", quoted(fit$status), ", so it has no covariance to ", purpose, "."),
      explain_status(fit)$remedy
    )
  }
}

statuses <- c("converged", "boundary", "unidentified", "failed")

count_statuses <- function(status) vapply(statuses, function(one) sum(status == one), 1L)
