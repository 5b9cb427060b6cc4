# One likelihood for several causes. Its fit is an ordinary one for the cause that is `shown`, with
# the coefficients of all the `causes`, and the response of all their `events`.

# What a joint fit takes from the cause that it stands for.
cause_fields <- c(
  "family", "dist", "effect", "link", "knots", "formula", "terms", "parts", "contrasts", "xlevels",
  "model", "arguments", "aliases"
)

with_cause <- function(fit, position) {
  fit[cause_fields] <- lapply(cause_fields, function(name) fit$causes[[position]][[name]])
  replace(fit, "shown", as.double(position))
}

# The same design, for the fit that stands for another cause.
design_of_cause <- function(design, position) {
  all <- append(design$causes, list(design[c("rows", "parts")]), design$cause - 1)
  design[c("parts", "causes", "cause")] <- list(
    all[[position]]$parts, all[-position], as.double(position)
  )
  design
}

with_prefix <- function(values, cause) {
  if (length(values) > 0) setNames(values, paste0(cause, ":", names(values)))
}

prefixed_values <- function(values) unlist(unname(Map(with_prefix, values, names(values))))

# From the `setups` of the causes. `arguments` may say something of `tau`.
joint_setup <- function(setups, join, arguments) {
  for (name in names(setups)) in_member(name, check_joinable(setups[[name]], join))
  causes <- Map(setups, names(setups), f = function(setup, name) {
    in_member(name, check_given_names(setup))
    if (!is.null(setup$knots)) {
      setup <- with_placed_knots(setup, in_member(name, setup_layout(setup)))
    }
    setup[names(setup) != "design"]
  })
  joint <- c(causes[[1]], list(causes = causes, join = join, shown = 1))
  joint$design <- with_other_causes(setups[[1]]$design, joint, lapply(setups[-1], `[[`, "design"))
  joint$events <- all_events(setups)
  joint$variables <- variables_of(setups)
  for (name in c("fixed", "start")) {
    joint[name] <- list(c(prefixed_values(lapply(setups, `[[`, name)), tau_value(arguments, name)))
  }
  joint$priors <- joint_priors(joint, arguments$prior)
  joint
}

tau_value <- function(arguments, name) {
  values <- arguments[[name]]
  if (inherits(values, estimate_classes)) values <- coef(values)
  if ("tau" %in% names(values)) check_coefficients(values["tau"], name)
}

check_joinable <- function(setup, join) {
  features <- c(
    "a Cox baseline" = is_cox(setup), "`strata()`" = !is.null(setup$design$strata),
    "a random intercept" = is_mixed(setup), "episodes" = !is.null(setup[["episodes"]]),
    "a background" = is_relative(setup), "grouped times" = is_grouped(setup),
    "EM or stochastic EM" = setup$method != "newton", "a `penalty`" = !is.null(setup[["penalty"]]),
    "`keep = \"none\"`" = setup$control$keep != "all", "a smooth term" = has_smooths(setup),
    "a parameter named `tau`" = "tau" %in% custom_parameters(setup)
  )
  if (any(features)) {
    abort(
      c("`join = ", quoted(join), "` is not available with ", names(which(features))[1], "."),
      if (is_cox(setup)) {
        "Use `dist = \"spline\"`."
      } else {
        "Independent causes take it: leave `join` out."
      }
    )
  }
  is_plain <- setup$family == "bernoulli" && setup$link == "logit" && !is_destructive(setup)
  if (join == "mixture" && !is_plain) {
    abort(
      "`join = \"mixture\"` has its own model for who has each cause.",
      "Leave out `family`, `link` and any third part of the formula."
    )
  }
}

# The first cause's model frame, with the events of all the causes, and which `(cause)` each has.
all_events <- function(setups) {
  frame <- setups[[1]]$model
  last <- ncol(frame[[1]])
  status <- function(setup) .subset(setup$model[[1]], TRUE, last)
  cause <- Reduce(`+`, Map(function(setup, k) k * status(setup), setups, seq_along(setups)))
  response <- unclass(frame[[1]])
  response[, last] <- cause > 0
  frame[[1]] <- `class<-`(response, "Surv")
  frame[["(cause)"]] <- unname(as.double(cause))
  frame
}

joint_priors <- function(joint, prior) {
  of_cause <- function(cause, name, position) {
    # The priors on chances come last, in the order of their statements.
    chances <- Filter(function(one) !is.null(one$row), cause$arguments$prior)
    named <- Filter(function(one) !is.null(one$coefficient), cause$priors)
    c(
      lapply(named, function(one) replace(one, "coefficient", paste0(name, ":", one$coefficient))),
      lapply(chances, chance_prior, with_cause(joint, position))
    )
  }
  is_tau <- function(one) identical(one[["name"]], "tau")
  of_tau <- if (!any(names(prior) %in% names(joint$causes))) Filter(is_tau, read_prior(prior))
  layout <- if (length(of_tau) > 0) setup_layout(joint)
  of_tau <- unlist(lapply(of_tau, named_coefficients, layout, joint), FALSE)
  for (one in of_tau) check_support(one, layout)
  each <- Map(of_cause, joint$causes, names(joint$causes), seq_along(joint$causes))
  c(unlist(unname(each), FALSE), of_tau)
}

# One cause's share of a joint fit, under its own names. It describes that cause, and in a copula it
# also predicts for it.
cause_share <- function(fit, position) {
  causes <- names(fit$causes)
  sizes <- vapply(fit$causes, function(cause) {
    length(setup_layout(c(cause, list(design = fit_design(cause))))$name)
  }, 1)
  rows <- sum(sizes[seq_len(position - 1)]) + seq_len(sizes[position])
  share <- c(fit$causes[[position]], fit[c("status", "remark", "nobs")], list(rows_in_joint = rows))
  labels <- own_names(names(fit$coefficients)[rows], causes[position], causes)
  share$coefficients <- setNames(fit$coefficients[rows], labels)
  share$parameters <- lapply(fit$parameters, `[`, rows)
  share$df <- length(rows) - length(share$fixed)
  share
}

warn_of_tau <- function(fit) {
  has_prior <- "tau" %in% prior_coefficients(fit[["priors"]])
  if ("tau" %in% setdiff(names(fit$coefficients), names(fit$fixed)) && !has_prior) {
    warn(
      c("Only the first of the two times is seen, so the estimate of `tau` rests on the shapes of ",
        "the baselines. It can be far from the truth, even with narrow limits."),
      c("Hold it with `fixed = c(tau = 0.3)`, and give `cure_average()` a range of `tau` to see ",
        "how the answer moves."),
      "curefit_warning_tau"
    )
  }
}
