#' Standardised predictions and their contrasts
#'
#' Sets `by` to each of its levels for everyone in the fit's data, leaves the other covariates as
#' they are, and averages the predictions with the fit's weights. Contrasts compare each level with
#' the first.
#'
#' Standard errors and limits treat the other covariates as fixed. Wald limits are symmetric on the
#' logit scale for an average, on the log scale for a ratio, and on its own scale for a difference.
#' For a fit with `bhazard` the averages are of relative survival.
#'
#' @param fit A [cure_fit()].
#' @param by Variables of the model, as names or a one-sided formula; or a named list of their
#'   values, as in `list(age = c(50, 70))`, which also sets the reference. With several variables,
#'   each combination is a level. `NULL` averages over the data as they are.
#' @param type `"cure"`, `"survival"` or `"rmst"`, as in [predict.cure_fit()].
#' @param times Times, for the last two types.
#' @param contrast `"none"`, `"difference"` or `"ratio"`.
#' @param level The confidence level.
#' @param ... Must be empty.
#' @param interval `"auto"`, `"wald"` or `"profile"`; see [curefit-intervals].
#' @return A data frame with the variables in `by`, a `.contrast` label if one was asked for,
#'   `.time` if the type has one, `.estimate`, `.se`, `.lower` and `.upper`. Times vary fastest.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "geometric")
#' cure_average(fit, "group")
#' cure_average(fit, "group", type = "rmst", times = 5, contrast = "difference")
#' @export
cure_average <- function(fit, by = NULL, type = "cure", times = NULL, contrast = "none",
                         level = 0.95, ..., interval = c("auto", "wald", "profile")) {
  check_no_dots(...)
  interval <- match_interval(interval, check_fit(fit))
  type <- match_choice(type, c("cure", "survival", "rmst"), "type")
  contrast <- match_choice(contrast %||% "none", c("none", "difference", "ratio"), "contrast")
  z <- level_quantile(level)
  axis <- prediction_axis(type, times, NULL)
  settings <- average_settings(fit, tryCatch(by, error = function(e) NA))
  if (contrast != "none" && nrow(settings) < 2) {
    abort("A contrast needs at least two levels of `by`.", "For example: `by = \"treatment\"`.")
  }
  check_prediction_size(nrow(settings), length(axis$at))
  population <- standard_population(fit, settings)
  at_each <- lapply(axis$at, function(at) {
    means <- average_design(fit, population$design, population$weights, type, at)
    compare_means(means, contrast, z, top = if (type == "rmst") at else 1)
  })
  values <- lapply(setNames(nm = names(at_each[[1]])), function(name) {
    c(do.call(rbind, lapply(at_each, `[[`, name)))
  })
  shown <- if (contrast == "none") settings else contrast_rows(settings, contrast)
  chosen <- in_doubt(fit, values$spread, interval)
  group <- (chosen - 1) %/% length(axis$at) + 1 + (contrast != "none")
  wanted <- c(population, list(
    at = rep(axis$at, nrow(shown))[chosen], own = list(type = type, groups = group),
    against = if (contrast != "none") list(type = type, groups = 0 * group + 1, contrast = contrast)
  ))
  values <- with_limits(fit, values, chosen, wanted, z, interval)
  values$is_profile <- NULL
  prediction_table(list(variables = shown, complete = seq_len(nrow(shown))), axis, values)[-1]
}

# A data frame with a row for each level of `by`.
average_settings <- function(fit, by) {
  if (is.null(by)) {
    return(data.frame(row.names = 1L))
  }
  if (inherits(by, "formula")) by <- all.vars(by)
  if (is.character(by)) by <- setNames(vector("list", length(by)), by)
  if (length(by) == 0 || !has_distinct_names(by)) {
    abort(
      "`by` must name variables of the model, each once.",
      "For example: `\"trt\"`, `~ trt` or `list(age = c(50, 70))`."
    )
  }
  check_names(names(by), fit$variables, "by", "variable")
  values <- Map(setting_values, by, fit_variables(fit, names(by)), names(by))
  count <- prod(lengths(values))
  if (count > limits$coefficients) {
    abort(c("`by` has ", plain_number(count), " levels, and the limit is ",
            plain_number(limits$coefficients), "."))
  }
  expand.grid(values, KEEP.OUT.ATTRS = FALSE, stringsAsFactors = FALSE)
}

setting_values <- function(given, known, name) {
  if (!is.null(dim(known))) abort(c(code(name), " is a matrix, so it can't be in `by`."))
  if (!is.null(given)) {
    if (length(given) == 0 || anyNA(given)) abort(c("`by` needs values for ", code(name), "."))
    return(like_known(given, known, name, "by"))
  }
  values <- sort(unique(known))
  if (!is.factor(values) && !is.character(values) && length(values) > 10) {
    abort(
      c(code(name), " has ", length(values), " different values."),
      "Say which to compare, as in `by = list(age = c(50, 70))`."
    )
  }
  if (is.factor(values)) droplevels(values) else values
}

# The design of the fit's distinct subjects under each setting in turn, and their weights.
standard_population <- function(fit, settings) {
  weights <- row_weights(fit)
  others <- fit_variables(fit, setdiff(fit$variables, names(settings)))
  first <- first_alike(others, nrow(others))
  rows <- unique(first)
  check_prediction_size(length(rows), nrow(settings))
  table <- take_rows(others, rep(rows, nrow(settings)))
  table[names(settings)] <- lapply(settings, rep, each = length(rows))
  made <- new_design(fit, table)
  if (length(made$complete) < nrow(table)) {
    abort("With these values of `by`, some of the model's terms are `NA`.", "Choose other values.")
  }
  list(design = made$design, weights = c(rowsum(as.double(weights), match(first, rows))))
}

# Estimates and limits from the means at one time, each of which lies between 0 and `top`.
compare_means <- function(means, contrast, z, top) {
  mean <- means$estimate
  covariance <- means$covariance
  covariance[!is.finite(mean), ] <- NA
  if (contrast == "none") {
    se <- sqrt(abs(diag(covariance)))
    return(c(list(estimate = mean, se = se), bounded_limits(mean, se, z, top)))
  }
  is_ratio <- contrast == "ratio"
  if (is_ratio) covariance <- covariance / outer(mean, mean)
  error <- sqrt(pmax(diag(covariance)[-1] + covariance[1, 1] - 2 * covariance[-1, 1], 0))
  values <- if (is_ratio) {
    ratio <- mean[-1] / mean[1]
    c(list(estimate = ratio, se = ratio * error), ratio_limits(ratio, error, z))
  } else {
    gap <- mean[-1] - mean[1]
    list(
      estimate = gap, se = error, lower = pmax(gap - z * error, -top),
      upper = pmin(gap + z * error, top), spread = 2 * error / (top - gap^2 / top)
    )
  }
  lapply(values, function(x) replace(x, is.nan(x), NA))
}

contrast_rows <- function(settings, contrast) {
  labels <- if (length(settings) == 1) {
    as.character(settings[[1]])
  } else {
    paste0("(", pattern_labels(settings), ")")
  }
  rows <- settings[-1, , drop = FALSE]
  rows$.contrast <- paste(labels[-1], if (contrast == "ratio") "/" else "-", labels[1])
  rows
}
