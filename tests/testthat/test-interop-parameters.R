data <- partner_data()
fit <- cure_fit(Surv(time, status) ~ x + arm, data)
se <- sqrt(diag(vcov(fit)))

clustered <- vcov(fit, cluster = ~centre)
ratios <- unname(c(exp(coef(fit)[1:5]), coef(fit)[6:7]))

test_that("parameters gives the summary's numbers, part by part", {
  skip_if_not_installed("parameters")
  found <- parameters::model_parameters(fit, ci = 0.9)
  expect_equal(
    unname(as.matrix(found[c("Coefficient", "SE", "CI_low", "CI_high", "z", "p")])),
    unname(summary(fit, 0.9)$coefficients)
  )
  expect_output(print(found), "(?is)# incidence.*incidence_x.*# latency.*latency_x", perl = TRUE)
  found <- parameters::model_parameters(fit, exponentiate = TRUE, cluster = ~centre)
  expect_equal(found$Coefficient, ratios)
  expect_equal(found$SE, standard_errors(clustered) * c(ratios[1:5], 1, 1))
  expect_output(print(found), "odds ratio.*hazard ratio")
  found <- parameters::model_parameters(fit, keep = "_x", drop = "lat")
  expect_identical(found$Parameter, "incidence_x")
  expect_equal(parameters::standard_error(fit, vcov = clustered)$SE, standard_errors(clustered))
  expect_equal(parameters::ci(fit)$CI_low, unname(confint(fit)[, 1]))
  expect_true(all(is.na(parameters::p_value(fit)$p[6:7])))
  expect_refusal(parameters::model_parameters(fit, standardize = "refit"), "no argument")
})

for (backend in c("easystats", "broom")) {
  test_that(paste("modelsummary prints curefit's numbers through", backend), {
    skip_if_not_installed("modelsummary")
    withr::local_options(modelsummary_get = backend)
    cells <- function(statistic, ..., model = fit) {
      table <- modelsummary::modelsummary(model, "data.frame", fmt = 8, ...)
      table <- table[table$part == "estimates" & table$statistic == statistic, ]
      as.numeric(gsub("[()]", "", table[[ncol(table)]]))
    }
    expect_near(cells("estimate"), unname(coef(fit)), 1e-7)
    expect_near(cells("std.error"), unname(se), 1e-7)
    expect_near(cells("estimate", exponentiate = TRUE), ratios, 1e-7)
    grouped <- cells("estimate", exponentiate = TRUE, shape = component + term ~ model)
    expect_near(sort(grouped), sort(ratios), 1e-7)
    own <- standard_errors(clustered)
    expect_near(cells("std.error", vcov = clustered), own, 1e-7)
    expect_near(cells("std.error", vcov = ~centre), own * sqrt(30 / 29), 1e-7)
    expect_near(cells("std.error", cluster = ~centre), own, 1e-7)
    expect_near(
      cells("std.error", vcov = sandwich::vcovCL, cluster = ~centre, cadjust = FALSE), own, 1e-7
    )
    expect_near(cells("std.error", vcov = "HC0"), standard_errors(vcov(fit, "robust")), 1e-7)
    expect_near(cells("estimate", model = edge_fit())[1:7], unname(coef(edge_fit()))[1:7], 1e-7)
    expect_error(cells("estimate", standardize = "refit"), "could not extract")
    named <- modelsummary::modelsummary(
      fit, "data.frame", exponentiate = TRUE, shape = term + ratio ~ model
    )
    expect_identical(unique(named$ratio[named$term == "latency_x"]), "hazard ratio")
    gof <- modelsummary::get_gof(fit)
    expect_equal(c(gof$nobs, gof$AIC), c(300, AIC(fit)))
  })
}
