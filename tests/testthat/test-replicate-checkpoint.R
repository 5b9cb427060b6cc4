# Counts the replicates that are run rather than read: each leaves a chunk that wasn't there.
new_chunks <- function(folder, expression) {
  Sys.setFileTime(chunks_in(folder), as.POSIXct("2001-01-01"))
  force(expression)
  sum(file.mtime(chunks_in(folder)) > as.POSIXct("2002-01-01"))
}

test_that("a resumed study runs only the missing chunks, and equals an unbroken one", {
  folder <- withr::local_tempdir()
  whole <- small_study(seed = 1)
  expect_identical(small_study(seed = 1, checkpoint = folder, threads = 2), whole)
  expect_length(list.files(folder), 7)
  unlink(chunks_in(folder)[c(2, 5)])
  writeLines("cut short", file.path(folder, "partial-1"))
  count <- new_chunks(folder, resumed <- small_study(seed = 1, checkpoint = folder, threads = 1))
  expect_identical(count, 2L)
  expect_identical(resumed, whole)
  expect_identical(new_chunks(folder, small_study(seed = 1, checkpoint = folder)), 0L)
})

test_that("set.seed() resumes a study, and a refusal gives the seed that does", {
  folder <- withr::local_tempdir()
  withr::local_seed(5)
  first <- small_study(checkpoint = folder)
  after <- runif(1)
  set.seed(5)
  expect_identical(small_study(checkpoint = folder), first)
  expect_identical(runif(1), after)
  expect_identical(small_study(checkpoint = folder, seed = 5), first)
  error <- expect_error(small_study(checkpoint = folder), "its seed", class = "curefit_error")
  seed <- as.numeric(sub(".*`seed = ([0-9]+)`.*", "\\1", conditionMessage(error)))
  expect_identical(small_study(checkpoint = folder, seed = seed), first)
})

test_that("a session that has no random stream takes the checkpoint's seed", {
  folder <- withr::local_tempdir()
  withr::local_seed(6)
  first <- small_study(checkpoint = folder)
  unlink(chunks_in(folder)[1])
  rm(".Random.seed", envir = globalenv())
  expect_identical(small_study(checkpoint = folder), first)
})

test_that("the checkpoint of another study is refused, and left as it was", {
  folder <- withr::local_tempdir()
  small_study(seed = 1, checkpoint = folder)
  before <- tools::md5sum(list.files(folder, full.names = TRUE))
  refuses <- function(why, ..., seed = 1) {
    expect_error(small_study(..., seed = seed, checkpoint = folder), why, class = "curefit_error")
  }
  refuses("its seed", seed = 2)
  refuses("`nsim`", nsim = 14)
  refuses("its model", model = arm_model("geometric"))
  refuses("its data", newdata = data.frame(x = rep(1:0, 40)))
  refuses("`censoring`", censoring = 0.5001)
  refuses("`censoring`", censoring = function(n) rexp(n))
  refuses("`level`", level = 0.9)
  refuses("its fits", fits = list(a = list(method = "em")))
  refuses("its fits", fits = list(a = list(fixed = c(shape = 1.5))))
  refuses("its fits", fits = list(a = list(), b = list()))
  expect_identical(tools::md5sum(list.files(folder, full.names = TRUE)), before)
})

test_that("threads in `control` and the names of fits are no part of a study's identity", {
  folder <- withr::local_tempdir()
  run <- function(fits) unname(small_study(seed = 1, checkpoint = folder, fits = fits)$fits)
  first <- run(list(a = list(control = cure_control(threads = 1))))
  expect_identical(run(list(b = list(control = cure_control(threads = 2)))), first)
})

test_that("a censoring function is known by what it draws", {
  folder <- withr::local_tempdir()
  until <- function(end) function(n) runif(n, 0, end)
  run <- function(censoring) small_study(seed = 1, checkpoint = folder, censoring = censoring)
  first <- run(until(8))
  expect_identical(run(until(8)), first)
  expect_identical(run(function(size) 8 * runif(size)), first)
  expect_error(run(until(8.01)), "`censoring`", class = "curefit_error")
})

test_that("a chunk that is cut short, altered or another study's is run again", {
  folder <- withr::local_tempdir()
  other <- withr::local_tempdir()
  whole <- small_study(seed = 1, checkpoint = folder)
  small_study(seed = 2, checkpoint = other)
  damages <- list(
    function(path, bytes) writeBin(bytes[1:50], path),
    function(path, bytes) writeBin(raw(), path),
    function(path, bytes) writeBin(replace(bytes, 300, !bytes[300]), path),
    function(path, bytes) file.copy(chunks_in(other)[3], folder) && file.remove(path)
  )
  for (damage in damages) {
    path <- chunks_in(folder)[3]
    damage(path, readBin(path, "raw", file.size(path)))
    expect_warning(
      resumed <- small_study(seed = 1, checkpoint = folder),
      class = "curefit_warning_checkpoint"
    )
    expect_identical(resumed, whole)
    expect_silent(small_study(seed = 1, checkpoint = folder))
  }
})

test_that("a bad folder, a bad manifest and a later format are refused", {
  folder <- withr::local_tempdir()
  run <- function(path = folder) small_study(seed = 1, checkpoint = path)
  run()
  manifest <- file.path(folder, "curefit-checkpoint.rds")
  expect_identical(readRDS(manifest)$format, 1L)
  expect_error(run(manifest), "can't be made", class = "curefit_error")
  expect_error(run(TRUE), "one folder", class = "curefit_error")
  saveRDS(list(format = 2L), manifest)
  expect_error(run(), "later version", class = "curefit_error")
  writeLines("text", manifest)
  expect_error(run(), "missing or damaged", class = "curefit_error")
  unlink(manifest)
  expect_error(run(), "missing or damaged", class = "curefit_error")
})

test_that("a format-1 checkpoint still resumes", {
  folder <- withr::local_tempdir()
  file.copy(list.files(test_path("checkpoint-1"), "rds$", full.names = TRUE), folder)
  script <- new.env()
  sys.source(test_path("checkpoint-1", "make.R"), script)
  expect_identical(new_chunks(folder, resumed <- expect_silent(script$fixture_study(folder))), 1L)
  # The same data sets, though a later optimiser may stop at other last digits.
  fresh <- script$fixture_study(NULL)
  expect_equal(summary(resumed), summary(fresh), tolerance = 1e-4)
})

test_that("a checkpoint with the faulty censoring is finished as it began, with a warning", {
  folder <- withr::local_tempdir()
  fixture <- test_path("checkpoint-1-censoring")
  file.copy(list.files(fixture, "^c.*rds$", full.names = TRUE), folder)
  script <- new.env()
  sys.source(file.path(fixture, "make.R"), script)
  expect_warning(
    resumed <- script$fixture_study(folder), "biased", class = "curefit_warning_checkpoint"
  )
  first <- readRDS(file.path(fixture, "loglik.rds"))
  expect_near(resumed$fits$true$loglik, first, 0.01)
  expect_gt(min(abs(script$fixture_study(NULL)$fits$true$loglik - first)), 0.01)
})

test_that("a checkpoint of a bootstrap's resamples resumes too", {
  fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
  problem <- native_problem(fit)
  job <- list(
    source = problem["response"], analyses = list(problem[c("spec", "design")]), seed = 7, nsim = 4
  )
  folder <- withr::local_tempdir()
  first <- run_replicates(job, checkpoint = folder)
  expect_identical(run_replicates(job, checkpoint = folder), first)
  job$source$response$surv[1] <- 9
  expect_error(run_replicates(job, checkpoint = folder), "its data", class = "curefit_error")
})
