# Replicates are observed as the data were.

test_that("an early entrant who is censored alone doesn't censor everybody", {
  withr::local_seed(1)
  entry <- runif(3000, 0.2, 1)
  late <- cbind(arm_data(3000, limit = entry + runif(3000, 0, 8)), entry)
  late <- rbind(late[late$time > entry, ][1:400, ], list(0, 0.15, 0, 0.1))
  fit <- cure_fit(Surv(entry, time, status) ~ x | x, late)
  events <- vapply(simulate(fit, 30, seed = 1), function(one) sum(one$status), 1)
  expect_near(mean(events), sum(late$status), 10)
  expect_near(log(diag(vcov(cure_boot(fit, 200, "parametric", 1))) / diag(vcov(fit))), 0 * 1:5, 0.4)

  entrants <- data.frame(x = 0, entry = rep(2, 500))
  drawn <- simulate(fit, seed = 1, newdata = entrants, censoring = function(n) rep(9, n))[[1]]
  expect_gt(min(drawn$time), 2)
  expect_refusal(simulate(fit, newdata = data.frame(x = 0, entry = -1)), "entry times")
})

test_that("only a column named `entry` is an entry", {
  draw <- function(newdata) simulate(arm_model(), seed = 1, newdata = newdata)[[1]]$time
  expect_identical(draw(cbind(two_arms, entry_age = 50)), draw(two_arms))
  fit <- cure_fit(by_arm, transform(known_data(200), entry_age = 50))
  expect_named(simulate(fit, seed = 1)[[1]], c("x", "time", "status", "cured"))
})

test_that("each arm keeps its own follow-up", {
  withr::local_seed(3)
  x <- rbinom(500, 1, 0.5)
  data <- arm_data(500, x, runif(500, 0, ifelse(x == 1, 1.5, 8)))
  drawn <- do.call(rbind, simulate(cure_fit(by_arm, data), 20, seed = 1))
  expect_equal(tapply(drawn$time, drawn$x, max), tapply(data$time, data$x, max))
})

test_that("replicates have the data's ties, and no others", {
  data <- known_data(300)
  times <- function(fit) with(simulate(fit, seed = 1)[[1]], time[status == 1])
  expect_identical(anyDuplicated(times(cure_fit(by_arm, data, dist = "cox"))), 0L)
  quarters <- times(cure_fit(by_arm, transform(data, time = ceiling(4 * time) / 4)))
  expect_equal(4 * quarters, round(4 * quarters))
})

test_that("weights that aren't whole are not dropped in silence", {
  fit <- cure_fit(by_arm, known_data(200), weights = rep(c(0.5, 1.2), 100))
  expect_warning(simulate(fit, seed = 1), "aren't whole", class = "curefit_warning")
})
