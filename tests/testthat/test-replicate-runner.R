# Stochastic EM and a censoring function both draw random numbers besides the event times.
random_study <- function(...) {
  end <- 9
  chain <- list(method = "sem", control = cure_control(sem_iter = 20))
  small_study(
    ...,
    censoring = function(n) runif(n, 0, end), fits = list(true = list(), sem = chain), seed = 3
  )
}

local_cluster <- function(env = parent.frame()) {
  cluster <- parallel::makePSOCKcluster(2)
  withr::defer(for (k in 1:2) try(parallel::stopCluster(cluster[k]), silent = TRUE), env)
  parallel::clusterCall(cluster, eval, call("{", load_curefit(), NULL))
  cluster
}

test_that("threads don't change a study, and a seed leaves R's stream alone", {
  withr::local_seed(1)
  before <- .Random.seed
  expect_identical(random_study(threads = 2), random_study(threads = 1))
  expect_identical(.Random.seed, before)
  expect_error(random_study(threads = 0), "`threads`", class = "curefit_error")
})

test_that("a replicate depends on neither nsim nor the other fits", {
  short <- small_study(seed = 3, nsim = 5)$fits$true$estimate
  long <- small_study(seed = 3, nsim = 70, fits = list(em = list(method = "em"), true = list()))
  expect_identical(long$fits$true$estimate[1:5, ], short)
  expect_false(anyDuplicated(long$fits$true$loglik) > 0)
})

test_that("multisession gives the same study", {
  skip_on_cran()
  alone <- random_study()
  local_plan(future::multisession, workers = 2, rscript_startup = load_curefit())
  expect_identical(random_study(), alone)
})

test_that("a cluster gives the same study, also after a worker is killed", {
  skip_on_cran()
  skip_on_os("windows")
  alone <- random_study()
  cluster <- local_cluster()
  local_plan(future::cluster, workers = cluster)
  expect_identical(random_study(), alone)

  # This function ends its own process, the first worker, once some chunks have been saved.
  folder <- withr::local_tempdir()
  victim <- parallel::clusterCall(cluster[1], Sys.getpid)[[1]]
  fatal <- function(n) {
    if (Sys.getpid() == victim && length(list.files(folder, "^chunk")) >= 3) {
      tools::pskill(victim, tools::SIGKILL)
    }
    runif(n, 0, 9)
  }
  run <- function(...) small_study(nsim = 40, censoring = fatal, seed = 3, ...)
  # Newer versions of future also warn of the lost worker.
  expect_error(suppressWarnings(run(checkpoint = folder)), class = "FutureError")
  expect_true(length(chunks_in(folder)) %in% 3:19)

  local_plan(future::cluster, workers = local_cluster())
  resumed <- run(checkpoint = folder)
  expect_length(chunks_in(folder), 20)
  local_plan(future::sequential)
  expect_identical(resumed, run())
})

test_that("mclapply() works after threads have run", {
  skip_on_cran()
  skip_on_os("windows")
  results <- in_new_session(quote({
    data <- breast[rep(seq_len(nrow(breast)), 30), ]
    work <- function(i) {
      fit <- cure_fit(Surv(recyrs, censrec) ~ group, data, control = cure_control(threads = 2))
      study <- cure_study(fit, breast, nsim = 4, seed = 1, threads = 2)
      c(fit$loglik, study$fits$true$loglik)
    }
    c(list(work(0)), parallel::mclapply(1:2, work, mc.cores = 2))
  }))
  expect_identical(results[2:3], results[c(1, 1)])
})

test_that("progress is signalled for each chunk", {
  withr::local_options(progressr.enable = TRUE)
  amounts <- numeric()
  note <- function(condition) {
    if (identical(condition$type, "update")) amounts <<- c(amounts, condition$amount)
  }
  progressr::with_progress(
    withCallingHandlers(small_study(seed = 1, threads = 2), progression = note),
    handlers = progressr::handler_void()
  )
  expect_identical(sum(amounts), 6)
})
