# What a fit says of a scenario: its `changes` to the hazard, in order, and its `smr`.
#
# Each change has a `kind` and a `value`. A waning also has the values to set, as `toward`, and the
# number of earlier changes that are `kept` in what it wanes toward. An uncertain value has a `law`,
# and `value` is its median.

has_scenario <- function(fit) !is.null(fit[["scenario"]])

scenario_changes <- function(fit, kind = NULL) {
  Filter(function(change) is.null(kind) || change$kind == kind, fit[["scenario"]]$changes)
}

has_floor <- function(fit) length(scenario_changes(fit, "floor")) > 0

has_any_floor <- function(fit) any(vapply(single_fits(fit), has_floor, NA))

# The fit whose hazard a `waning` goes toward.
waned_fit <- function(fit, waning) {
  fit$scenario$changes <- fit$scenario$changes[seq_len(waning$kept)]
  fit
}

scenario_smr <- function(fit) prod(vapply(fit[["scenario"]]$smr, `[[`, 1, "value"))

# A floor depends on each person's own hazard, so people in different `places` of the life table
# can't share a row.
floored_places <- function(fit, places) if (has_any_floor(fit)) places
