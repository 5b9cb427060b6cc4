by_group <- Surv(recyrs, censrec) ~ group

test_that("a profile is the maximum at each value", {
  fit <- reference_fit("e1690-po-weibull-free")
  fits <- reference_table("fits")
  values <- c(2, 0, Inf, 0.5, 1)
  known <- fits$loglik[match(paste0("e1690-po-weibull-", values), fits$id)]
  expect_near(profile(fit, "phi", values)$loglik, known, 1e-4)
  expect_draws(plot(profile(fit)))
})

test_that("profile limits are where the test rejects, or an edge, or infinite", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(300), dist = "gengamma")
  for (name in c("Q", "sigma", "latency_x")) {
    limits <- confint(fit, name, method = "profile")
    held <- vapply(limits, function(x) quietly(update(fit, fixed = setNames(x, name)))$loglik, 1)
    expect_near(2 * (fit$loglik - held), rep(qchisq(0.95, 1), 2), 1e-3)
  }
  flat <- quietly(cure_fit(by_group, breast, "com-poisson", "lognormal"))
  expect_equal(c(confint(flat, "phi", method = "profile")), c(0, Inf))
  separated <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast, dist = "lognormal"))
  expect_identical(confint(separated, "incidence_groupPoor", method = "profile")[2], Inf)
})
