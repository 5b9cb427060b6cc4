# The one replicate runner, for studies and bootstraps.
#
# A job is a `source` of data sets (from simulation_source(), or a `response` to resample), a list
# of `analyses` to apply to each, a `seed`, `nsim` and perhaps a `renewal`. It runs in chunks: on
# Rust's threads under a sequential plan, and otherwise on the plan's workers. A replicate depends
# only on the seed and its index, so neither the chunks nor the workers change any result.

# For each analysis, a list of one record for each replicate. A record has `status`, and then either
# `error`, or `loglik`, `iterations`, `coefficients`, `se`, `working`, `steps` and its measures.
run_replicates <- function(job, threads = NULL, checkpoint = NULL) {
  threads <- check_count(threads %||% default_threads(), "threads", most = 1024)
  size <- chunk_size(job, threads)
  store <- if (!is.null(checkpoint)) open_checkpoint(checkpoint, job, size)
  interval <- job$analyses[[1]]$interval
  job <- store$job %||% job
  replicates <- as.double(seq_len(job$nsim))
  chunks <- unname(split(replicates, as.integer(ceiling(replicates / (store$size %||% size)))))
  saved <- function(k) if (!is.null(store)) read_chunk(store, k, chunks[[k]], job)
  results <- lapply(seq_along(chunks), saved)
  pending <- which(vapply(results, is.null, NA))
  if (length(pending) > 0) {
    with_progress_bar(results[pending] <- run_chunks(job, chunks, pending, threads, store))
  }
  if (!identical(interval, job$analyses[[1]]$interval) && interval != "wald") {
    results <- with_new_limits(results, job, interval, chunks, threads)
  }
  gather <- function(analysis) unlist(lapply(results, `[[`, analysis), recursive = FALSE)
  setNames(lapply(seq_along(job$analyses), gather), names(job$analyses))
}

# The first release's checkpoints hold Wald limits only. Newton's method finds the others.
with_new_limits <- function(results, job, interval, chunks, threads) {
  job$analyses <- lapply(job$analyses, function(analysis) {
    replace(analysis, c("spec", "interval"), list(maximising_spec(analysis$spec), interval))
  })
  renew <- function(record, again) {
    if (is.null(record$cure) || is.null(again$cure)) {
      return(record)
    }
    record$cure[c("lower", "upper")] <- again$cure[c("lower", "upper")]
    replace(record, "limits", again["limits"])
  }
  again <- run_chunks(job, chunks, seq_along(chunks), threads, store = NULL)
  Map(function(chunk, new) Map(Map, list(renew), chunk, new), results, again)
}

# Enough chunks to show progress, to lose little to a crash and to keep every worker busy, and
# enough in each for every thread.
chunk_size <- function(job, threads) {
  workers <- if (has_workers()) min(future::nbrOfWorkers(), 100) else 0
  size <- min(ceiling(job$nsim / max(20, 2 * workers)), 200, 1e6 %/% job$analyses[[1]]$design$rows)
  max(size, if (workers > 0) 1 else threads)
}

run_chunks <- function(job, chunks, pending, threads, store) {
  report <- progress_reporter(length(pending))
  tasks <- lapply(pending, function(k) list(index = k, replicates = chunks[[k]]))
  if (!has_workers()) {
    return(lapply(tasks, run_chunk, job = job, threads = threads, store = store, report = report))
  }
  if (!is.null(job$source$censoring$draw)) {
    job$source$censoring$draw <- detach_function(job$source$censoring$draw, list())
  }
  for (name in names(Filter(is.function, job$renewal))) {
    job$renewal[[name]] <- detach_function(job$renewal[[name]], list())
  }
  # A worker saves its own chunk, so what is finished survives the loss of any process.
  on_workers(tasks, run_chunk, job = job, threads = 1, store = store, report = report)
}

run_chunk <- function(task, job, threads, store, report) {
  censoring <- chunk_censoring(job, task$replicates)
  records <- if (is.null(job$renewal)) {
    native_records(job, task$replicates, censoring, threads)
  } else {
    do.call(Map, c(list(list), lapply(task$replicates, renewed_records, job)))
  }
  if (!is.null(store)) write_chunk(store, task$index, task$replicates, records, censoring$drawn)
  if (!is.null(report)) report()
  records
}

native_records <- function(job, replicates, censoring, threads) {
  source <- replace(job$source, "censoring", list(censoring))
  if (!is.null(source[["histories"]])) {
    source <- list(
      responses = lapply(replicates, history_response, source = source$histories, seed = job$seed)
    )
  }
  call_rust(rust_replicates, list(
    source = source, analyses = unname(job$analyses),
    seed = job$seed, replicates = replicates, threads = threads
  ))
}

# One replicate's record for each analysis.
renewed_records <- function(replicate, job) {
  job <- renewed_job(job, replicate)
  records <- unname(job$analyses)
  is_posed <- vapply(records, function(analysis) is.null(analysis$error), NA)
  job$analyses <- records[is_posed]
  found <- native_records(job, replicate, chunk_censoring(job, replicate), 1)
  replace(records, is_posed, lapply(found, `[[`, 1))
}

# One field of each record, as a vector or, if `width` is given, as the rows of a matrix.
record_field <- function(records, field, width = NULL) {
  size <- width %||% 1
  value <- function(record) {
    found <- Reduce(function(x, name) x[[name]], field, record)
    if (length(found) == size) found else rep(NA_real_, size)
  }
  values <- vapply(records, value, numeric(size))
  if (is.null(width)) values else matrix(values, ncol = width, byrow = TRUE)
}

record_status <- function(records) vapply(records, `[[`, "", "status")
