# Progress bars, and whether there are workers to share a job.

# The outermost call that is running: its `task`, its `start`, and what it has shown.
running_call <- new.env(parent = emptyenv())

# Until `frame` ends, an interactive R shows a line about this `task` once it has taken two seconds.
local_progress <- function(task, frame = parent.frame()) {
  if (shows_progress() && is.null(running_call$task)) {
    list2env(list(task = task, start = elapsed_seconds(), shown = ""), running_call)
    do.call(on.exit, list(as.call(list(end_progress)), add = TRUE), envir = frame)
  }
}

shows_progress <- function() isTRUE(getOption("curefit.progress", interactive()))

elapsed_seconds <- function() proc.time()[["elapsed"]]

# Rust calls this as it works, with the `share` of its work that is done if it knows that.
show_progress <- function(share = NA) {
  seconds <- elapsed_seconds() - (running_call$start %||% Inf)
  if (seconds >= 2) {
    done <- running_call$count %||% if (!is.na(share)) paste0(floor(100 * share), "% of this step")
    write_progress(paste0(running_call$task, ": ", toString(c(paste(floor(seconds), "s"), done))))
  }
}

write_progress <- function(line) {
  before <- running_call$shown %||% ""
  if (line != before) {
    cat("\r", strrep(" ", nchar(before)), "\r", line, sep = "", file = stderr())
    running_call$shown <- line
  }
}

end_progress <- function() {
  write_progress("")
  rm(list = names(running_call), envir = running_call)
}

# As lapply(), for a call whose work is to fit several models.
each_model <- function(models, action) {
  on.exit(running_call$count <- NULL)
  lapply(setNames(seq_along(models), names(models)), function(k) {
    running_call$count <- paste("model", k, "of", length(models))
    action(models[[k]])
  })
}

# A job of many steps has a bar instead. Whoever has set up progressr already is left to show it.
with_progress_bar <- function(expression) {
  local_progress("Computing")
  write_progress("")
  start <- running_call$start
  running_call$start <- NULL
  on.exit(if (!is.null(running_call$task)) running_call$start <- start, add = TRUE)
  is_wanted <- interactive() && shows_progress() && !is_progress_handled()
  if (is_wanted) progressr::with_progress(expression) else expression
}

# A function to call after each step, or NULL if nobody is watching.
progress_reporter <- function(steps, frame = parent.frame()) {
  if (isNamespaceLoaded("progressr")) progressr::progressor(steps = steps, envir = frame)
}

# progressr can't be asked whether with_progress() is running, and a second one would draw twice.
is_progress_handled <- function() {
  is_within <- function(call) "with_progress" %in% all.names(call[[1]])
  "progression" %in% names(globalCallingHandlers()) ||
    any(vapply(sys.calls(), function(call) is.language(call[[1]]) && is_within(call), NA))
}

has_workers <- function() {
  # No plan can have been set unless future is loaded, or is told of one by an option.
  is_possible <- isNamespaceLoaded("future") || !is.null(getOption("future.plan")) ||
    nzchar(Sys.getenv("R_FUTURE_PLAN"))
  is_possible && !inherits(future::plan(), "sequential")
}

# As lapply(), on the workers of the plan.
on_workers <- function(tasks, action, ...) {
  # future's limit is there to catch globals sent by mistake, and a job is sent on purpose.
  previous <- options(future.globals.maxSize = Inf)
  on.exit(options(previous))
  future.apply::future_lapply(tasks, action, ...,
    future.globals = FALSE, future.packages = "curefit", future.scheduling = 4, future.seed = NULL
  )
}
