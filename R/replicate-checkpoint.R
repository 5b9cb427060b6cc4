# Checkpoints: a folder with a manifest, which says whose it is, and a file for each finished chunk.
#
# Format 1. The manifest is a list of `format`, the chunk `size`, the job's `identity` and, unless
# the first release wrote it, `as_observed`. A chunk is named for its index and its own checksum,
# and is a list of `owner` (the manifest's checksum), `replicates`, `censoring` and `records`. Every
# later version must still resume the folders tests/testthat/checkpoint-*, and so must keep each
# replicate's random stream.

checkpoint_format <- 1L

manifest_path <- function(folder) file.path(folder, "curefit-checkpoint.rds")

chunk_files <- function(folder, index = "[0-9]+") {
  list.files(folder, paste0("^chunk-", index, "-[0-9a-f]{12}[.]rds$"), full.names = TRUE)
}

checksum <- function(path) substr(unname(tools::md5sum(path)), 1, 12)

read_or_null <- function(path) try_or_null(suppressWarnings(readRDS(path)))

check_folder <- function(folder) {
  if (!is.character(folder) || length(folder) != 1 || is.na(folder) || !nzchar(folder)) {
    abort("`checkpoint` must be the path of one folder, or NULL.")
  }
  folder
}

# The store: its `folder`, its `owner`, and the `size` of its chunks and the `job`, as the run
# that started it had them.
open_checkpoint <- function(folder, job, size) {
  dir.create(check_folder(folder), showWarnings = FALSE, recursive = TRUE)
  if (!dir.exists(folder)) {
    abort(
      c("The `checkpoint` folder ", quoted(folder), " can't be made."),
      "Give a path that is not a file, in a place where you can write."
    )
  }
  # A worker may have another working directory.
  folder <- normalizePath(folder)
  if (!file.exists(manifest_path(folder)) && length(chunk_files(folder)) == 0) {
    manifest <- list(
      format = checkpoint_format, size = size, identity = job_identity(job), as_observed = TRUE
    )
    save_atomically(manifest, folder, function(written) manifest_path(folder))
  }
  manifest <- read_manifest(folder)
  resumed <- if (isTRUE(manifest$as_observed)) job else as_first_drawn(job, manifest$identity)
  check_same_job(manifest$identity, job_identity(resumed), folder)
  if (!isTRUE(manifest$as_observed) && !is_same_drawing(job$source, resumed$source)) {
    warn(
      c("The checkpoint ", quoted(folder), " is from a version of curefit that simulated without ",
        "regard to some of how subjects were observed: their ties, their entry, or censoring that ",
        "follows a covariate. The study is finished in that same way, so it may be biased."),
      "For corrected replicates, give another folder as `checkpoint`.", "curefit_warning_checkpoint"
    )
  }
  list(
    folder = folder, owner = checksum(manifest_path(folder)), size = manifest$size, job = resumed
  )
}

# The job as the first release drew it: with one censoring curve, which its manifest has, with times
# never rounded or spread, with no entry times but a fit's own, and with no choice of limits.
as_first_drawn <- function(job, saved) {
  for (k in seq_along(job$analyses)) job$analyses[[k]]$interval <- NULL
  job$source$recording <- NULL
  if (is.null(saved$data$entry)) job$source$entry <- NULL
  curve <- saved$censoring
  if (is.list(curve) && !is.null(curve$survival) && !is.null(job$source$censoring$curves)) {
    job$source$censoring <- list(
      curves = list(list(times = curve$times, cumhaz = -log(curve$survival))),
      of_row = rep(1, job$source$design$rows), since_entry = FALSE, first = curve
    )
  }
  job
}

is_same_drawing <- function(source, first) {
  curves <- function(law) {
    lapply(law$censoring$curves, function(curve) list(curve$times, round(exp(-curve$cumhaz), 12)))
  }
  is_exact <- is.null(source$recording) ||
    (isTRUE(source$recording$exact) && is.null(source$estimate$steps))
  is_exact && identical(source$entry, first$entry) && !isTRUE(source$censoring$since_entry) &&
    isTRUE(all.equal(curves(source), curves(first), tolerance = 1e-10))
}

read_manifest <- function(folder) {
  manifest <- read_or_null(manifest_path(folder))
  format <- if (is.list(manifest)) manifest$format
  if (is_number(format) && format > checkpoint_format) {
    abort("This checkpoint was written by a later version of curefit.", "Update curefit to use it.")
  }
  if (!is_number(format) || !is_number(manifest$size) || !is.list(manifest$identity)) {
    abort(
      c(quoted(manifest_path(folder)),
        " is missing or damaged, so it is not known which study this is."),
      "Give another folder as `checkpoint`, or delete this one to start again."
    )
  }
  manifest
}

# In a session that has no random stream yet, nobody has chosen a seed, so any seed would do and
# the checkpoint's own is the one that loses no work.
resumed_seed <- function(seed, folder) {
  is_free <- is.null(seed) && is.null(globalenv()$.Random.seed)
  if (is_free && !is.null(folder) && file.exists(manifest_path(check_folder(folder)))) {
    return(read_manifest(folder)$identity$seed)
  }
  draw_seed(seed)
}

# All that decides a job's results, and nothing of where it runs. It is kept as plain values, since
# a hash would change with the version of R and with the last bit of a machine's arithmetic.
job_identity <- function(job) {
  source <- job$source
  censoring <- source$censoring[["first"]] %||% source$censoring
  if (!is.null(censoring$targets)) censoring <- censoring["targets"]
  # Each chunk holds a trace of what the function drew, which says more than its code would.
  if (!is.null(censoring$draw)) censoring <- "function"
  analysis <- function(one) {
    one$spec <- spec_identity(one$spec)
    one$design <- design_identity(one$design)
    one$patterns <- design_identity(one$patterns)
    one
  }
  list(
    model = list(
      spec = source$spec[c("family", "dist", "effect", "link", "knots")],
      custom_family = source$spec$custom_family$steps, custom_dist = source$spec$custom_dist$steps,
      coefficients = as.list(source$estimate$natural %||% source$estimate$coefficients),
      cox = source$estimate$steps[c("time", "cumhaz")]
    ),
    data = list(
      design = design_identity(source$design), entry = source$entry, response = source$response,
      recording = source$recording, visits = source$visits, mortality = source$mortality,
      is_renewed = if (!is.null(job$renewal)) TRUE
    ),
    censoring = censoring, fits = unname(lapply(job$analyses, analysis)),
    nsim = job$nsim, seed = job$seed
  )
}

# A new option must be NULL by default, or be dropped here at its default.
spec_identity <- function(spec) {
  spec[c("threads", "trace", "keep")] <- NULL
  if (!identical(spec$missing, "causes") || spec$method != "em") spec$missing <- NULL
  if (is.list(spec$knots)) spec$knots$is_default <- NULL
  if (identical(spec$ties, "auto") || spec$dist != "cox") spec$ties <- NULL
  if (!identical(spec$method, "sem")) spec[startsWith(names(spec), "sem_")] <- NULL
  spec[c("fixed", "start")] <- list(as.list(spec$fixed), as.list(spec$start))
  spec
}

design_identity <- function(design) {
  if (!is.null(design)) {
    list(
      rows = design$rows, parts = lapply(design$parts, `[`, c("names", "blocks", "offset")),
      random = which(vapply(design$parts, function(part) isTRUE(part$is_random), NA)),
      marks = design$marks, starts = design$starts, episodes = design_identity(design$episodes)
    )
  }
}

# Named elements may come in any order, and one that is empty is the same as one that is absent.
is_same_value <- function(a, b) {
  if (length(a) == 0 && length(b) == 0) {
    return(TRUE)
  }
  if (is.list(a) && is.list(b)) {
    return(is_same_list(a, b))
  }
  if (is.numeric(a) && is.numeric(b)) is_near(c(unclass(a)), c(unclass(b))) else identical(a, b)
}

is_same_list <- function(a, b) {
  keys <- setdiff(c(names(a), names(b)), NA)
  if (length(keys) == 0) {
    return(length(a) == length(b) && all(unlist(Map(is_same_value, a, b))))
  }
  all(vapply(keys, function(key) is_same_value(a[[key]], b[[key]]), NA))
}

is_near <- function(a, b) {
  length(a) == length(b) && all(is.na(a) == is.na(b)) &&
    all(a == b | abs(a - b) <= 1e-10 * pmin(abs(a), abs(b)), na.rm = TRUE)
}

check_same_job <- function(saved, identity, folder) {
  labels <- c(
    model = "model", data = "data", censoring = "`censoring`", nsim = "`nsim`",
    fits = "fits, `level` or `interval`"
  )
  for (name in names(labels)) {
    if (!is_same_value(saved[[name]], identity[[name]])) refuse_checkpoint(folder, labels[[name]])
  }
  if (!identical(saved$seed, identity$seed)) {
    seed <- format(saved$seed, scientific = FALSE, digits = 17)
    refuse_checkpoint(folder, "seed", c("To resume it, give `seed = ", seed, "`. "))
  }
}

refuse_checkpoint <- function(folder, difference, remedy = NULL) {
  abort(
    c("The checkpoint ", quoted(folder), " is of another study: it differs in its ", difference,
      "."),
    c(remedy, "For a new study, give another folder as `checkpoint`.")
  )
}

# Two sums that tell one function's censoring times from another's.
censoring_trace <- function(drawn) {
  logs <- log(pmin(pmax(as.double(drawn), 1e-300), 1e300))
  c(sum(abs(logs)), sum((logs + 700) * sqrt(seq_along(logs))))
}

# A chunk's records, or NULL if it has yet to be run.
read_chunk <- function(store, index, replicates, job) {
  for (path in chunk_files(store$folder, index)) {
    chunk <- if (endsWith(path, paste0(checksum(path), ".rds"))) read_or_null(path)
    is_this_run <- is.list(chunk) && identical(chunk$owner, store$owner)
    if (is_this_run && identical(chunk$replicates, replicates)) {
      if (!is_near(chunk$censoring, censoring_trace(chunk_censoring(job, replicates)$drawn))) {
        refuse_checkpoint(store$folder, "`censoring`")
      }
      return(chunk$records)
    }
    warn(
      c("The checkpoint's file ", quoted(basename(path)), " is damaged, or is of another study."),
      "It was set aside, and its replicates are run again.", "curefit_warning_checkpoint"
    )
    file.rename(path, paste0(path, ".damaged"))
  }
  NULL
}

write_chunk <- function(store, index, replicates, records, drawn) {
  chunk <- list(
    owner = store$owner, replicates = replicates, censoring = censoring_trace(drawn),
    records = records
  )
  save_atomically(chunk, store$folder, function(written) {
    file.path(store$folder, paste0("chunk-", index, "-", checksum(written), ".rds"))
  })
}

# A rename within a folder is atomic, so a file with its final name is whole.
save_atomically <- function(value, folder, destination) {
  partial <- tempfile("partial-", folder)
  on.exit(unlink(partial))
  outcome <- tryCatch(warning = identity, error = identity, {
    saveRDS(value, partial, version = 3)
    file.rename(partial, destination(partial))
  })
  if (inherits(outcome, "condition")) {
    abort(
      c("The checkpoint ", quoted(folder), " can't be written: ", conditionMessage(outcome), "."),
      "Check that there is space, and that every worker can write to this folder."
    )
  }
}
