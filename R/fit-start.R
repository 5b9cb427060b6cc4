# Starting values from an earlier estimate, whose data and terms may differ.

# Those of its coefficients that mean the same in the model of `setup`. NULL if there are none.
earlier_start <- function(earlier, setup) {
  old <- estimate_point(sole_member(earlier, "`start`"))
  layout <- setup_layout(setup)
  new <- match(names(old$coefficients), layout$name)
  part <- old$parameters$part
  agree <- function(fields) identical(old[fields], setup[fields])
  terms_of <- function(model) {
    labels <- lapply(model$parts, attr, "term.labels")
    paste(rep(names(labels), lengths(labels)), unlist(labels))
  }
  is_level <- part %in% c("baseline", "phi") | endsWith(names(old$coefficients), "_(Intercept)")
  is_usable <- !is.na(new) & is.finite(old$coefficients) &
    (old$parameters$standing %||% "estimated") != "extreme" &
    # What holds for covariates of 0 changes when a term goes.
    (!is_level | all(terms_of(old) %in% terms_of(setup))) &
    (!part %in% c("incidence", "activation", "phi") | agree(c("family", "link"))) &
    (!part %in% c("latency", "baseline", "anc") | agree("effect")) & part != "tvc" &
    !names(old$coefficients) %in% smooth_names(old) &
    (!part %in% c("baseline", "anc") |
      (agree("dist") & identical(c(old$knots, 0), c(layout$knots, 0))))
  is_usable <- is_usable & old$coefficients > layout$lower[new] &
    old$coefficients < layout$upper[new]
  start <- old$coefficients[which(is_usable)]
  start <- start[!names(start) %in% names(setup$fixed)]
  if (length(start) > 0) start
}
