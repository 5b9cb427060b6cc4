# What the scripts in this folder share. Each runs as `Rscript <script> [replicates]`, and prints
# Markdown tables in which a published figure follows ours in brackets.

source(system.file("benchmarks", "common.R", package = "curefit"))

arguments <- commandArgs(trailingOnly = TRUE)
replicates <- if (length(arguments) > 0) as.numeric(arguments[1]) else 1000
started <- proc.time()

published <- function(name) {
  path <- system.file("studies", "published", paste0(name, ".csv"), package = "curefit")
  read.csv(path, comment.char = "#")
}

# The logit-link coefficients that give these cure fractions at the first and the last `x`.
incidence_from_cure <- function(cure, x) {
  slope <- diff(qlogis(1 - cure)) / diff(range(x))
  c("incidence_(Intercept)" = qlogis(1 - cure[1]) - slope * min(x), incidence_x = slope)
}

# A study of four groups, each with its own size and censored share. The papers' limits are Wald's.
group_study <- function(model, x, sizes, censored, seed, fits = NULL, interval = "wald") {
  subjects <- data.frame(x = rep(x, sizes))
  cure_study(
    model, subjects, replicates, rep(censored, sizes), fits, seed = seed, interval = interval
  )
}

# A study of a paper's parameters, each of which is a monotone function of one of our terms.
# `terms` maps the paper's names to ours, and `maps` holds the functions that aren't the identity.
in_paper_terms <- function(study, terms, maps = list()) {
  one <- function(fit, name) {
    results <- study$fits[[fit]]
    term <- terms[[name]]
    map <- if (name %in% names(maps)) maps[[name]] else identity
    used <- results$status %in% c("converged", "boundary")
    x <- results$estimate[used, term]
    truth <- results$truth[[term]]
    error <- map(x) - map(truth)
    slope <- (map(x + 1e-6) - map(x - 1e-6)) / 2e-6
    covers <- results$lower[used, term] <= truth & truth <= results$upper[used, term]
    data.frame(
      fit = fit, term = name, truth = map(truth), bias = mean(error), sd = sd(error),
      se = mean(abs(slope) * results$se[used, term], na.rm = TRUE), rmse = sqrt(mean(error^2)),
      coverage = mean(covers, na.rm = TRUE)
    )
  }
  rows <- expand.grid(name = names(terms), fit = names(study$fits), stringsAsFactors = FALSE)
  do.call(rbind, Map(one, rows$fit, rows$name))
}

# Runs `study_of(setting, seed)` for each row of `settings`.
run_settings <- function(settings, study_of) {
  lapply(seq_len(nrow(settings)), function(k) study_of(settings[k, ], k))
}

stack_settings <- function(settings, tables) {
  rows <- rep(seq_along(tables), vapply(tables, nrow, 1L))
  data.frame(settings[rows, , drop = FALSE], do.call(rbind, tables), row.names = NULL)
}

three_places <- function(x) formatC(round(x, 3) + 0, digits = 3, format = "f")

print_beside <- function(ours, theirs) {
  measures <- intersect(names(theirs), c("bias", "sd", "se", "rmse", "coverage"))
  keys <- setdiff(names(theirs), measures)
  theirs <- theirs[match(do.call(paste, ours[keys]), do.call(paste, theirs[keys])), ]
  table <- data.frame(ours[keys], truth = three_places(ours$truth))
  for (name in measures) {
    table[[name]] <- paste0(three_places(ours[[name]]), " (", three_places(theirs[[name]]), ")")
  }
  print_table(table)
}

print_totals <- function(studies) {
  status <- unlist(lapply(studies, function(study) lapply(study$fits, `[[`, "status")))
  counts <- table(status)
  spent <- proc.time() - started
  cat(
    "Fits: ", paste(counts, names(counts), collapse = ", "), ". Time: ",
    round(spent[["user.self"]] + spent[["sys.self"]]), " s of CPU, ", round(spent[["elapsed"]]),
    " s elapsed.\n",
    sep = ""
  )
}
