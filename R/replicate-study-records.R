# From the runner's records to what a study keeps.

# One specification's records as vectors and matrices. Its terms are the free coefficients and the
# cure fractions.
collect_records <- function(records, pilot, truth, targets, z) {
  free <- !names(truth) %in% c(names(pilot$fixed), smooth_names(pilot))
  estimate <- record_field(records, "coefficients", length(truth))
  se <- record_field(records, "se", length(truth))
  limits <- lapply(c(lower = "lower", upper = "upper"), function(side) {
    record_field(records, c("limits", side), length(truth))
  })
  # A record of the first release has no limits of its own.
  for (k in which(lengths(lapply(records, `[[`, "limits")) == 0)) {
    wald <- wald_limits(estimate[k, ], se[k, ], pilot$parameters, z)
    limits$lower[k, ] <- wald[, 1]
    limits$upper[k, ] <- wald[, 2]
  }
  truth <- c(truth[free], targets$cure)
  join <- function(coefficients, field) {
    cure <- record_field(records, c("cure", field), length(targets$rows))
    `colnames<-`(cbind(
      matrix(coefficients, length(records))[, free, drop = FALSE],
      cure[, targets$cure_columns, drop = FALSE]
    ), names(truth))
  }
  count <- lengths(lapply(records, `[[`, "coefficients"))
  df <- ifelse(count > 0, count - length(pilot$fixed), NA)
  if (has_smooths(pilot)) df <- df - record_field(records, "lost_df")
  list(
    status = record_status(records), loglik = record_field(records, "loglik"),
    iterations = record_field(records, "iterations"),
    estimate = join(estimate, "estimate"), se = join(se, "se"),
    lower = join(limits$lower, "lower"), upper = join(limits$upper, "upper"),
    truth = truth, is_cure = seq_along(truth) > sum(free), is_cox = is_cox(pilot),
    has_residual_kernels = has_residual_kernels(pilot),
    df = df, squared_error = curve_errors(records, targets),
    errors = unlist(lapply(records, `[[`, "error"))
  )
}

# The integrated squared error of each replicate's survival curves, by the trapezoid rule.
curve_errors <- function(records, targets) {
  steps <- diff(targets$times)
  weights <- (c(steps, 0) + c(0, steps)) / 2
  one <- function(record) {
    fitted <- if (length(record$survival) > 0) record$survival else NA
    colSums(weights * (fitted - targets$survival)^2)[targets$curve_columns]
  }
  errors <- do.call(rbind, lapply(records, one))
  `colnames<-`(errors, names(targets$curve_columns))
}

warn_if_empty <- function(study) {
  for (name in names(study$fits)) {
    fit <- study$fits[[name]]
    if (all(fit$status == "failed")) {
      warn(
        c("The fit ", code(name), " failed in every replicate. ", utils::head(fit$errors, 1)),
        "To see why, give `cure_fit()` one data set from `simulate()`.",
        "curefit_warning_convergence"
      )
    }
  }
  study
}
