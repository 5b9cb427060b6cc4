data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x | x + arm, data)

test_that("add1() gives each larger fit's test", {
  larger <- lapply(c(. ~ . + arm | ., . ~ . + noise | ., . ~ . | . + noise), update, object = fit)
  table <- add1(fit, ~ . + arm + noise)
  expect_identical(rownames(table)[-1], c("latency_arm", "latency_noise", "incidence_noise"))
  expect_equal(table$AIC[-1], vapply(larger, AIC, 1))
  expect_equal(table[4, "Pr(>Chi)"], anova(fit, larger[[3]])$p.value[2])
  expect_identical(rownames(add1(fit, ~ x * arm))[-1], c("latency_arm", "incidence_x:arm"))
  expect_identical(rownames(add1(fit, c("arm", "latency_w")))[-1], c("latency_arm", "latency_w"))
  outside <- data$noise
  expect_equal(add1(fit, ~ . + outside | .)$AIC[2], AIC(larger[[2]]))
  outside[1] <- NA
  expect_refusal(add1(fit, ~ . + outside), "other rows")
  expect_refusal(add1(fit, ~.), "no terms to add")
  expect_refusal(add1(fit), "no terms to add")
})

test_that("MASS drops and adds part by part", {
  table <- MASS::dropterm(fit, test = "Chisq")
  expect_equal(table[1:4, "Pr(Chi)"], drop1(fit)[["Pr(>Chi)"]])
  expect_equal(table[c("x", "arm"), "Df"], c(2, 1))
  expect_equal(table["x", "AIC"], AIC(update(fit, . ~ 1 | arm)))
  expect_false("x" %in% rownames(MASS::dropterm(update(fit, . ~ x | x * arm))))
  expect_equal(MASS::addterm(fit, ~ . + noise, sorted = TRUE)$AIC, sort(add1(fit, ~ . + noise)$AIC))
})
