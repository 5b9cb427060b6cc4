test_that("random intercepts give the reference's values", {
  check <- function(fit, loglik, sd, se) {
    expect_near(fit$loglik, loglik, 1e-3)
    expect_near(tail(cbind(coef(fit), sqrt(diag(vcov(fit)))), 1), c(sd, se), 0.02 * se)
    expect_equal(fit$status, "converged")
  }
  eyes <- survival::retinopathy
  check(cure_fit(Surv(futime, status) ~ trt + (1 | id) | trt, eyes), -825.09857, 1.44950, 0.31925)
  check(cure_fit(Surv(futime, status) ~ trt | trt + (1 | id), eyes), -827.92653, 2.02987, 0.90748)
  smoking <- shared_data("smoking")
  fit <- cure_fit(Surv(left, right, type = "interval2") ~ SI + (1 | zip) | SI + sexF, smoking)
  check(fit, -201.52112, 0.40308, 0.64016)
  edge <- update(fit, . ~ SI | . + (1 | zip))
  expect_near(edge$loglik, -201.59299, 1e-3)
  expect_identical(list(edge$status, coef(edge)[["sd_incidence"]]), list("boundary", 0))
  expect_equal(anova(update(fit, . ~ SI | .), edge)$p.value[2], 1)
  expect_equal(ranef(edge)$estimate, numeric(51))
})

centres <- centre_data()
both <- cure_fit(Surv(time, status) ~ x + (1 | g) | z + (1 | g), centres)
frail <- update(both, . ~ . | z)

test_that("two effects give plain R's double integral, and enough nodes", {
  expect_equal(tail(names(coef(both)), 3), c("sd_incidence", "sd_latency", "cor"))
  expect_equal(both$status, "converged")
  expect_near(both$loglik, grid_loglik(coef(both), centres), 1e-3)
  doubled <- update(both, control = list(nodes = 2 * both$quadrature$nodes), start = coef(both))
  expect_near(doubled$loglik, both$loglik, 1e-3)
  expect_near(coef(doubled), coef(both), 0.01 * sqrt(diag(vcov(both))))
  expect_near(
    logLik(both, centres[centres$g < 9, ]), grid_loglik(coef(both), centres[centres$g < 9, ]), 1e-3
  )
  late <- subset(transform(centres, entry = 0.3 * z), time > entry)
  fit <- update(both, Surv(entry, time, status) ~ ., data = late, fixed = centre_coefficients)
  expect_near(fit$loglik, grid_loglik(centre_coefficients, late), 1e-3)
})

test_that("the information and the robust variance are those of plain R's likelihood", {
  skip_if_not_installed("numDeriv")
  few <- centres[centres$g <= 12, ]
  fit <- update(frail, data = few)
  rows <- split(few, few$g)
  each <- function(b) vapply(rows, grid_loglik, 1, b = b, grid = effect_grid(b, 0.2))
  hessian <- numDeriv::hessian(
    function(b) sum(each(b)), coef(fit), method.args = list(r = 2, d = 0.01)
  )
  expect_equal(unname(vcov(fit)), solve(-hessian), tolerance = 2e-3)
  scores <- numDeriv::jacobian(each, coef(fit), method.args = list(r = 2))
  expect_equal(vcov(fit, "robust"), crossprod(scores %*% vcov(fit)), tolerance = 2e-3)
  expect_equal(vcov(quietly(update(fit, cluster = g))), vcov(fit, "robust"), tolerance = 1e-3)
})

test_that("every family and baseline takes them, along paths too", {
  paths <- planned_paths(16)
  grid <- list(z = seq(-6, 6, 0.5))
  for (choice in path_choices(12, 2)) {
    has_latency <- choice$family %in% c("none", "ew-poisson", "com-poisson") ||
      choice$link != "log"
    if (has_latency && choice$effect == "aft" && startsWith(choice$dist, "piece")) next
    b <- plain_coefficients(choice)
    data <- simulate(choice_model(choice), 1, 1, paths, \(n) runif(n, 0.5, 4), id = id)[[1]]
    ends <- data[!duplicated(data$id, fromLast = TRUE), ]
    logs <- vapply(grid$z, function(z) {
      shift <- 0.4 * z * c(!has_latency, has_latency)
      curves <- lapply(split(paths, paths$id), path_survival, choice = choice, b = b, shift = shift)
      c(rowsum(log(pmax(unlist(Map(plain_term, curves, ends$time, ends$status)), 0)), ends$g))
    }, numeric(2))
    formula <- choice_arguments(choice, "Surv(entry, time, status)")$formula
    sides <- split_at_bars(formula[[3]])
    sides[[2 - has_latency]] <- call("+", sides[[2 - has_latency]], quote((1 | g)))
    formula[[3]] <- join_with_bars(sides)
    spread <- setNames(0.4, if (has_latency) "sd_latency" else "sd_incidence")
    fit <- choice_fit(choice, data, formula = formula, id = quote(id), fixed = c(b, spread))
    expect_near(fit$loglik, sum(log(exp(logs) %*% (0.5 * dnorm(grid$z)))), 1e-3, toString(choice))
  }
})

test_that("predictions average over the effects, and allow for what survival says of them", {
  row <- data.frame(x = 0.5, z = 1)
  plain <- function(b) {
    grid <- effect_grid(b, 0.25)
    mean <- function(what, t) {
      vapply(t, \(t) sum(grid$weight * grid_curves(b, row, grid, t)[[what]]), 1)
    }
    s <- function(t) mean("survival", t)
    cure <- mean("cure", 1)
    c(
      cure, s(2), mean("density", 2) / s(2), cure / s(2), (s(2) - cure) / (1 - cure),
      mean("density", 2) / (s(2) - cure), 1 - s(2) / s(1), s(2) / s(0.5), cure / s(0.5),
      integrate(s, 0, 3, rel.tol = 1e-9)$value,
      uniroot(\(t) s(t) - 0.7, c(0.01, 9), tol = 1e-11)$root
    )
  }
  for (fit in list(both, frail)) {
    ask <- function(...) tail(predict(fit, row, ..., interval = "wald")[c(".estimate", ".se")], 1)
    found <- rbind(
      ask("cure"), ask("survival", 2), ask("hazard", 2), ask("cure_given_survival", 2),
      ask("uncured_survival", 2), ask("uncured_hazard", 2), ask("transition", 1:2),
      ask("survival", 1.5, given = 0.5), ask("cure", given = 0.5), ask("rmst", 3),
      ask("quantile", p = 0.3)
    )
    expect_near(found$.estimate, plain(coef(fit)), 1e-5)
    expect_near(found$.se / numerical_se(fit, plain), rep(1, 11), 2e-3)
    expect_equal(
      predict(fit, row, "survival", c(0, Inf), interval = "wald")$.estimate,
      c(1, found$.estimate[1])
    )
  }
  model <- cure_model(
    ~ 1 + (1 | g), "none", "lognormal", coef = c(meanlog = 0, sdlog = 0.3, sd_latency = 1.2)
  )
  spread <- sqrt(0.3^2 + 1.2^2)
  expect_near(
    predict(model, NULL, "survival", c(0.1, 9))$.estimate, plnorm(c(0.1, 9), 0, spread, FALSE), 1e-6
  )
  expect_near(predict(model, NULL, "rmst", Inf)$.estimate, exp(spread^2 / 2), 1e-4)
})

test_that("ranef() gives each group's mode and curvature, and predicts for it", {
  b <- coef(both)
  sds <- b[c("sd_incidence", "sd_latency")]
  covariance <- outer(sds, sds) * matrix(c(1, b[["cor"]], b[["cor"]], 1), 2)
  as_grid <- function(u) list(incidence = u[1], latency = u[2])
  depth <- function(u) {
    0.5 * sum(u * solve(covariance, u)) - grid_logliks(b, centres[centres$g == 7, ], as_grid(u))
  }
  peak <- optim(c(0, 0), depth, method = "BFGS", hessian = TRUE, control = list(reltol = 1e-14))
  found <- ranef(both)[ranef(both)$group == "7", ]
  expect_equal(found$part, c("incidence", "latency"))
  expect_near(c(found$estimate, found$sd), c(peak$par, sqrt(diag(solve(peak$hessian)))), 1e-4)

  rows <- data.frame(x = 1, z = 0, g = c(7, NA))
  own <- predict(both, rows, "survival", 2, re.form = NULL)
  expect_equal(
    own$.estimate, c(grid_curves(b, rows[1, ], as_grid(peak$par), 2)$survival, NA), tolerance = 1e-4
  )
  # At known coefficients the error is the mode's own; and it is never less.
  logit <- function(fit) {
    with(predict(fit, rows[1, ], re.form = NULL), .se / .estimate / (1 - .estimate))
  }
  expect_near(logit(update(both, fixed = b)), found$sd[1], 1e-4)
  expect_gt(logit(both), found$sd[1])
  expect_equal(predict(both, rows, "survival", 2, re.form = ~ (1 | g)), own)
  first <- which(centres$g == 7)[1]
  expect_equal(
    predict(both, re.form = NULL)$.estimate[first],
    predict(both, centres[first, ], re.form = NULL)$.estimate
  )
  mixed <- transform(rows[c(1, 1), ], g = c(99, rows$g[1]))
  expect_message(scored <- predict(both, mixed, re.form = NULL), "not seen `g` \"99\"")
  expect_equal(limits_of(scored[1, ]), limits_of(predict(both, mixed[1, ])))
  expect_equal(limits_of(scored[2, ]), limits_of(predict(both, mixed[2, ], re.form = NULL)))
  expect_refusal(predict(both, rows[1:2], re.form = NULL), "no column `g`")
  expect_refusal(ranef(update(both, . ~ x | z)), "no random intercepts")
  expect_draws(plot(both, "ranef"))
})

test_that("anova() tests a standard deviation on its edge, and the profile is plain R's", {
  none <- update(both, . ~ x | z)
  test <- anova(none, frail, both)
  tail <- function(k, df) pchisq(test$statistic[k], df, lower.tail = FALSE)
  expect_equal(test$p.value[-1], c(tail(2, 1) / 2, (tail(3, 1) + tail(3, 2)) / 2))
  expect_true(all(test$on_edge[-1]))
  expect_near(
    anova(update(frail, fixed = c(sd_latency = 0)), frail)$p.value[2], test$p.value[2], 1e-8
  )
  expect_refusal(anova(frail, update(both, . ~ x + z | .)), "not nested")
  for (limit in confint(frail, "sd_latency", method = "profile")) {
    held <- coef(update(frail, fixed = c(sd_latency = limit)))
    expect_near(2 * (frail$loglik - grid_loglik(held, centres)), qchisq(0.95, 1), 0.02)
  }
})

test_that("effects that are absent, or the same in both parts, end on an edge", {
  fits <- lapply(1:6, function(seed) {
    data <- centre_data(cure_model(~ x | z, coef = centre_coefficients[1:5]), 15, 12, seed)
    fit <- update(both, data = data)
    smaller <- list(update(fit, . ~ . | z), update(fit, . ~ x | .))
    expect_gt(fit$loglik, max(vapply(smaller, `[[`, 1, "loglik")) - 1e-3)
    fit
  })
  on_edge <- vapply(fits, function(fit) coef(fit)[["cor"]], 1) %in% -1:1
  expect_equal(vapply(fits, `[[`, "", "status"), ifelse(on_edge, "boundary", "converged"))
  expect_gt(sum(on_edge), 3)
})

test_that("weights are repeated rows, and threads, origins and order change nothing", {
  weighted <- update(frail, data = transform(centres, x = x + 2000, w = 1:2), weights = w)
  repeated <- update(frail, data = centres[rev(rep(1:360, rep(1:2, 180))), ])
  expect_near(weighted$loglik, repeated$loglik, 1e-3)
  expect_near(coef(weighted)[-5], coef(repeated)[-5], 1e-3)
  large <- centre_data(centre_model("incidence"), 150, 90)
  fits <- lapply(1:2, \(k) update(both, . ~ x | ., data = large, control = list(threads = k)))
  expect_identical(coef(fits[[1]]), coef(fits[[2]]))
  expect_near(coef(fits[[1]]), centre_coefficients[1:6], 3.5 * sqrt(diag(vcov(fits[[1]]))))
})

test_that("simulation draws the effects for whole groups, and a study knows their truth", {
  subjects <- data.frame(x = 0, z = 0, g = rep(1:3000, each = 2))
  cured <- matrix(simulate(centre_model(), 1, 1, subjects)[[1]]$cured, 2)
  grid <- effect_grid(centre_coefficients)
  chances <- grid_curves(centre_coefficients, subjects[1, ], grid, 1)$cure
  expected <- c(sum(grid$weight * chances), sum(grid$weight * chances^2))
  expect_near(c(mean(cured), mean(cured[1, ] & cured[2, ])), expected, 0.02)
  fits <- list(true = list(), plain = list(formula = ~ x + cluster(g) | z))
  study <- cure_study(centre_model("latency"), centres, 2, 0.6, fits, seed = 1, interval = "wald")
  expect_equal(study$fits$true$truth[1:6], centre_coefficients[c(1:5, 7)])
  expect_true(all(is.na(study$fits$plain$truth[1:5])))
  expect_true("g" %in% names(simulate(frail, seed = 1)[[1]]))
  expect_refusal(simulate(centre_model(), newdata = subjects[1:2]), "no column `g`")
  spread <- sqrt(diag(vcov(cure_boot(frail, 60, seed = 1))))
  expect_near(log(spread), log(sqrt(diag(vcov(frail, "robust")))), 0.5)
})
