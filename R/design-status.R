# A response whose status is a factor: its causes, and the response of each.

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
