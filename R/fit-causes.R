# A factor status: from one call to the setup of each cause.

#' Competing risks: a cure model with several causes
#'
#' With a factor as its status, [cure_fit()] fits a model to each cause. As in the survival package,
#' the first level means censored, and each other level is a cause:
#' `cure_fit(Surv(time, event) ~ x | z, data, family = list(relapse = "mixture", death = "none"))`.
#'
#' The formula and each model argument are one value for all the causes, or a list that is named by
#' cause. Coefficients have names such as `relapse:incidence_z`, also in `fixed`, `start` and
#' `prior`. A `ratetable` or `bhazard` must be a list that names the one cause whose events include
#' the background deaths. A cause with `family = "none"` takes only the first part of a shared
#' formula. A row with a missing value is left out for every cause.
#'
#' The result takes the types of [cure_states()]. The chance of really having had each event is
#' `type = "risk"`. With `cause = "relapse"`, a prediction is of that cause's own curve. For
#' independent causes and copulas, that is the curve if no other cause could act. For the mixture it
#' is one minus the cumulative incidence, and its "uncured" are those who will have this event.
#'
#' @section How the causes are joined:
#' | `join` | The model |
#' |---|---|
#' | `"independent"` | Each cause has its own hazard. Every option of [cure_fit()] works. |
#' | `"mixture"` | Each subject is cured, or will have one cause (Larson and Dinse, 1985). |
#' | `"clayton"`, `"gumbel"` | Two causes, joined by a copula with `tau` from 0 to 0.95. |
#' | `"frank"`, `"gaussian"` | The same, with `tau` from -0.95 to 0.95. |
#'
#' In the mixture, a cause's incidence part is the log odds of that cause against cure, and its
#' baseline is the time of those who will have it. The family is `"mixture"`, with the logit link.
#'
#' The mixture and the copulas take weights, delayed entry, clusters and priors, and [cure_bayes()].
#' They refuse a Cox baseline, strata, random intercepts, episodes, a background, grouped times, EM
#' and penalties.
#'
#' @section Informative censoring:
#' Make dropout a second cause, and join the two by a copula. Kendall's `tau` says how strongly the
#' two times go together. The data say little about it, because only the first time is seen. So hold
#' it, as in `fixed = c(tau = 0.3)`, and give [cure_average()] a range of `tau` to see how the
#' answer moves. An estimate of `tau` brings a warning of class `curefit_warning_tau`.
#'
#' @section Other verbs:
#' `summary()`, `anova()`, `update()`, [cure_compare()], [cure_boot()], [cure_study()],
#' `simulate()`, [cure_forecast()] and `riskRegression::Score()` take the result as one fit.
#' Independent causes also have their own fits in `x$estimates`, for residuals and other checks.
#' [cure_bayes()] and [cure_path()] take a factor status too.
#' @references
#' Larson, M. G. and Dinse, G. E. (1985). A mixture model for the regression analysis of competing
#' risks data. *Applied Statistics*, 34, 201-211.
#' @examples
#' patients <- with(survival::mgus2, data.frame(
#'   sex, years = ifelse(pstat == 1, ptime, futime) / 12,
#'   event = factor(ifelse(pstat == 1, 1, 2 * death), 0:2, c("censored", "myeloma", "death"))
#' ))
#' fit <- cure_fit(Surv(years, event) ~ sex, patients, family = "none")
#' fit
#' predict(fit, data.frame(sex = "F"), "risk", times = 20)
#' @name curefit-causes
NULL

first_formula <- function(formula) {
  if (is_by_cause(formula)) Find(function(one) length(one) == 3, formula) else formula
}

is_by_cause <- function(value) is.list(value) && !is.object(value)

# As prepare_fit(). With several causes it has the `setups` of those, and what they were made from.
prepare_causes <- function(formula, data, extras, arguments, is_wide = FALSE, is_at_top = FALSE) {
  join <- match_choice(
    arguments$join %||% "independent", c("independent", names(catalogue()$join)), "join"
  )
  arguments$join <- NULL
  prepare <- function(formula, extras, arguments) {
    formula <- with_clear_brackets(formula, !match_family(arguments$family)$is_ordinary)
    setup <- prepare_fit(formula, data, extras, arguments, is_wide)
    replace(setup, "made_at_top", is_at_top)
  }
  status <- factor_status(first_formula(formula), data)
  check_joined_count(join, status$causes, formula)
  if (length(status$causes) > 1 && !is.null(arguments[["external"]])) {
    abort("`external` doesn't say which cause each event had.", "Fit the causes one at a time.")
  }
  setups <- if (is.null(status)) {
    list(prepare(formula, extras, arguments))
  } else {
    cause_setups(status, by_cause(formula, "formula", status$causes), extras, arguments, prepare)
  }
  warn_of_episodes(setups[[1]])
  if (length(setups) == 1) {
    return(setups[[1]])
  }
  list(
    setups = setups, join = join, response = status$response, arguments = arguments,
    extras = lapply(extras, `[`, c("expression", "scope")), censored = status$censored
  )
}

check_joined_count <- function(join, causes, formula) {
  if (is.null(causes) && is_by_cause(formula)) {
    abort("A list of formulas needs a response whose status is a factor, with a level for each.")
  }
  is_copula <- isTRUE(catalogue()$join[[join]]$is_copula)
  if (join != "independent" && (length(causes) < 2 || (is_copula && length(causes) > 2))) {
    abort(
      c("`join = ", quoted(join), "` needs two causes", if (!is_copula) " or more", ", but there ",
        if (length(causes) < 2) "is one" else c("are ", length(causes)), "."),
      "Give the status as a factor: its first level is censoring, and each other level is a cause."
    )
  }
}

# NULL unless the status is a factor. Otherwise its `causes`, the level that is `censored`, the
# `response`, and a function that gives the response `of_cause`.
factor_status <- function(formula, data) {
  if (!inherits(formula, "formula") || length(unclass(formula)) < 3) {
    return(NULL)
  }
  response <- formula[[2]]
  written <- try_or_null(surv_arguments(response))
  name <- intersect(c("event", "time2"), names(written))[1]
  expression <- if (is.null(written)) response else if (!is.na(name)) written[[name]]
  # A comparison is never a factor, and on large data it takes time.
  if (any(vapply(c("==", "!=", ">", "%in%"), is_call_to, NA, x = expression))) {
    return(NULL)
  }
  value <- try_or_null(suppressWarnings(eval(expression, data, environment(formula))))
  found <- if (is.null(written)) {
    stored_status(value, response)
  } else {
    written_status(value, response, name)
  }
  if (!is.null(found)) c(check_causes(found), list(response = response))
}

written_status <- function(value, response, name) {
  call <- match.call(Surv, response)
  if (identical(call$type, "mstate") && is.atomic(value)) value <- as.factor(value)
  if (is.factor(value)) {
    call$type <- NULL
    of_cause <- function(cause) {
      call[[name]] <- call("==", call[[name]], cause)
      is_positional <- names(call) %in% c("time", "time2", "event")
      `names<-`(call, replace(names(call), is_positional, ""))
    }
    list(
      causes = levels(value)[-1], censored = levels(value)[1], of_cause = of_cause,
      counts = tabulate(value, nlevels(value))[-1]
    )
  }
}

# For a `Surv` object that was made beforehand.
stored_status <- function(value, response) {
  if (inherits(value, "Surv") && attr(value, "type") %in% c("mright", "mcounting")) {
    causes <- attr(value, "states")
    columns <- lapply(seq_len(ncol(value)), function(j) bquote(.(response)[, .(j)]))
    of_cause <- function(cause) {
      status <- call("==", columns[[ncol(value)]], match(cause, causes))
      as.call(c(quote(Surv), columns[-ncol(value)], status))
    }
    censored <- attr(value, "inputAttributes")$event$levels[1] %||% "censored"
    counts <- tabulate(unclass(value)[, ncol(value)], length(causes))
    list(causes = causes, censored = censored, of_cause = of_cause, counts = counts)
  }
}

censoring_words <-
  "cens|alive|living|none|^no?$|^no[ _.-]|free|well|^0$|^false$|active|ongoing|current"

check_causes <- function(status) {
  if (length(status$causes) == 0) {
    abort("The status is a factor with one level, which means censored. So there are no events.")
  }
  for (cause in status$causes[status$counts == 0]) {
    abort(
      c("The cause ", quoted(cause), " has no events."),
      "Drop that level of the status, with `droplevels()`."
    )
  }
  if (!grepl(censoring_words, status$censored, ignore.case = TRUE)) {
    warn(
      c("The status is a factor, so its first level, ", quoted(status$censored),
        ", is taken to mean censored."),
      "If that is wrong, put the censored level first, with `relevel()`.", "curefit_warning_status"
    )
  }
  status
}

# A list with the `value` of an argument for each cause. Unless the argument `is_optional`, a list
# must name them all.
by_cause <- function(value, argument, causes, is_optional = FALSE) {
  if (!is_split(value, argument, causes)) {
    return(setNames(rep(list(value), length(causes)), causes))
  }
  value <- as.list(value)
  if (!has_distinct_names(value) || length(value) == 0) {
    abort(c("The list in ", code(argument), " must name each cause once: ", quoted(causes), "."))
  }
  check_names(names(value), causes, argument, "cause")
  absent <- setdiff(causes, names(value))
  if (length(absent) > 0 && !is_optional) {
    abort(c("The list in ", code(argument), " has nothing for the cause ", quoted(absent), "."))
  }
  setNames(value[match(causes, names(value))], causes)
}

# Some arguments are lists even when all the causes share them.
is_split <- function(value, argument, causes) {
  if (argument %in% c("anc", "prior", "control", "fixed", "start")) {
    return(is_by_cause(value) && any(names(value) %in% causes))
  }
  is_by_cause(value) || (is.character(value) && length(names(value)) > 1)
}

# All the arguments, for each cause.
cause_arguments <- function(arguments, causes) {
  optional <- c("anc", "prior", "control", "fixed", "start", "knots", "ratetable")
  named <- intersect(
    c("family", "dist", "effect", "link", "method", "penalty", optional), names(arguments)
  )
  split <- Map(by_cause, arguments[named], named, list(causes), named %in% optional)
  lapply(setNames(nm = causes), function(cause) {
    own <- replace(arguments, named, lapply(split, function(values) values[[match(cause, causes)]]))
    for (name in intersect(c("fixed", "start"), named)) {
      own[name] <- list(own_values(own[[name]], name, cause, causes))
    }
    if ("prior" %in% named) own["prior"] <- list(own_priors(own$prior, cause, causes))
    own
  })
}

# The names as one cause knows them, with NA for those of another cause or of the copula.
own_names <- function(names, cause, causes) {
  is_others <- Reduce(`|`, lapply(paste0(causes, ":"), startsWith, x = names)) | names == "tau"
  is_own <- startsWith(names, paste0(cause, ":"))
  ifelse(is_own, substring(names, nchar(cause) + 2), ifelse(is_others, NA, names))
}

own_values <- function(values, argument, cause, causes) {
  if (inherits(values, estimate_classes)) values <- Filter(Negate(is.na), coef(values))
  values <- check_coefficients(values, argument)
  labels <- own_names(as.character(names(values)), cause, causes)
  if (!all(is.na(labels))) setNames(values, labels)[!is.na(labels)]
}

own_priors <- function(prior, cause, causes) {
  statements <- lapply(read_prior(prior), function(one) {
    if (!is.null(one[["name"]])) one$name <- own_names(one$name, cause, causes)
    if (!anyNA(one[["name"]])) one
  })
  if (any(lengths(statements) > 0)) structure(without_nulls(statements), class = "cure_prior")
}

cause_setups <- function(status, formulas, extras, arguments, prepare) {
  causes <- status$causes
  each <- cause_arguments(arguments, causes)
  relative <- relative_cause(arguments, extras, causes)
  is_shared <- function(name) !is_by_cause(arguments[[name]])
  has_knots <- function(own) {
    dist_of(list(dist = match_choice(own$dist, catalogue()$spellings$dist, "dist")))$has_knots
  }
  one <- function(cause, formula, own, extras) {
    own$control <- own$control %||% cure_control()
    if (match_family(own$family)$is_ordinary && is_shared("link")) own["link"] <- list(NULL)
    if (!has_knots(own) && any(vapply(each, has_knots, NA))) {
      own["knots"] <- list(NULL)
    }
    formula <- cause_formula(formula, status, cause)
    prepare(family_formula(formula, own$family), cause_extras(extras, cause, relative), own)
  }
  all_with <- function(extras) {
    Map(causes, formulas, each, f = function(cause, ...) in_cause(cause, one(cause, ..., extras)))
  }
  setups <- all_with(extras)
  rows <- lapply(setups, function(setup) setup[["episodes"]]$rows %||% setup$rows)
  if (length(unique(rows)) == 1) {
    return(setups)
  }
  common <- sort(Reduce(intersect, without_nulls(rows)))
  extras$subset <- evaluate_extra(common, "subset", NULL, list(baseenv()))
  dropped <- unique(unlist(lapply(setups, `[[`, "na.action")))
  lapply(all_with(extras), replace, "left_out", length(dropped))
}

cause_formula <- function(formula, status, cause) {
  if (!inherits(formula, "formula")) parse_formula(formula)
  last <- length(unclass(formula))
  if (last == 3 && !identical(formula[[2]], status$response)) {
    abort("Every cause's formula must have the same response, or leave it out.")
  }
  new_formula(status$of_cause(cause), formula[[last]], environment(formula))
}

# The one cause whose events include the background deaths, or NULL.
relative_cause <- function(arguments, extras, causes) {
  given <- without_nulls(list(ratetable = arguments[["ratetable"]], bhazard = extras$bhazard$value))
  for (name in names(given)) {
    if (length(causes) > 1 && (!is_by_cause(given[[name]]) || length(given[[name]]) != 1)) {
      abort(
        c("With several causes, ", code(name), " must name the one whose events include the ",
          "background deaths. Otherwise those would count more than once."),
        c(
          "For example: `", name, " = list(", encodeString(causes[length(causes)], quote = "`"),
          " = ...)`."
        )
      )
    }
  }
  split <- Map(by_cause, given, names(given), list(causes), TRUE)
  if (length(split) > 0) causes[lengths(split[[1]]) > 0]
}

cause_extras <- function(extras, cause, relative) {
  if (length(relative) > 0 && !cause %in% relative) {
    extras[c("bhazard", "rmap", "smr")] <- list(NULL)
  } else if (is_by_cause(extras$bhazard$value)) {
    extras$bhazard$value <- extras$bhazard$value[[1]]
    extras$bhazard$expression <- call("[[", extras$bhazard$expression, 1)
  }
  extras
}
