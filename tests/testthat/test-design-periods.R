changing_loans <- function(n, ratio) {
  e <- rexp(n)
  turn <- runif(n, 0, 12)
  t <- ifelse(
    runif(n) < 0.6, Inf,
    ifelse(e < 0.01 * turn, e / 0.01, turn + (e - 0.01 * turn) / (0.01 * ratio))
  )
  loans <- data.frame(id = seq_len(n), time = pmin(t, 60), status = +(t <= 60), turn)
  loans <- loans[c(seq_len(n), which(turn < loans$time)), ]
  loans$recession <- +duplicated(loans$id)
  is_cut <- loans$recession == 0 & loans$turn < loans$time
  list(t = t, panel = data.frame(
    loans[c("id", "recession")], start = loans$recession * loans$turn,
    stop = ifelse(is_cut, loans$turn, loans$time), event = loans$status * !is_cut
  ))
}

test_that("an average follows each subject's path", {
  book <- withr::with_seed(1, changing_loans(5000, 8))
  fit <- cure_fit(Surv(start, stop, event) ~ recession | 1, book$panel, id = id)
  found <- expect_silent(cure_average(fit, type = "survival", times = 24))
  expect_near(found$.estimate, mean(book$t > 24), 0.01)
  expect_equal(found$.estimate, mean(predict(fit, type = "survival", times = 24)$.estimate))
  given <- cure_average(fit, type = "survival", times = 24, newdata = book$panel, id = id)
  expect_equal(limits_of(given), limits_of(found))
  expect_equal(
    cure_average(fit, "recession", "survival", 24)$.estimate,
    predict(fit, data.frame(recession = 0:1), "survival", 24)$.estimate
  )
})

test_that("it warns where a path that ends at exit biases the mean", {
  withr::local_seed(2)
  # The hazard is high until a change, which those who fail early never reach.
  turn <- runif(3000, 0.5, 1.5)
  e <- rexp(3000)
  t <- pmin(ifelse(e < turn, e, turn + (e - turn) / 0.05), 10)
  panel <- rbind(
    data.frame(id = 1:3000, start = 0, stop = pmin(t, turn), event = +(t < turn), x = 0),
    data.frame(id = 1:3000, start = turn, stop = t, event = +(t < 10), x = 1)[t > turn, ]
  )
  fit <- cure_fit(Surv(start, stop, event) ~ x, panel, "none", "exponential", id = id)
  expect_warning(cure_average(fit, type = "survival", times = 5), class = "curefit_warning_paths")
})

test_that("a period goes on changing after a subject's exit", {
  split <- survival::survSplit(
    Surv(FAILTIME, FAILCENS) ~ ., shared_data("e1684"), cut = c(0.5, 1.5), episode = "period",
    id = "id"
  )
  fit <- cure_fit(
    Surv(tstart, FAILTIME, FAILCENS) ~ TRT:factor(period) | TRT, split, id = id, dist = "spline"
  )
  expect_near(cure_average(fit, "TRT", "rmst", 5, "difference")$.estimate, 0.53, 0.005)
})

test_that("so does a treatment's late effect, in predictions and simulations", {
  split <- split_at(withr::with_seed(1, numbered_arms(600)), c(0.5, 2))
  split$late <- split$x * (split$start >= 2)
  fit <- cure_fit(Surv(start, time, status) ~ x + late | x, split, id = id)
  paths <- data.frame(id = c(1, 2, 2), start = c(0, 0, 2), x = c(0, 1, 1), late = c(0, 0, 1))
  whole <- predict(fit, paths, "survival", 4, id = id)$.estimate
  own <- predict(fit, type = "survival", times = 4)
  expect_equal(own$.estimate, whole[own$x + 1])
  drawn <- simulate(fit, seed = 1)[[1]]
  expect_equal(drawn$late, drawn$x * (drawn$entry >= 2))
})
