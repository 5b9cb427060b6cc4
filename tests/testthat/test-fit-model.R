group_model <- function(...) {
  cure_model(~ 1 | group, dist = "exponential", coef = c(
    "incidence_(Intercept)" = 0.5, ..., rate = 1
  ))
}

test_that("a model orders its coefficients, prints, and predicts without error bars", {
  model <- cure_model(~ x | x, "promotion", coef = c(
    scale = 2, latency_x = 0.3, shape = 1.5, incidence_x = 0.7, "incidence_(Intercept)" = 0.2
  ))
  expect_named(
    coef(model), c("incidence_(Intercept)", "incidence_x", "latency_x", "shape", "scale")
  )
  expect_output(print(model), "Poisson.*Weibull.*incidence_x")
  found <- predict(model, data.frame(x = 1), "survival", times = c(1, Inf))
  expect_equal(found$.estimate, plogis(-0.9)^c(1 - exp(-0.5^1.5 * exp(0.3)), 1))
  expect_identical(found$.se, c(0, 0))
})

test_that("levels are matched by name, whatever their order and whichever are present", {
  model <- group_model(incidence_groupa = 1, incidence_groupc = -1)
  cure <- function(group) predict(model, data.frame(group = group))$.estimate
  expected <- plogis(-c(1.5, 0.5, -0.5))
  expect_equal(cure(c("a", "b", "c")), expected)
  expect_equal(cure(factor(c("a", "b", "c"), c("c", "z", "b", "a"))), expected)
  expect_equal(cure(ordered(c("a", "b", "c"))), expected)
  expect_equal(cure("c"), expected[3])
  expect_error(cure(c("b", "d")), "no coefficient", class = "curefit_error")
})

test_that("offsets, interactions and anc enter a model", {
  model <- cure_model(~ 1 | x * z + offset(z), anc = list(shape = ~z), coef = c(
    "incidence_(Intercept)" = 0, incidence_x = 1, incidence_z = 2, "incidence_x:z" = -1,
    shape = 1, scale = 2, shape_z = 0.5
  ))
  found <- predict(model, data.frame(x = 3, z = 0.5), "survival", times = 1)$.estimate
  expect_equal(found, 1 - plogis(3) * pweibull(1, exp(0.25), 2))
})

test_that("a variable comes from newdata, never from where the model was made", {
  x <- 1
  model <- cure_model(~ 1 | 0 + x, dist = "exp", coef = c(incidence_x = x, rate = 1))
  expect_error(predict(model, data.frame(z = 1)), "no column `x`", class = "curefit_error")
})

test_that("a model that is incomplete or out of range is refused", {
  refuses <- function(expression, why) expect_error(expression, why, class = "curefit_error")
  flat <- c("incidence_(Intercept)" = 0)
  refuses(cure_model(~1), "no value for")
  refuses(cure_model(~1, coef = c(flat, shape = 1)), "no value for `scale`")
  refuses(cure_model(~1, coef = c(flat, shape = 1, scal = 1)), "Did you mean `scale`")
  refuses(cure_model(~1, coef = c(flat, shape = 0, scale = 1)), "outside its range")
  refuses(arm_model("com-poisson", extra = c(phi = -1)), "outside its range")
  refuses(arm_model("negbin", extra = c(phi = Inf)), "outside its range")
  refuses(cure_model(~1, dist = "cox", coef = flat), "only with data")
  refuses(cure_model(~1, dist = "spline", coef = flat), "`knots` must be given")
  refuses(predict(arm_model(extra = c(latency_z = 1)), two_arms, "hazard", times = 1), "latency_z")
  scaled <- cure_model(
    ~ 1 | 0 + scale(x), dist = "exp", coef = c("incidence_scale(x)" = 1, rate = 1)
  )
  refuses(predict(scaled, two_arms), "depends on all the rows")
})

test_that("no coefficient is passed over, and no column is taken as 0", {
  main <- c("incidence_(Intercept)" = 0, incidence_gb = 1, incidence_gc = 2, rate = 1)
  cure <- function(formula, extra, ...) {
    model <- cure_model(formula, dist = "exponential", coef = c(main, extra))
    predict(model, data.frame(...))$.estimate
  }
  crossed <- c(incidence_x = 1, "incidence_x:gb" = 1, "incidence_gc:x" = 1)
  expect_equal(cure(~ 1 | g * x, crossed, g = c("a", "b", "c"), x = 1), plogis(-c(1, 3, 4)))
  expect_equal(cure(~ 1 | g * x, crossed, g = "b", x = 1), plogis(-3))
  expect_refusal(cure(~ 1 | g * x, crossed[1:2], g = c("a", "b", "c"), x = 1), "gc:x")
  expect_refusal(cure(~ 1 | g * x, crossed[1], g = "b", x = 1), "gb:x")
  expect_refusal(cure(~ 1 | g, c(incidence_age = 3), g = "b"), "incidence_age")
  expect_refusal(cure(~ 1 | g + trt, c(incidence_trt = 1), g = "b", trt = "1"), "incidence_trt")
  expect_refusal(
    cure(~ 1 | g + o, c(incidence_o.L = 1), g = "b", o = ordered("u")), "all its levels"
  )
  centred <- c("incidence_I(x - mean(x))" = 1)
  expect_refusal(cure(~ 1 | g + I(x - mean(x)), centred, g = "b", x = 70), "all the rows")
})

test_that("a misspelt level doesn't pass as the reference", {
  model <- group_model(incidence_groupMedium = 1, incidence_groupPoor = 2)
  cure <- function(group, of = model) predict(of, data.frame(group = group))$.estimate
  for (slip in c("poor", "Poor ", "Por", "Poro", "POOR", "Medum", "Meduim")) {
    expect_refusal(cure(slip), "no coefficient. Did you mean")
    expect_refusal(cure(factor(slip)), "no coefficient. Did you mean")
    expect_refusal(cure(c("Medium", "Poor", slip)), "no coefficient. Did you mean")
  }
  expect_refusal(simulate(model, newdata = data.frame(group = "poor"), censoring = 0.9), "\"Poor\"")
  expect_equal(cure("Good"), plogis(-0.5))
  expect_equal(cure(factor("Door", c("Door", "Medium", "Poor"))), plogis(-0.5))
  pairs <- list(
    c("dose1", "dose2"), c("arm A", "arm B"), c("Stage I", "Stage II"), c("male", "female"),
    c("unexposed", "exposed"), c("HER2-", "HER2+"), c("Male", "Female"), c("I", "II")
  )
  for (pair in pairs) {
    own <- do.call(group_model, setNames(list(1), paste0("incidence_group", pair[2])))
    expect_equal(cure(pair[1], own), plogis(-0.5))
  }
})
