data <- known_data(200)[c("time", "status", "x", "arm")]
formula <- Surv(time, status) ~ x + arm
clean <- cure_fit(formula, data)
changed <- function(...) cure_fit(formula, transform(data, ...))

test_that("any kind of table or column gives the fit of the clean data", {
  for (package in c("tibble", "data.table", "haven")) skip_if_not_installed(package)
  expect_same_fit(cure_fit(formula, tibble::as_tibble(data)), clean)
  expect_same_fit(cure_fit(formula, data.table::as.data.table(data)), clean)
  expect_same_fit(cure_fit(formula, as.list(data)), clean)
  expect_same_fit(changed(
    x = haven::labelled(x, c(none = 99)),
    status = haven::labelled(status, c(alive = 0L, dead = 1L)),
    arm = haven::labelled(as.character(arm), c(first = "a"))
  ), clean)
  expect_same_fit(changed(arm = as.character(arm)), clean)
  expect_same_fit(changed(arm = arm == "b"), clean)
  expect_same_fit(changed(arm = factor(arm, c("z", "a", "y", "b"))), clean)
  expect_same_fit(changed(status = status + 1), clean)
  expect_same_fit(changed(status = status == 1), clean)
  expect_same_fit(changed(time = as.difftime(time, units = "days")), clean)
  ordered <- changed(arm = as.ordered(arm))
  expect_equal(predict(ordered, data[1:2, ])$.estimate, predict(clean, data[1:2, ])$.estimate)
})

test_that("the response is what Surv() makes", {
  for (status in list(data$status, as.double(data$status), data$status == 1, data$status + 1)) {
    data$status <- status
    expect_identical(model.frame(cure_fit(formula, data))[[1]], Surv(data$time, status))
  }
  expect_refusal(changed(status = replace(status, 1, 0.5)), "can't read some rows")
})

test_that("the columns are model.matrix()'s, under any contrasts", {
  data$k <- factor(rep_len(c("u", "v", "w"), 200))
  data$summed <- C(data$k, sum)
  expect_columns <- function(fit, side) {
    theirs <- model.matrix(side, data)
    colnames(theirs) <- paste0("incidence_", colnames(theirs))
    expect_equal(model.matrix(fit, "incidence"), theirs, ignore_attr = "contrasts")
  }
  sides <- c(~ k + x + arm, ~ 0 + k + arm, ~ summed + x, ~ k * x, ~ ordered(k), ~ offset(x) + k)
  for (side in sides) {
    expect_columns(cure_fit(reformulate(deparse(side[[2]]), quote(Surv(time, status))), data), side)
  }
  treated <- cure_fit(Surv(time, status) ~ k, data)
  before <- predict(treated, data[1:3, ])
  withr::local_options(contrasts = c("contr.helmert", "contr.poly"))
  expect_columns(cure_fit(Surv(time, status) ~ k, data), ~k)
  expect_identical(predict(treated, data[1:3, ]), before)
})

test_that("a dot stands for the other columns, in any part", {
  expect_same_fit(cure_fit(Surv(time, status) ~ ., data), clean)
  expect_same_fit(cure_fit(Surv(time, status) ~ . - x | ., data), update(clean, . ~ arm | .))
  expect_same_fit(
    cure_fit(Surv(time, status) ~ . + offset(x) | 0 + .^2, data),
    cure_fit(Surv(time, status) ~ x + arm + offset(x) | 0 + x * arm, data)
  )
  expect_identical(cure_fit(Surv(time, status) ~ ., data[1:2])$df, 3L)
})

test_that("odd names stay text", {
  odd <- setNames(data, c("time", "status", "\u00e2ge {in} %s", "100% arm"))
  fit <- cure_fit(Surv(time, status) ~ ., odd)
  expect_same_fit(fit, clean)
  expect_equal(predict(fit, odd[1, ])$.estimate, predict(clean, data[1, ])$.estimate)
  expect_output(print(summary(fit)), "100% arm", fixed = TRUE)
  expect_draws(plot(fit))
  stray <- transform(data, arm = `Encoding<-`(c("a", "b\xe9"), "UTF-8"), status = status * 1:0)
  expect_warning(cure_fit(formula, stray), class = "curefit_warning_unidentified")
  odd[[3]] <- 1
  expect_warning(update(fit, data = odd), "[{]in[}] %s.*constant")
})

test_that("variables may be outside `data`, and may go out of scope", {
  made <- lapply(1, function(i) {
    own <- data[c("time", "status", "arm")]
    x <- data$x
    ones <- rep(1, 200)
    cure_fit(Surv(time, status) ~ x + arm, own, weights = ones)
  })[[1]]
  expect_same_fit(made, clean)
  expect_same_fit(with(data, cure_fit(Surv(time, status) ~ x + arm)), clean)
  expect_same_fit(update(made, . ~ . - arm, dist = "lnorm"), update(clean, . ~ x, dist = "lnorm"))
  expect_equal(
    cure_boot(made, 3, "parametric", 1)$loglik, cure_boot(clean, 3, "parametric", 1)$loglik
  )
})

test_that("numbers that were read as text are refused with advice", {
  skip_if_not_installed("readr")
  path <- withr::local_tempfile()
  write.csv2(data, path, row.names = FALSE)
  expect_same_fit(cure_fit(formula, read.csv2(path)), clean)
  expect_refusal(cure_fit(formula, read.csv(path, sep = ";")), "`time` looks like numbers")
  write.csv(transform(data, x = replace(x, 3, "n/a")), path, row.names = FALSE)
  for (table in list(
    read.csv(path), read.csv(path, stringsAsFactors = TRUE), readr::read_csv(path, col_types = "")
  )) {
    expect_refusal(cure_fit(formula, table), "`x` looks like numbers.*\"n/a\"")
  }
  expect_refusal(changed(x = sub(".", ",", x, fixed = TRUE)), "`x` looks like numbers")
  expect_equal(coef(changed(status = factor(status))), coef(changed(status = status)))
  expect_refusal(changed(status = c("no", "yes")[status + 1]), "`status` is text")
  expect_refusal(changed(status = replace(status, 1, 9)), "can't read some rows")
  expect_warning(changed(arm = c("a", "a ")), "differ only by spaces")
})

test_that("NA drops a row only where it is used, and Inf or NaN names the column", {
  holed <- transform(data, x = replace(x, 2:3, NA), unused = NA)
  fit <- cure_fit(formula, holed)
  expect_same_fit(fit, cure_fit(formula, data[-(2:3), ]))
  expect_output(print(fit), "2 observations deleted")
  padded <- update(fit, na.action = na.exclude)
  expect_identical(unname(which(is.na(residuals(padded)))), 2:3)
  expect_identical(which(is.na(predict(padded)$.estimate)), 2:3)
  weighted <- update(padded, weights = as.double(seq_len(200) != 1))
  expect_identical(which(is.na(predict(weighted)$.estimate)), 1:3)
  expect_output(print(weighted), "2 observations deleted")
  expect_refusal(update(fit, na.action = na.fail), "missing values in `x`")
  expect_refusal(changed(x = replace(x, 7, Inf)), "`x` is infinite in row 7")
  expect_refusal(changed(x = replace(x, 7, NaN)), "`x` is NaN in row 7")
})

test_that("times at the edges", {
  at_zero <- rbind(data, data.frame(time = 0, status = 0, x = 1, arm = "a"))
  expect_same_fit(cure_fit(formula, at_zero), clean)
  at_zero$status[201] <- 1
  expect_refusal(cure_fit(formula, at_zero), "event at time 0.*row 201.*\n.*small positive time")
  expect_identical(cure_fit(formula, at_zero, dist = "exponential")$status, "converged")
  expect_refusal(changed(time = replace(time, 4, -1)), "negative.*row 4")
  expect_refusal(changed(time = replace(time, 4, Inf)), "infinite in row 4")
})

test_that("weights count subjects", {
  data$rate <- 0.02
  data$w <- rep(0:3, each = 50)
  repeated <- data[rep(1:200, data$w), ]
  extras <- list(NULL, list(bhazard = quote(rate)), list(dist = "cox"), list(dist = "spline"))
  for (extra in extras) {
    weighted <- do.call(cure_fit, c(list(formula, data, weights = quote(w)), extra))
    expanded <- do.call(cure_fit, c(list(formula, repeated), extra))
    expect_same_fit(weighted, expanded, 1e-5)
    expect_equal(c(nobs(weighted), BIC(weighted)), c(300, BIC(expanded)))
  }
  expect_refusal(cure_fit(formula, data, weights = w - 1), "`weights` is negative in rows 1, 2")
})

test_that("`subset`, offsets, `fixed` and `start` do what they say", {
  expect_same_fit(update(clean, subset = x > -1), cure_fit(formula, data[data$x > -1, ]))
  held <- update(clean, fixed = c(latency_x = 0.5))
  expect_equal(held$loglik, update(clean, . ~ arm + offset(x / 2) | x + arm)$loglik)
  expect_identical(c(held$df, coef(held)[["latency_x"]], sum(abs(vcov(held)[4, ]))), c(6, 0.5, 0))
  started <- update(clean, start = c(shape = 3), control = list(starts = 1))
  expect_equal(started$history[[1, "shape"]], 3)
  expect_same_fit(started, clean, 1e-5)
})

test_that("a bad call names its cause, and the next call works", {
  bad <- function(...) update(clean, ...)
  expect_refusal(changed(status = 0), "no events")
  expect_refusal(bad(family = "poison"), "Did you mean \"poisson\"")
  expect_refusal(bad(dist = "wiebull"), "Did you mean \"weibull\"")
  expect_refusal(cure_fit(formula, data, famly = "poisson"), "Did you mean `family`")
  expect_refusal(cure_control(thread_s = 1), "Did you mean `threads`")
  expect_refusal(bad(fixed = c(shap = 1)), "Did you mean `shape`")
  expect_refusal(bad(fixed = c(shape = -1)), "outside its range")
  expect_refusal(cure_fit(Surv(time, status) ~ x | x | x | x, data), "at most three")
  expect_refusal(cure_fit(time ~ x, data), "Surv")
  expect_refusal(bad(. ~ xx), "`xx` was not found")
  expect_refusal(bad(family = "ew-poisson"), "intercept of log eta")
  expect_refusal(bad(family = "lb-poisson"), "third formula part")
  for (special in c("frailty", "tt", "pspline", "survival::ridge")) {
    expect_refusal(bad(reformulate(paste0(special, "(arm)"), ".")), "can't be used")
  }
  expect_refusal(
    cure_fit(Surv(time, status) ~ factor(id), data.frame(time = 1, status = 1, id = 1:1e5)),
    "the limit is 1,000"
  )
  expect_same_fit(bad(family = "Mixture", dist = "WEIBULL"), clean)
})

test_that("a special is never a covariate, whatever its variable is called", {
  named <- transform(data, cluster = arm, strata = arm, offset = x, tt = x)
  fit <- function(term) cure_fit(reformulate(term, quote(Surv(time, status))), named)
  expect_same_fit(quietly(fit("cluster(cluster)")), quietly(update(clean, . ~ 1, cluster = arm)))
  expect_match(names(coef(fit("strata(strata)")))[-1], "^(shape|scale)\\[")
  expect_refusal(fit("tt(tt)"), "can't be used")
  expect_refusal(fit("stats::offset(offset)"), "would not act as an offset")
  expect_refusal(fit("I(offset(offset))"), "would not act as an offset")
  expect_same_fit(fit("offset(offset)"), fit("offset(x)"))
  expect_same_fit(fit(c("offset", "strata")), clean)
})

test_that("a function that has a column's name is kept with the fit", {
  fit <- local({
    x <- function(value) 2 * value
    cure_fit(Surv(time, status) ~ x(x) + arm, data)
  })
  expect_equal(coef(fit)[[2]], coef(clean)[[2]] / 2, tolerance = 1e-6)
})

test_that("levels that differ only in case or in spaces are named", {
  expect_warning(changed(arm = c("Drug", "drug")), "letter case: \"Drug\", \"drug\"")
  expect_warning(changed(arm = factor(c("new drug", "new  drug"))), "differ only by spaces")
  expect_silent(cure_fit(Surv(time, status) ~ factor(arm), transform(data, arm = c("a", "A"))))
})

test_that("a file read with the wrong separator, or with no rows, is said to be so", {
  path <- withr::local_tempfile()
  for (sep in c(";", "\t", "|", " ")) {
    write.table(data, path, sep = sep, row.names = FALSE)
    for (table in list(read.csv(path), read.csv(path, check.names = FALSE))) {
      expect_refusal(cure_fit(formula, table), "wrong separator")
      expect_refusal(cure_fit(formula, table, weights = x), "wrong separator")
      expect_refusal(predict(clean, table), "`newdata` seems to have been read with the wrong")
    }
  }
  write.csv(data, path, row.names = FALSE)
  expect_refusal(cure_fit(formula, read.csv2(path)), "wrong separator")
  expect_refusal(predict(clean, data.frame(x.mean = 1)), "no column `x`")
  writeLines("time,status,x,arm", path)
  expect_refusal(cure_fit(formula, read.csv(path)), "`data` has no rows")
  expect_refusal(cure_followup(Surv(time, status) ~ arm, data[0, ]), "`data` has no rows")
})
