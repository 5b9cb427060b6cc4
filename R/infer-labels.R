# Two fits' strata and groups, in a form that can be compared.

# For each subject, the first that has the same label.
label_pattern <- function(fit, labels) match(labels %||% rep(1, NROW(fit$model)), labels %||% 1)

# The same for strata; and for each episode, if subjects change stratum in this fit or in `other`.
stratum_pattern <- function(fit, other = fit) {
  is_moving <- function(one) !is.null(one[["episodes"]]) && changes_stratum(fit_design(one))
  if (!is_moving(fit) && !is_moving(other)) {
    return(label_pattern(fit, frame_strata(fit$parts$latency, fit$model)))
  }
  design <- aligned_design(fit, other)
  stratum <- design$marks$stratum %||% rep(1, design$rows)
  match(stratum, stratum)
}

# A fit's design, with a row for each episode that either it or `other` has.
aligned_design <- function(fit, other) {
  design <- fit_design(fit)
  splits <- lapply(list(fit, other), function(one) one[["episodes"]][c("first", "starts")])
  if (is.null(design$episodes) && !is.null(splits[[2]])) {
    return(select_design(design, rep(seq_len(design$rows), episode_counts(fit_design(other)))))
  }
  if (!is.null(splits[[2]]) && !isTRUE(all.equal(splits[[1]], splits[[2]]))) {
    abort("The fits split their subjects into different episodes.", "Fit them to the same rows.")
  }
  unfolded_design(design)
}

# The labels of a ranking's models, with the names by which appraisals know two of the families.
with_usual_names <- function(labels, is_short = FALSE) {
  usual <- c(bernoulli = "mixture", poisson = "non-mixture")
  for (family in names(usual)) {
    name <- if (is_short) usual[[family]] else paste0(family, " (", usual[[family]], ")")
    labels <- sub(paste0("^", family, "(?=,|$)"), name, labels, perl = TRUE)
  }
  labels
}
