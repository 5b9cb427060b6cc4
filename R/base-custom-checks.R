# Whether a custom definition is a survival curve or a generating function, by its values on a grid.

check_times <- 10^c(-60, -30, -15, seq(-10, 10, by = 0.05), 15, 30, 60)
check_points <- c(0, 1e-12, 1e-6, seq(0.01, 0.99, by = 0.01), 1 - 1e-6, 1)
check_etas <- c(0.5, 0.01, 0.1, 0.9, 2, 5)

# Matrices with a row for each of `at`: a column of values, and then their derivatives by the
# working parameters. A baseline has the cumulative hazard, the hazard and its log. A family, given
# `eta`, has the logs of G and of its slope.
custom_values <- function(definition, values, at, eta = NULL) {
  call_rust(rust_custom_values, list(
    definition = definition, parameters = as.double(values), at = as.double(at), eta = eta
  ))
}

custom_starts <- function(definition) {
  all <- definition$parameters
  setNames(vapply(all, `[[`, 1, "start"), vapply(all, `[[`, "", "name"))
}

# Values near the start that are no special case.
nearby_values <- function(definition) {
  moved <- function(one, k) {
    share <- 0.03 + 0.1 * (0.618 * k) %% 1
    size <- if (one$start == 0) 1 else abs(one$start)
    rise <- min(size, one$upper - one$start)
    one$start + share * if (rise > 0) rise else -min(size, one$start - one$lower)
  }
  all <- definition$parameters
  setNames(as.double(Map(moved, all, seq_along(all))), names(custom_starts(definition)))
}

values_phrase <- function(values) {
  if (length(values) > 0) {
    c("With ", listing(paste(names(values), "=", signif(values, 4)), 25), ", ")
  }
}

new_fault <- function(kind, ...) list(kind = kind, text = c(...))

# The first thing that is wrong with a survival curve, or NULL.
curve_fault <- function(definition, values) {
  tables <- custom_values(definition, values, check_times)
  cumhaz <- tables[[1]][, 1]
  survival <- exp(-cumhaz)
  at <- function(k) c("t = ", signif(check_times[k[1]], 3))
  is_left <- !cumsum(c(FALSE, cumhaz[-length(cumhaz)] > 50) %in% TRUE)
  unknown <- which(is_left & is.na(cumhaz))
  is_rising <- c(diff(survival), 0) > 1e-9 | tables[[2]][, 1] * check_times < -1e-9
  rises <- which(is_left & !is.na(cumhaz) & is_rising)
  if (isTRUE(abs(cumhaz[1]) > 1e-5)) {
    new_fault("start", "the survival curve starts at ", signif(survival[1], 4), ", and not at 1.")
  } else if (length(rises) > 0 && !isTRUE(unknown[1] < rises[1])) {
    new_fault("rise", "the survival curve rises after ", at(rises), ".")
  } else if (length(unknown) > 0) {
    new_fault("unknown", "the survival curve can't be computed at ", at(unknown), ".")
  } else if (all(survival > 1 - 1e-9, na.rm = TRUE)) {
    new_fault("level", "the survival curve stays at 1.")
  } else {
    curve_jump(definition, values)
  }
}

# A jump is a fall that the density doesn't explain, however closely one looks.
curve_jump <- function(definition, values) {
  times <- check_times[abs(log10(check_times)) <= 10]
  for (round in 1:6) {
    tables <- custom_values(definition, values, times)
    survival <- exp(-tables[[1]][, 1])
    density <- survival * tables[[2]][, 1] * times
    gaps <- abs(diff(survival) + diff(log(times)) * (density[-1] + density[-length(times)]) / 2)
    if (!any(gaps > 1e-6, na.rm = TRUE)) {
      return(NULL)
    }
    k <- which.max(gaps)
    times <- seq(times[k], times[k + 1], length.out = 33)
  }
  new_fault("jump", "the survival curve jumps at t = ", signif(times[1], 4), ".")
}

# The same for a generating function at one `eta`. Its kind is "outside" if G(0) is no probability,
# since a law may exist for only some `eta`.
pgf_fault_at <- function(eta, definition, values) {
  pgf <- exp(custom_values(definition, values, check_points, eta)[[1]][, 1])
  last <- pgf[length(pgf)]
  fault <- function(kind, ...) c(new_fault(kind, "the generating function ", ...), eta = eta)
  at <- function(is_found) c("s = ", check_points[which(is_found)[1]])
  kind <- if (isTRUE(pgf[1] <= 1 + 1e-9)) "shape" else "outside"
  if (isTRUE(abs(last - 1) > 1e-8)) {
    fault("start", "is ", signif(last, 9), " at s = 1, and not 1.")
  } else if (any(diff(pgf) < -1e-9, na.rm = TRUE)) {
    fault(kind, "falls after ", at(diff(pgf) < -1e-9), ".")
  } else if (anyNA(pgf)) {
    fault(kind, "is negative or can't be computed at ", at(is.na(pgf)), ".")
  } else if (pgf[1] > 1 - 1e-9) {
    fault("outside", "is 1 for every s.")
  }
}

pgf_fault <- function(definition, values) {
  faults <- without_nulls(lapply(check_etas, pgf_fault_at, definition, values))
  inside <- Filter(function(fault) fault$kind != "outside", faults)
  if (length(faults) == length(check_etas)) faults[[1]] else if (length(inside) > 0) inside[[1]]
}

is_curve_definition <- function(definition) !is.null(definition$is_survival)

definition_fault <- function(definition, values) {
  (if (is_curve_definition(definition)) curve_fault else pgf_fault)(definition, values)
}

check_definition <- function(definition, argument) {
  values <- custom_starts(definition)
  fault <- definition_fault(definition, values)
  if (is.null(fault)) {
    # Other faults there only show that the parameters have a limited range.
    values <- nearby_values(definition)
    fault <- definition_fault(definition, values)
    if (!isTRUE(fault$kind %in% c("start", "jump"))) {
      return(invisible())
    }
  }
  abort(
    c(values_phrase(c(eta = fault$eta, values)), fault$text),
    c("Check the formula in ", code(argument), if (length(values) > 0) " and the values in `start`",
      ".", if (fault$kind == "unknown") " To end a curve at a time, use `pmax()`.")
  )
}

# Whether the model and its derivatives exist with parameter `k` at this bound.
is_attainable <- function(definition, k, bound) {
  values <- replace(custom_starts(definition), k, bound)
  if (!is.null(definition_fault(definition, values))) {
    return(FALSE)
  }
  if (!is_curve_definition(definition)) {
    eta <- Find(function(eta) is.null(pgf_fault_at(eta, definition, values)), check_etas)
    return(all(is.finite(unlist(custom_values(definition, values, c(0.3, 0.8), eta)))))
  }
  tables <- custom_values(definition, values, check_times)
  typical <- which.min(abs(log(pmax(tables[[1]][, 1], 0))))
  all(is.finite(unlist(lapply(tables, `[`, typical, TRUE))))
}
