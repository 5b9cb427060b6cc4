data <- choice_data(choice(), 200)
fit <- choice_fit(choice(), data)

test_that("concordance() ranks by the restricted mean", {
  scored <- function(rows, horizon = max(data$time)) {
    area <- function(k) integrate(plain_survival(choice(), coef(fit), rows[k, ]), 0, horizon)$value
    cbind(rows, score = vapply(seq_len(nrow(rows)), area, 1))
  }
  same <- function(found, rows, ...) {
    expected <- survival::concordance(Surv(time, status) ~ score, rows, ...)
    expect_equal(
      found[c("concordance", "var")], expected[c("concordance", "var")], tolerance = 1e-4
    )
  }
  same(survival::concordance(fit), scored(data))
  same(
    survival::concordance(fit, newdata = data[1:80, ], ymax = 3), scored(data[1:80, ], 3), ymax = 3
  )
  weighted <- update(fit, weights = rep(1:2, 100), fixed = coef(fit))
  same(survival::concordance(weighted), scored(data)[rep(1:200, rep(1:2, 100)), ])
  same(survival::concordance(fit, ymax = Inf), scored(data))
  joint <- survival::concordance(fit, update(fit, . ~ 1 | .))
  expect_equal(joint$concordance[[1]], survival::concordance(fit)$concordance)
  expect_equal(dim(vcov(joint)), c(2, 2))
  expect_output(print(survival::concordance(fit)), "Concordance")
  expect_refusal(survival::concordance(fit, reverse = TRUE), "no argument")
  expect_refusal(survival::concordance(update(fit, bhazard = rep(0.01, 200))), "ratetable")
})

test_that("with episodes and no cure it is coxph's, at the same coefficients", {
  formula <- Surv(start, stop, event) ~ transplant + age
  own <- heart_fit(formula, family = "none")
  peer <- survival::coxph(formula, survival::heart, init = coef(own)[1:2], iter.max = 0)
  expected <- survival::concordancefit(
    peer$y, -peer$linear.predictors, cluster = survival::heart$id
  )
  for (newdata in list(NULL, survival::heart[172:1, ])) {
    found <- survival::concordance(own, newdata = newdata)
    expect_equal(found[c("concordance", "var")], expected[c("concordance", "var")])
  }
  heart <- transform(survival::heart, centre = id %% 25, w = 2)[order(sin(1:172)), ]
  score <- -peer$linear.predictors
  expected <- survival::concordancefit(peer$y, score, cluster = survival::heart$id %% 25)$var
  shuffled <- cure_fit(formula, heart, "none", id = id)
  expect_equal(survival::concordance(shuffled, cluster = centre)$var, expected)
  clustered <- update(shuffled, cluster = centre)
  expect_equal(survival::concordance(clustered, newdata = heart)$var, expected)
  expect_equal(survival::concordance(update(shuffled, weights = w))$var, found$var / 2)
  expect_refusal(survival::concordance(own, timewt = "S"), "timewt")
})

test_that("riskRegression scores the fit's own risks", {
  skip_if_not_installed("riskRegression")
  risks <- sapply(1:2, function(t) 1 - plain_survival(choice(), coef(fit), data)(rep(t, 200)))
  expect_equal(riskRegression::predictRisk(fit, data, 1:2), risks)
  Hist <- prodlim::Hist # nolint: object_name_linter.
  scores <- riskRegression::Score(
    list(fit = fit, plain = risks), Hist(time, status) ~ 1, data, times = 1:2, null.model = FALSE,
    contrasts = FALSE, plots = "calibration"
  )
  expect_equal(scores$Brier$score$Brier[1:2], scores$Brier$score$Brier[3:4])
  expect_equal(scores$AUC$score$AUC[1:2], scores$AUC$score$AUC[3:4])
})
