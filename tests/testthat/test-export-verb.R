# cure_export(), as LibreOffice, SQLite and a plain reader of JSON see it.

rows <- data.frame(x = c(-1.5, 0.3, 2), z = c(-1, 0.5, 1), w = c(0.2, -1, 1))
times <- c(0, 0.01, 0.7, 3, 40)

# Every closed-form family and every baseline, under a random link, effect and activation. With
# CUREFIT_ALL_TESTS=true, every pair of them.
closed_fits <- withr::with_seed(1, {
  choices <- sample(Filter(function(choice) choice$family != "com-poisson", all_choices))
  is_first <- function(...) !duplicated(lapply(choices, `[`, c(...)))
  pairs <- quick_slice(which(is_first("family", "dist")), 12)
  lapply(choices[union(which(is_first("family") | is_first("dist")), pairs)], function(choice) {
    choice_fit(choice, choice_data(choice, 60), fixed = plain_coefficients(choice))
  })
})

expected_scores <- function(fit, data = rows, at = times) {
  list(
    cure = predict(fit, data, interval = "none")$.estimate,
    survival = predict(fit, data, "survival", at, interval = "none")$.estimate
  )
}

test_that("SQLite gives predict()'s values for every closed-form family and baseline", {
  for (fit in closed_fits) {
    found <- queried(fit, rows, times = times)
    expected <- expected_scores(fit)
    expect_near(found$cure, expected$cure, 1e-8, label = describe_model(fit))
    expect_near(
      c(t(found[paste0("survival_", times)])), expected$survival, 1e-8, describe_model(fit)
    )
  }
})

test_that("LibreOffice gives predict()'s values for every closed-form family and baseline", {
  need_package("openxlsx")
  files <- vapply(
    closed_fits, \(fit) cure_export(fit, tempfile(fileext = ".xlsx"), rows, times), ""
  )
  Map(closed_fits, recalculated(files), f = function(fit, file) {
    found <- openxlsx::read.xlsx(file, "Curves")
    expected <- expected_scores(fit)
    expect_near(found$cure, rep(expected$cure, each = 5), 1e-8, label = describe_model(fit))
    expect_near(found$survival, expected$survival, 1e-8, label = describe_model(fit))
  })
})

patients <- transform(colon_patients(),
  arm = factor(rx, labels = c("=1+1", "O'Brien", "a\"b; --é")), year = 1980 + id %% 9,
  is_old = age > 60, grade = ordered(id %% 3)
)
names(patients)[names(patients) == "sex"] <- "s\"ex"
awkward <- cure_fit(
  Surv(first, recurred) ~ arm * I(age > 55) + log(age) + strata(`s"ex`) + offset(age / 500) |
    scale(year) + grade + is_old:pmin(age, 70) + I((age - mean(age))^2 / 100) + factor(x),
  patients
)
some <- patients[c(1, 2, 3, 7, 40, 41, 200), ]

test_that("terms are made from raw columns, and names and levels stay text", {
  expected <- expected_scores(awkward, some, 2)
  found <- queried(
    awkward, transform(some, when = 2, check.names = FALSE), times = "when", table = "my \"data\""
  )
  expect_near(c(found$cure, found$survival), unlist(expected), 1e-8)
  gaps <- some[1:3, ]
  gaps$age[1] <- NA
  gaps$arm <- replace(as.character(gaps$arm), 2, "unknown")
  expect_identical(is.na(queried(awkward, gaps)$cure), c(TRUE, TRUE, FALSE))
  need_package("jsonlite")
  content <- jsonlite::read_json(cure_export(awkward, tempfile(fileext = ".json")))
  expect_identical(content$format, 1L)
  scores <- vapply(1:7, function(k) json_scores(content, some[k, ], 2), numeric(2))
  expect_near(c(t(scores)), unlist(expected), 1e-8)
})

test_that("the workbook's switch gives the draws of a fit, a boundary fit and a posterior", {
  need_package("openxlsx")
  skip_if_not_installed("posterior")
  formula <- Surv(first, recurred) ~ age | arm
  estimates <- list(
    cure_fit(formula, patients),
    cure_fit(Surv(first, recurred) ~ 1 | arm, patients, "negbin", "lognormal",
      control = cure_control(phi_range = c(0, 0.01))
    ),
    quietly(cure_bayes(formula, patients[1:300, ], chains = 1, iter = 20, warmup = 100, seed = 1))
  )
  expect_identical(estimates[[2]]$status, "boundary")
  files <- vapply(estimates, FUN.VALUE = "", function(x) {
    file <- quietly(cure_export(x, tempfile(fileext = ".xlsx"), some, 2, nsim = 20, seed = 1))
    book <- openxlsx::loadWorkbook(file)
    openxlsx::writeData(book, "Model", 7, startCol = 2)
    openxlsx::saveWorkbook(book, file, overwrite = TRUE)
    file
  })
  whole <- cure_export(awkward, tempfile(fileext = ".xlsx"), some, 2, nsim = 5)
  files <- recalculated(c(files, whole))
  for (k in 1:3) {
    drawn <- quietly(cure_draws(estimates[[k]], 20, some, "survival", 2, seed = 1))$predictions
    expect_near(
      openxlsx::read.xlsx(files[k], "Curves")$survival, drawn$.estimate[drawn$.draw == 7], 1e-8
    )
  }
  expect_near(
    openxlsx::read.xlsx(files[4], "Curves")$survival, expected_scores(awkward, some, 2)$survival,
    1e-8
  )
  expect_identical(openxlsx::read.xlsx(files[4], "Rows")$arm, as.character(some$arm))
})

test_that("an estimate with no closed form gets values, and says so", {
  need_package("openxlsx")
  fit <- cure_fit(Surv(first, recurred) ~ 1 | x, patients)
  others <- list(
    update(fit, dist = "cox"), update(fit, family = "com-poisson", fixed = c(phi = 2)),
    cure_scenario(fit, hr = 0.7), colon_causes()
  )
  for (x in others) {
    file <- tempfile(fileext = ".xlsx")
    expect_message(cure_export(x, file, both_arms, 1:2, nsim = 5, seed = 1), "no closed form")
    type <- if (inherits(x, "cure_states")) "state" else "survival"
    expect_equal(
      openxlsx::read.xlsx(file, "Curves")$.estimate, predict(x, both_arms, type, 1:2)$.estimate
    )
    drawn <- cure_draws(x, 5, both_arms, type, 1:2, seed = 1)$predictions
    expect_equal(openxlsx::read.xlsx(file, "Draws")$draw.5, drawn$.estimate[drawn$.draw == 5])
    expect_refusal(cure_export(x, tempfile(fileext = ".sql")), "needs a closed form")
  }
})

test_that("a file is not replaced unless asked, and a failed export leaves none", {
  folder <- withr::local_tempdir()
  file <- file.path(folder, "model.sql")
  curved <- cure_fit(Surv(first, recurred) ~ splines::ns(age, 2), patients)
  expect_refusal(cure_export(curved, file), "`splines::ns.age, 2.` can't be written in SQL")
  expect_refusal(cure_export(awkward, file, times = -1), "`times`")
  expect_refusal(cure_export(awkward, file, some), "`newdata` has no meaning")
  expect_refusal(cure_export(awkward, file.path(folder, "model.txt")), "ends in .xlsx")
  expect_refusal(cure_export(awkward, file.path(folder, "none", "a.sql")), "doesn't exist")
  expect_length(list.files(folder), 0)
  writeLines("mine", file)
  expect_refusal(cure_export(awkward, file), "already exists")
  expect_refusal(cure_export(curved, file, overwrite = TRUE), "can't be written")
  expect_identical(readLines(file), "mine")
  cure_export(awkward, file, overwrite = TRUE)
  expect_match(readLines(file)[3], "^SELECT")
  expect_identical(list.files(folder), "model.sql")
})
