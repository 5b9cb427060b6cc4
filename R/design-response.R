# The response: what `Surv()` made of the user's columns, and its form for Rust.

check_response <- function(response, terms) {
  if (attr(terms, "response") == 0 || !inherits(response, "Surv")) {
    abort(
      "The formula's left side must be a `Surv()` object.", "For example: `Surv(time, status) ~ x`."
    )
  }
  if (attr(response, "type") %in% c("mright", "mcounting")) {
    written <- surv_arguments(terms[[2]])
    status <- written[["event"]] %||% written[["time2"]]
    abort(
      "The status is a factor, which means several causes, but here one event is needed.",
      c("In `Surv()`, say which level is the event, as in `",
        if (is.name(status)) deparse1(status, backtick = TRUE) else "<status>", " == ",
        quoted(utils::tail(c("dead", attr(response, "states")), 1)), "`.")
    )
  }
}

# The arguments of a response that is written as a call of Surv(), by their full names; or NULL.
surv_arguments <- function(response) {
  is_surv <- is.call(response) && "Surv" %in% all.names(response[[1]])
  if (is_surv) as.list(match.call(Surv, response))[-1]
}

# Surv() takes two durations as the numbers that they hold, whatever their units.
check_one_unit <- function(terms, data) {
  response <- if (attr(terms, "response") == 1) terms[[2]]
  written <- if (length(response) > 3) try_or_null(surv_arguments(response))
  unit <- function(name) {
    value <- try_or_null(suppressWarnings(eval(written[[name]], data, environment(terms))))
    if (inherits(value, "difftime")) units(value)
  }
  units <- if (!is.null(written)) c(unit("time"), unit("time2"))
  if (length(unique(units)) > 1) {
    abort(
      c("The response has one time in ", units[1], " and the other in ", units[2], "."),
      "Give both the same unit, with `units()`."
    )
  }
}

# Surv() copies its columns many times, which on large data costs nearly as much as the fit. So the
# usual `Surv(time, status)` is made directly when both columns are already as it would leave them.
with_quick_surv <- function(terms) {
  written <- if (attr(terms, "response") == 1) terms[[2]]
  is_usual <- is_call_to(written, "Surv") && length(written) == 3 && is.null(names(written))
  if (is_usual && identical(get0("Surv", environment(terms), "function"), Surv)) {
    environment(terms) <- list2env(list(Surv = quick_surv), parent = environment(terms))
  }
  terms
}

quick_surv <- function(time, status) {
  is_ready <- is.numeric(time) && is_bare(time) && length(time) == length(status)
  if (!is_ready || !is_indicator(status)) {
    return(Surv(time, status))
  }
  `attributes<-`(c(as.double(time), status), list(
    dim = c(length(time), 2L), dimnames = list(NULL, c("time", "status")), type = "right",
    class = "Surv"
  ))
}

is_bare <- function(x) is.null(attributes(x)) && length(x) > 0

is_indicator <- function(x) {
  is_known <- (is.logical(x) || is.numeric(x)) && is_bare(x) && !anyNA(x)
  is_known && all(c(min(x), max(x)) %in% 0:1) && (!is.double(x) || sum(x == 1) == sum(x))
}

# Surv() turns rows that it can't read into NA, which would then be dropped as if missing.
explain_surv_warning <- function(warning, terms) {
  call <- conditionCall(warning)
  if (is.call(call) && "Surv" %in% all.names(call[[1]])) {
    abort(
      c(code(deparse1(terms[[2]])), " can't read some rows: ", conditionMessage(warning), "."),
      c("A status must be 0/1, 1/2 or logical, as `status == 1` is; an exit must come after its ",
        "entry; and an interval can't end before it starts.")
    )
  }
}

refuse_text_response <- function(value, name) {
  if (is.character(value) || is.factor(value)) {
    check_text(value, name)
    abort(
      c(code(name), " is text, with values such as ", quoted(utils::head(unique(value), 3)), "."),
      c("A time must be a number (see `dec` and `na.strings` in `read.csv()`), and a status 0/1, ",
        "1/2 or logical, as `status == \"dead\"` is.")
    )
  }
}

# Only a fit that was told to keep none has a frame with no rows.
has_rows <- function(frame) is.null(frame) || .row_names_info(frame, 2L) > 0

check_has_rows <- function(frame) if (!has_rows(frame)) refuse_no_data()

refuse_no_data <- function() {
  abort(
    "This needs data. A model holds none, and nor does a fit with `cure_control(keep = \"none\")`.",
    "Give `newdata` where the function takes it, or use a fit that keeps its data."
  )
}

native_response <- function(frame) {
  check_has_rows(frame)
  surv <- .subset2(frame, 1)
  type <- attr(surv, "type")
  if (type == "left") {
    surv <- cbind(surv[, 1], 1, 2 - surv[, 2])
    type <- "interval"
  }
  if (typeof(surv) != "double") storage.mode(surv) <- "double"
  list(
    surv = surv, type = type,
    weights = .subset2(frame, "(weights)"), bhazard = .subset2(frame, "(bhazard)"),
    cause = .subset2(frame, "(cause)")
  )
}
