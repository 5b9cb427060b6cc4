# The table of coefficients, for summaries and for partners.

# Each `z` is of the test that goes with the `limits`.
coefficient_table <- function(fit, level, limits, se = standard_errors(fit),
                              z = matching_z(fit$coefficients / se, limits, level)) {
  z <- ifelse(is_effect(fit) & fit$parameters$standing != "fixed", z, NA)
  table <- cbind(
    Estimate = fit$coefficients, "Std. Error" = se,
    `colnames<-`(cbind(limits$lower, limits$upper), level_labels(level)),
    "z value" = z, "Pr(>|z|)" = 2 * pnorm(-abs(z))
  )
  with_aliased_na(table, fit)
}

matching_z <- function(wald, limits, level) {
  is_profile <- limits$is_profile %||% logical(length(wald))
  # An older fit that holds no data has kept its profile limits, but not their tests.
  is_excluded <- limits$lower > 0 | limits$upper < 0
  kept <- ifelse((abs(wald) > level_quantile(level)) == is_excluded, wald, NA)
  ifelse(is_profile, limits$signed_root %||% kept, wald)
}

# As coefficient_table(), for an estimate that gives its coefficients no uncertainty.
#' @export
estimate_coefs.default <- function(x, level, interval) { # nolint: object_name_linter.
  fit <- estimate_point(x)
  unknown <- NA * fit$coefficients
  fit$parameters$standing <- rep("fixed", length(unknown))
  coefficient_table(fit, level, list(lower = unknown, upper = unknown), unknown)
}

# Which coefficients belong to a formula's terms.
is_effect <- function(fit) !fit$parameters$part %in% lone_parts

# A whole covariance matrix, from a matrix, a function, a `type` of vcov() or a formula of clusters.
chosen_covariance <- function(fit, given = NULL, cluster = NULL) {
  if (!is.null(cluster)) {
    if (!is.null(given) && !identical(given, "robust")) {
      abort("Give either `vcov` or `cluster`.", "For both: `vcov = vcov(fit, cluster = )`.")
    }
    return(vcov(fit, cluster = cluster_labels(fit, cluster)))
  }
  if (inherits(given, "formula")) {
    return(chosen_covariance(fit, cluster = given))
  }
  if (is.null(given)) {
    return(fit$vcov)
  }
  if (is.character(given)) {
    types <- c(model = "model", robust = "robust", HC0 = "robust")
    return(vcov(fit, match_choice(given, types, "vcov")))
  }
  if (is.function(given)) given <- given(fit)
  labels <- names(fit$coefficients)
  # A bootstrap gives a variance also where the information has none.
  wanted <- fit$parameters$standing == "estimated" |
    (fit$parameters$standing == "edge" & labels %in% rownames(given))
  covariance <- fit$vcov
  covariance[wanted, wanted] <- covariance_of(given, labels, wanted)
  covariance
}

# The estimates and limits of the effects become ratios. Standard errors and tests stay.
exponentiated <- function(table, fit) {
  table[is_effect(fit), c(1, 3, 4)] <- exp(table[is_effect(fit), c(1, 3, 4)])
  table
}

# What each coefficient's exponential is, or NA for those that are never exponentiated.
ratio_names <- function(fit) {
  if (is_joint(fit)) {
    each <- lapply(seq_along(fit$causes), function(k) ratio_names(cause_share(fit, k)))
    return(unlist(each)[seq_along(fit$coefficients)])
  }
  part <- fit$parameters$part
  labels <- names(fit$coefficients)
  unnamed <- "exp(coefficient)"
  incidence <- switch(fit$link,
    logit = c("odds", "odds ratio"), log = c("eta", "ratio of eta"),
    cloglog = c("-log P(M = 0)", "ratio of -log P(M = 0)"), c(unnamed, unnamed)
  )
  latency <- c(ph = "hazard ratio", aft = "time ratio", po = "odds ratio of survival")[fit$effect]
  kind <- 2 - endsWith(labels, "_(Intercept)")
  names <- ifelse(is_effect(fit), unnamed, NA_character_)
  names[part == "incidence"] <- incidence[kind[part == "incidence"]]
  names[part == "activation"] <- c("odds", "odds ratio")[kind[part == "activation"]]
  if (!is.na(latency)) names[part == "latency"] <- latency
  # Covariates act on the log of a parameter that can't be negative.
  for (target in parameter_names(fit)[part == "baseline" & fit$parameters$lower >= 0]) {
    names[part == "anc" & startsWith(labels, paste0(target, "_"))] <- paste("ratio of", target)
  }
  names
}

ratio_titles <- function(fit) {
  ratios <- ratio_names(fit)
  is_slope <- !endsWith(names(fit$coefficients), "_(Intercept)")
  title <- function(part, start, reading = NULL) {
    kinds <- unique(ratios[fit$parameters$part == part & is_slope])
    if (length(kinds) == 0) {
      return(paste0(start, " (", ratios[fit$parameters$part == part][1], ")"))
    }
    paste0(start, " (", paste(c(toString(kinds), reading), collapse = "; above 1 means "), ")")
  }
  replace(part_titles(fit), c("incidence", "activation", "latency", "anc"), c(
    title("incidence", "Incidence", "less likely cured"),
    title("activation", "Activation", "more often active"),
    title(
      "latency", paste0("Latency", at_median_time(fit)),
      if (fit$effect == "ph") "sooner" else "later"
    ),
    title("anc", "Covariates on the baseline")
  ))
}

at_median_time <- function(fit) {
  if (is_time_varying(fit)) paste(" at time", signif(event_time_quantiles(fit)[3], 4))
}

part_titles <- function(fit) {
  incidence <- if (fit$link == "log") "log eta" else paste(fit$link, "of P(M > 0)")
  latency <- c(
    ph = "log hazard ratios; positive means sooner", aft = "log time ratios; positive means later",
    po = "log odds ratios of survival; positive means later",
    probit = "shifts in the probit of survival; positive means later"
  )
  c(
    incidence = paste0("Incidence (", incidence, "; positive means less likely cured)"),
    activation = "Activation (log odds that a cause stays active)",
    latency = paste0("Latency", at_median_time(fit), " (", latency[[fit$effect]], ")"),
    tvc = "Change of the log hazard ratios with time", baseline = "Baseline",
    anc = "Covariates on the baseline", phi = "Dispersion",
    random = "Random intercepts"
  )
}

print_part <- function(table, part, standing, digits, exponentiate = FALSE) {
  text <- array(vapply(table, format, "", digits = digits), dim(table), dimnames(table))
  text[, 1:4] <- apply(table[, 1:4, drop = FALSE], 2, format, digits = digits)
  text[, 5] <- format(round(table[, 5], 2), nsmall = 2)
  text[, 6] <- format.pval(table[, 6], digits = 2, eps = 1e-4, scientific = FALSE)
  text[standing == "fixed", -1] <- ""
  text[standing == "fixed", 2] <- "(fixed)"
  if (part %in% lone_parts) {
    text <- text[, 1:4, drop = FALSE]
  } else if (exponentiate) {
    colnames(text)[1:2] <- c("exp(coef)", "se(coef)")
  }
  rownames(text) <- sub(paste0("^", part, "_"), "", rownames(text))
  print(text, quote = FALSE, right = TRUE)
}
