# What a call writes, if it had begun `ago` seconds before.
progress_of <- function(expression, ago = 5) {
  task <- function() {
    local_progress("Working")
    if (!is.null(running_call$start)) running_call$start <- running_call$start - ago
    expression
  }
  paste(utils::capture.output(invisible(task()), type = "message"), collapse = "")
}

test_that("a long call shows its progress, and then clears the line", {
  withr::local_options(curefit.progress = TRUE)
  fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
  expect_match(progress_of(predict(fit)), "Working: [0-9]+ s\r +\r$")
  expect_match(progress_of(drop1(fit)), "model 2 of 2")
  expect_identical(progress_of(predict(fit), ago = -1e6), "")
  expect_error(progress_of(predict(fit, type = "nothing")), class = "curefit_error")
  expect_length(running_call, 0)
})

test_that("the core reports its share of a long search for limits", {
  withr::local_options(curefit.progress = TRUE)
  fit <- cure_fit(Surv(rfstime, status) ~ age + nodes, survival::gbsg)
  shown <- progress_of(predict(fit, survival::gbsg, "survival", 1:3 * 500, interval = "profile"))
  expect_match(shown, "[0-9]+% of this step")
})

test_that("nothing is shown outside an interactive R, or when it is turned off", {
  withr::local_options(curefit.progress = if (interactive()) FALSE)
  expect_identical(progress_of(cure_fit(Surv(recyrs, censrec) ~ group, breast)), "")
})
