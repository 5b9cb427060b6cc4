# Runs the R tests on the installed package, and adds up their results and those in cargo's log,
# if one is given.

# The summary reporter would list every skipped test.
reporter <- R6::R6Class(inherit = testthat::SummaryReporter, public = list(
  end_reporter = function() {
    self$skips$initialize()
    super$end_reporter()
  }
))
left_out <- Sys.getenv("CUREFIT_TESTS_LEFT_OUT")
tests <- testthat::test_dir(
  "tests/testthat",
  package = "curefit", load_package = "installed", reporter = reporter$new(),
  filter = if (nzchar(left_out)) left_out, invert = TRUE,
  stop_on_failure = FALSE
)
results <- as.data.frame(tests)
log <- unlist(lapply(commandArgs(trailingOnly = TRUE), readLines))
rust <- grep("^test result:", log, value = TRUE)
rust_count <- function(what) sum(as.integer(sub(paste0(".* ([0-9]+) ", what, ".*"), "\\1", rust)))

skips <- Filter(function(x) inherits(x, "expectation_skip"), unlist(results$result, FALSE))
reasons <- table(sub("^Reason: ", "", vapply(skips, conditionMessage, "")))
cat(sprintf("%d skipped: %s\n", reasons, names(reasons)), sep = "")

is_bad <- results$failed > 0 | results$error | results$warning > 0
failed <- sum(is_bad) + rust_count("failed")
passed <- sum(!is_bad & !results$skipped) + rust_count("passed")
skipped <- if (any(results$skipped)) paste0(", ", sum(results$skipped), " skipped")
cat(passed, " passed, ", failed, " failed", skipped, "\n", sep = "")
quit(status = failed > 0)
