# Cure is known in these data: `event` is infinite.
data <- known_data(20000)
new <- known_data(20000, seed = 2)
fit <- cure_fit(Surv(time, status) ~ x | x, data)

known_auc <- function(rows, score = rows$x) {
  is_uncured <- is.finite(rows$event)
  test <- wilcox.test(score[is_uncured], score[!is_uncured], exact = FALSE)
  unname(test$statistic) / sum(is_uncured) / sum(!is_uncured)
}

known_concordance <- function(rows, formula = Surv(time, status) ~ x) {
  survival::concordance(formula, rows[is.finite(rows$event), ], reverse = TRUE)$concordance
}

of_part <- function(x, part, ...) survival::concordance(x, ..., part = part)$concordance

test_that("both parts recover what the known cure gives, on new rows and on the fit's own", {
  expect_near(of_part(fit, "incidence", newdata = new), known_auc(new), 0.006)
  expect_near(of_part(fit, "latency", newdata = new), known_concordance(new), 0.002)
  expect_near(of_part(fit, "incidence"), known_auc(data), 0.006)
  cox <- update(fit, dist = "cox")
  expect_near(of_part(cox, "incidence", newdata = new), known_auc(new), 0.006)
  expect_near(of_part(cox, "latency", newdata = new), known_concordance(new), 0.002)
})

test_that("every kind of estimate gives the sums over pairs", {
  rows <- new[1:150, ]
  for (kind in estimate_kinds(data[1:300, ])) {
    cure <- by_hand(kind, function(b) known_cure(rows$x, padded(b)))
    cured <- if (length(kind$weights) > 1) {
      cure / at_point(kind, function(b) known_survival(rows$time, rows$x, b))
    } else {
      by_hand(kind, function(b) known_cure(rows$x, b) / known_survival(rows$time, rows$x, b))
    }
    uncured <- ifelse(rows$status == 1, 1, 1 - cured)
    pairs <- outer(uncured, 1 - uncured)
    auc <- sum(pairs * (outer(cure, cure, "<") + outer(cure, cure, "==") / 2)) / sum(pairs)
    expect_near(of_part(kind$x, "incidence", newdata = rows), auc, 1e-7)
    pairs <- outer(rows$status, uncured) * outer(rows$time, rows$time, "<")
    expected <- sum(pairs * outer(rows$x, rows$x, ">")) / sum(pairs)
    expect_near(of_part(kind$x, "latency", newdata = rows), expected, 1e-7)
  }
})

test_that("a part with no covariates has a concordance of one half", {
  for (dist in c("weibull", "cox")) {
    expect_equal(of_part(update(fit, . ~ 1 | x, data = data[1:900, ], dist = dist), "latency"), 0.5)
    expect_equal(
      of_part(update(fit, . ~ x | 1, data = data[1:900, ], dist = dist), "incidence"), 0.5
    )
  }
})

test_that("the standard errors are the jackknife's", {
  rows <- new[1:200, ]
  for (part in c("incidence", "latency")) {
    found <- survival::concordance(fit, newdata = rows, part = part)
    left_out <- vapply(1:200, function(k) of_part(fit, part, newdata = rows[-k, ]), 1)
    expect_near(sqrt(vcov(found) / sum((left_out - mean(left_out))^2)), 1, 0.03)
    expect_equal(found$n, 200)
  }
  joint <- survival::concordance(fit, update(fit, . ~ x | x), part = "incidence")
  expect_equal(joint$concordance[[1]], of_part(fit, "incidence"))
  expect_equal(vcov(joint)[1], c(vcov(survival::concordance(fit, part = "incidence"))))
})

test_that("background deaths, visits, late entry and episodes don't hide the known values", {
  set.seed(3)
  other <- rexp(nrow(new), 0.05)
  dying <- transform(
    new, status = pmax(status, other < time), time = pmin(time, other), rate = 0.05
  )
  relative <- cure_fit(Surv(time, status) ~ x | x, dying, bhazard = rate)
  expect_near(of_part(relative, "incidence"), known_auc(new), 0.01)
  expected <- known_concordance(transform(dying, status = time == event))
  expect_near(of_part(relative, "latency", newdata = dying), expected, 0.004)

  visits <- cure_fit(Surv(left, right, type = "interval2") ~ x | x, with_visits(new))
  expect_near(of_part(visits, "incidence"), known_auc(new), 0.01)
  expect_refusal(of_part(visits, "latency"), "incidence")

  late <- subset(transform(new, entry = runif(nrow(new), 0, 1.5), id = seq_along(x)), entry < time)
  delayed <- cure_fit(Surv(entry, time, status) ~ x | x, late)
  expect_near(of_part(delayed, "incidence"), known_auc(late), 0.01)
  expected <- known_concordance(late, Surv(entry, time, status) ~ x)
  expect_near(of_part(delayed, "latency"), expected, 0.003)

  episodes <- survival::survSplit(Surv(entry, time, status) ~ ., late, cut = 1:3)
  split <- cure_fit(Surv(entry, time, status) ~ x | x, episodes, id = id)
  for (part in c("incidence", "latency")) {
    expect_near(of_part(split, part), of_part(delayed, part), 1e-5)
    shuffled <- episodes[sample(nrow(episodes)), ]
    expect_near(of_part(split, part, newdata = shuffled), of_part(delayed, part), 1e-5)
  }
})

test_that("whole weights count people, and missing rows are left out", {
  rows <- transform(data[1:300, ], w = 1:3, x = replace(x, 5, NA))
  weighted <- cure_fit(Surv(time, status) ~ x | x, rows, weights = w, na.action = na.exclude)
  repeated <- cure_fit(Surv(time, status) ~ x | x, rows[rep(1:300, rows$w), ])
  for (part in c("incidence", "latency")) {
    values <- function(x) survival::concordance(x, part = part)[c("concordance", "var")]
    expect_equal(values(weighted), values(repeated), tolerance = 1e-5)
  }
})

test_that("short follow-up brings a warning, and what has no meaning is refused", {
  early <- transform(new, status = status * (time < 0.8), time = pmin(time, 0.8))
  expect_warning(of_part(fit, "incidence", newdata = early), class = "curefit_warning_imputed")
  found <- survival::concordance(fit, newdata = new, part = "incidence")
  expect_near(found$imputed, mean(new$status[is.finite(new$event)] == 0), 0.01)
  expect_refusal(of_part(update(fit, . ~ x, family = "none"), "incidence"), "none of these")
  expect_refusal(of_part(fit, "incidence", ymax = 2), "no meaning")
})

test_that("of competing causes, one is judged at a time", {
  rows <- with_repayment(new, seed = 4)
  both <- cure_fit(Surv(time, cause) ~ x | x, rows, list(default = "mixture", repaid = "none"))
  expect_near(of_part(both, "incidence", cause = "default", newdata = rows), known_auc(new), 0.01)
  expect_refusal(survival::concordance(both), "`cause`")
})

test_that("an overconfident model is warned of, and doesn't win a comparison", {
  bold <- cure_model(~ x | x, coef = replace(known, "incidence_x", 2))
  expect_warning(alone <- of_part(bold, "incidence", newdata = new), "AUC is too high")
  expect_gt(alone, known_auc(new) + 0.02)
  expect_silent(of_part(fit, "incidence", newdata = new))
  both <- survival::concordance(fit, bolder = bold, newdata = new, part = "incidence")
  expect_equal(both$concordance[["bolder"]], both$concordance[["fit"]])
})

test_that("models are compared on the rows that all of them can use", {
  gaps <- transform(new[1:400, ], arm = replace(arm, 1:50, NA))
  other <- update(fit, . ~ arm)
  expect_warning(both <- survival::concordance(fit, other, newdata = gaps), "missing values")
  expect_equal(both$concordance[[1]], of_part(fit, "all", newdata = gaps[-(1:50), ]))
  se <- sqrt(sum(c(1, -1) %o% c(1, -1) * vcov(both)))
  expect_match(printed(both), paste(decimals(diff(coef(both)), 4), decimals(se, 4)))
})
