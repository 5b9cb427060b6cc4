# The uncertainty of a scenario's own values: hazard ratios and SMRs that are given as laws.

# Each has its `kind`, `law` and `arguments`, its median `value`, and its `position` in its list.
uncertain_values <- function(fit) {
  each <- lapply(fit[["scenario"]], function(all) Map(c, all, position = seq_along(all)))
  Filter(function(one) !is.null(one[["law"]]), unlist(unname(each), FALSE))
}

has_uncertain_values <- function(fit) {
  any(lengths(lapply(single_fits(fit), uncertain_values)) > 0)
}

# Each SMR needs the backgrounds again, so its draws take only this many different values.
most_smr_values <- 50

# A column of `count` draws for each uncertain value: its law's quantiles, in a random order. That
# order follows from the law alone, so one law has the same draws in every curve that it acts on.
uncertain_draws <- function(fit, count) {
  values <- uncertain_values(fit)
  labels <- make.unique(vapply(values, function(one) paste(one$kind, law_label(one)), ""))
  draws <- Map(values, labels, f = function(one, label) {
    codes <- utf8ToInt(label)
    ranks <- with_seed(sum(codes * seq_along(codes)^2), sample.int(count), fixed_kind = TRUE)
    levels <- if (one$kind == "smr") min(count, most_smr_values) else count
    pmax(law_quantile(one, (ceiling(ranks * levels / count) - 0.5) / levels), 1e-12)
  })
  kinds <- make.unique(vapply(values, `[[`, "", "kind"))
  matrix(as.double(unlist(draws)), count, dimnames = list(NULL, kinds))
}

# The `estimates`, each with the hazard ratios of its row of `draws`.
with_drawn_ratios <- function(fit, estimates, draws) {
  values <- uncertain_values(fit)
  is_ratio <- vapply(values, `[[`, "", "kind") == "hr"
  if (!any(is_ratio)) {
    return(estimates)
  }
  medians <- vapply(scenario_changes(fit), function(change) as.double(change$value[1]), 1)
  positions <- vapply(values[is_ratio], `[[`, 1, "position")
  Map(estimates, seq_along(estimates), f = function(estimate, k) {
    if (length(estimate) > 0) estimate$ratios <- replace(medians, positions, draws[k, is_ratio])
    estimate
  })
}

# For each row of `draws`, its SMR over that of the point estimate.
smr_factors <- function(fit, draws) {
  values <- uncertain_values(fit)
  is_smr <- vapply(values, `[[`, "", "kind") == "smr"
  logs <- log(draws[, is_smr, drop = FALSE])
  exp(rowSums(logs) - sum(log(vapply(values[is_smr], `[[`, 1, "value"))))
}

with_scaled_backgrounds <- function(design, factor) {
  discount <- design$background_discount
  if (factor != 1 && !is.null(discount)) {
    scaled <- function(person) {
      person$rates <- discount + factor * (person$rates - discount)
      person
    }
    design$backgrounds <- lapply(
      design$backgrounds, \(one) list(people = lapply(one$people, scaled))
    )
  }
  design
}

# The same for a fit that may have several members. `draws_of` gives the draws of one.
with_uncertain_ratios <- function(fit, estimates, draws_of = uncertain_draws) {
  count <- length(estimates)
  if (!has_uncertain_values(fit)) {
    return(estimates)
  }
  if (!is_system(fit)) {
    return(with_drawn_ratios(fit, estimates, draws_of(fit, count)))
  }
  each <- Map(single_fits(fit), seq_along(fit$members), f = function(member, k) {
    own <- lapply(estimates, function(estimate) estimate$members[[k]])
    with_drawn_ratios(member, own, draws_of(member, count))
  })
  lapply(seq_len(count), function(k) list(members = lapply(each, `[[`, k)))
}

# What `evaluate` gives for a design and some estimates, a column for each, when every estimate has
# its own uncertain values.
under_uncertain_values <- function(fit, estimates, design, evaluate, draws_of = uncertain_draws) {
  count <- length(estimates)
  estimates <- with_uncertain_ratios(fit, estimates, draws_of)
  if (is_system(fit)) fit <- background_source(fit)
  factors <- smr_factors(fit, draws_of(fit, count))
  if (is.null(design$background_discount)) factors[] <- 1
  groups <- split(seq_len(count), match(factors, factors))
  values <- lapply(groups, function(group) {
    evaluate(with_scaled_backgrounds(design, factors[group[1]]), estimates[group])
  })
  do.call(cbind, unname(values))[, order(unlist(groups)), drop = FALSE]
}

# The drawn values, as further columns of some draws' `coefficients`.
with_uncertain_columns <- function(fit, coefficients) {
  draws <- do.call(cbind, lapply(single_fits(fit), uncertain_draws, nrow(coefficients)))
  draws <- draws[, !duplicated(t(draws)), drop = FALSE]
  if (ncol(draws) > 0) colnames(draws) <- make.unique(colnames(draws))
  if (ncol(draws) > 0) cbind(coefficients, draws) else coefficients
}
