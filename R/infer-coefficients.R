# The table of coefficients, for summaries and for partners.

coefficient_table <- function(fit, level) {
  se <- sqrt(diag(fit$vcov))
  is_tested <- !fit$parameters$part %in% c("baseline", "phi") & fit$parameters$standing != "fixed"
  z <- ifelse(is_tested, fit$coefficients / se, NA)
  cbind(
    Estimate = fit$coefficients, "Std. Error" = se, confint(fit, level = level),
    "z value" = z, "Pr(>|z|)" = 2 * pnorm(-abs(z))
  )
}

part_titles <- function(fit) {
  incidence <- if (fit$link == "log") "log eta" else paste(fit$link, "of P(M > 0)")
  latency <- c(
    ph = "log hazard ratios; positive means sooner", aft = "log time ratios; positive means later",
    po = "log odds ratios of survival; positive means later"
  )
  c(
    incidence = paste0("Incidence (", incidence, "; positive means less likely cured)"),
    activation = "Activation (log odds that a cause stays active)",
    latency = paste0("Latency (", latency[[fit$effect]], ")"),
    baseline = "Baseline", anc = "Covariates on the baseline", phi = "Dispersion"
  )
}

print_part <- function(table, part, standing, digits) {
  text <- array(vapply(table, format, "", digits = digits), dim(table), dimnames(table))
  text[, 1:4] <- apply(table[, 1:4, drop = FALSE], 2, format, digits = digits)
  text[, 5] <- format(round(table[, 5], 2), nsmall = 2)
  text[, 6] <- format.pval(table[, 6], digits = 2, eps = 1e-4, scientific = FALSE)
  text[standing == "fixed", -1] <- ""
  text[standing == "fixed", 2] <- "(fixed)"
  if (part %in% c("baseline", "phi")) text <- text[, 1:4, drop = FALSE]
  rownames(text) <- sub(paste0("^", part, "_"), "", rownames(text))
  print(text, quote = FALSE, right = TRUE)
}
