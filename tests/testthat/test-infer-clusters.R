clustered <- centre_data(groups = 40, size = 10)
plain <- cure_fit(Surv(time, status) ~ x | z, clustered)
robust <- update(plain, cluster = g)

test_that("clusters give the sandwich of plain R's scores, as the fit's own", {
  skip_if_not_installed("numDeriv")
  scores <- numDeriv::jacobian(function(b) plain_logliks(choice(), b, clustered), coef(plain))
  expected <- crossprod(rowsum(scores, clustered$g) %*% vcov(plain))
  expect_equal(vcov(robust), expected, tolerance = 1e-5)
  expect_equal(coef(robust), coef(plain))
  expect_equal(vcov(robust, "model"), vcov(plain))
  expect_equal(vcov(robust, cluster = g), vcov(robust))
  expect_equal(vcov(update(plain, . ~ . + cluster(g) | .)), vcov(robust))
  expect_equal(vcov(update(plain, cluster = ~g, method = "em")), vcov(robust), tolerance = 1e-3)
  expect_true(is_clustered(update(update(plain, . ~ . | . + cluster(g)), family = "none")))
  se <- sqrt(diag(expected))
  expect_equal(summary(robust)$coefficients[, 2], se, tolerance = 1e-5)
  expect_equal(generics::tidy(robust)$std.error, unname(se), tolerance = 1e-5)
  expect_near(diff(confint(robust, 2, method = "wald")[1, ]), 2 * qnorm(0.975) * se[2], 1e-5)
  rows <- data.frame(x = 1, z = 0:1)
  survival <- function(b) plain_survival(choice(), b, rows)(c(2, 2))
  expect_near(predict(robust, rows, "survival", 2)$.se, numerical_se(robust, survival), 1e-6)
  difference <- function(b) diff(plain_survival(choice(), b, rows)(c(Inf, Inf)))
  expect_near(
    cure_average(robust, "z", contrast = "difference")$.se, numerical_se(robust, difference), 1e-6
  )
  expect_output(print(robust), "allow for 40 clusters of g")
})

test_that("copies of each subject in one cluster add nothing, in any verb", {
  copies <- cbind(clustered, who = seq_len(400))[rep(1:400, 4), ]
  rows <- data.frame(x = 1, z = 0:1)
  for (own in list(list(), list(dist = "cox", control = list(ties = "breslow")))) {
    fit <- function(data) {
      do.call(cure_fit, c(list(Surv(time, status) ~ x | z, data, cluster = quote(who)), own))
    }
    once <- fit(copies[1:400, ])
    fourfold <- fit(copies)
    for (verb in list(
      vcov, function(fit) confint(fit, 1:3, method = "profile"), function(fit) drop1(fit)$LRT,
      function(fit) limits_of(predict(fit, rows, "rmst", 3, interval = "profile")),
      function(fit) limits_of(cure_average(fit, "z", "survival", 2, "ratio", interval = "wald")),
      function(fit) anova(update(fit, . ~ 1 | .), fit)$p.value,
      function(fit) add1(update(fit, . ~ 1 | .), "latency_x")$LRT,
      function(fit) cure_gof(fit, statistic = "ph")$statistic,
      function(fit) cure_boot(fit, 3, seed = 1)$coefficients
    )) {
      expect_equal(verb(fourfold), verb(once), tolerance = 2e-3)
    }
  }
})

test_that("a Cox baseline's clustered errors are the jackknife's, and Kaplan-Meier's", {
  fit <- cure_fit(
    Surv(time, status) ~ 1, clustered, "none", "cox", cluster = g, control = list(ties = "grouped")
  )
  peer <- summary(survival::survfit(Surv(time, status) ~ 1, clustered, cluster = g), times = 1:2)
  expect_near(
    predict(fit, clustered[1, ], "survival", 1:2, interval = "wald")$.se, peer$std.err, 1e-6
  )

  fit <- update(robust, . ~ . + strata(z) | ., dist = "cox", control = list(ties = "breslow"))
  rmst <- function(fit) predict(fit, data.frame(x = 1, z = 1), "rmst", 3, interval = "wald")
  influence <- vapply(1:40, function(k) {
    moved <- update(fit, weights = 1 + 1e-4 * (g == k), cluster = NULL)
    (rmst(moved)$.estimate - rmst(fit)$.estimate) / 1e-4
  }, 1)
  expect_near(rmst(fit)$.se / sqrt(sum(influence^2)), 1, 2e-3)
})

test_that("the case bootstrap draws whole clusters", {
  boot <- cure_boot(robust, 1000, seed = 1)
  expect_gt(log(vcov(robust)[1, 1] / vcov(plain)[1, 1]), 6 * sqrt(2 / 1000))
  expect_near(log(vcov(boot)[1, 1]), log(vcov(robust)[1, 1]), 3 * sqrt(2 / 1000))
  expect_output(print(boot), "Whole clusters")
})

test_that("what would ignore the clusters is refused, and few of them are warned of", {
  smaller <- update(robust, . ~ 1 | .)
  expect_refusal(profile(robust, "shape"), "cluster")
  expect_refusal(cure_test(smaller, robust, 2), "cluster")
  expect_refusal(cure_gof(robust, 2), "cluster")
  expect_refusal(cure_boot(robust, 2, "parametric"), "cluster")
  expect_refusal(anova(smaller, plain), "different clusters")
  expect_refusal(anova(update(robust, dist = "exp"), robust), "further coefficients")
  expect_warning(update(plain, cluster = g %% 6), "6 clusters", class = "curefit_warning_clusters")
  expect_refusal(update(plain, cluster = "g"), "one label for each")
  skip_if_not_installed("lmtest")
  expect_refusal(lmtest::lrtest(smaller, robust), "anova")
  skip_if_not_installed("sandwich")
  expect_equal(sandwich::vcovCL(robust, ~g, cadjust = FALSE), vcov(robust))
})
