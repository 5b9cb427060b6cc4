# Whether a coefficient measures the same thing in two models, so that what was said of it holds.

# By part, for a fit and any other `choices` of model.
parts_alike <- function(fit, choices) {
  same <- function(name) is_same_choice(choices[[name]], fit[[name]])
  c(
    incidence = same("link") && (fit$link != "log" || same("family")), activation = TRUE,
    latency = same("effect"), baseline = same("dist"), anc = same("dist"), phi = same("family"),
    random = same("family") && same("link") && same("effect")
  )
}

parts_of <- function(fit, labels) fit$parameters$part[match(labels, names(fit$coefficients))]

are_slopes <- function(fit, labels) {
  !parts_of(fit, labels) %in% lone_parts & !endsWith(labels, "_(Intercept)")
}

prior_coefficients <- function(priors) as.character(unlist(lapply(priors, `[[`, "coefficient")))

# The coefficients whose priors say something else under other `choices`. One that only shrinks a
# slope toward 0 says much the same on any scale.
misplaced_priors <- function(fit, choices) {
  labels <- prior_coefficients(fit[["priors"]])
  centred <- prior_coefficients(Filter(\(prior) isTRUE(law_centre(prior) == 0), fit[["priors"]]))
  is_shrinking <- labels %in% centred & are_slopes(fit, labels)
  labels[!parts_alike(fit, choices)[parts_of(fit, labels)] & !is_shrinking]
}

explain_misplaced <- function(labels) {
  c("The `prior` on ", code(labels), " was for another link, effect, baseline or family, and ",
    "means something else in this model.")
}

# Whether the coefficients with priors are the same in a fit and in a larger one.
have_same_meanings <- function(null, alternative) {
  parts <- unique(parts_of(null, prior_coefficients(null[["priors"]])))
  # A baseline is for latency covariates of 0.
  terms <- c(parts, if ("baseline" %in% parts) "latency")
  coded <- if (length(parts) > 0) intersect(names(null$contrasts), names(alternative$contrasts))
  frame <- function(fit) {
    offsets <- lapply(fit$parts[intersect(terms, names(null$parts))], function(part) {
      as.character(attr(part, "variables")[-1][attr(part, "offset")])
    })
    list(unname(as.list(fit$contrasts)[coded]), offsets, if ("baseline" %in% parts) fit$knots)
  }
  needed <- names(null$coefficients)[null$parameters$part %in% terms]
  all(parts_alike(null, alternative)[parts], needed %in% names(alternative$coefficients)) &&
    identical(frame(null), frame(alternative))
}
