test_that("every type draws for every kind of fit", {
  d <- with_visits(known_data(200))
  set.seed(1)
  fits <- quietly(list(
    cure_fit(Surv(time, status) ~ x, d, dist = "cox"),
    cure_fit(Surv(time, status) ~ x, d, "none", "spline-normal"),
    cure_fit(Surv(left, right, type = "interval2") ~ arm, d, anc = list(shape = ~arm)),
    cure_fit(Surv(time / 3, time, status) ~ 1, d,
      bhazard = rep(0.01, 200), weights = rep(1.5, 200), dist = "piecewise-constant"
    ),
    cure_fit(Surv(time, status) ~ x | 1 | arm, d,
      family = "poisson", method = "sem", control = cure_control(sem_iter = 60)
    ),
    cure_fit(Surv(time, status) ~ x + (1 | g) | 1, transform(d, g = rep(1:20, 10)),
      fixed = c(sd_latency = 0.5)
    )
  ))
  for (fit in fits) {
    types <- setdiff(names(plot_arguments), if (!"sd_latency" %in% names(coef(fit))) "ranef")
    if (length(fit$variables) == 0) types <- setdiff(types, c("hazard_ratio", "terms"))
    for (type in types) {
      table <- list(ratetable = flat_table, rmap = list(age = 60))[startsWith(type, "all_cause")]
      if (type == "hazard_ratio" && identical(fit$variables, "x")) table$by <- list(x = 0:1)
      expect_draws(suppressWarnings(
        do.call(plot, c(list(fit, type), table)), classes = "curefit_warning_background"
      ))
    }
  }
  expect_refusal(plot(fits[[1]], "ranef"), "no random intercepts")
  expect_equal(ggplot2::autoplot(fits[[1]], "cure")$data, plot(fits[[1]], "cure")$data)
})

test_that("a group's curves and bands are those of its members together", {
  skip_if_not_installed("numDeriv")
  d <- known_data(200)
  # So many people that the bands are Wald's.
  d$w <- 20 * rep(1:4, 50)
  fit <- cure_fit(Surv(time, status) ~ x, d, weights = w)
  own <- d[d$arm == "b", ]
  average <- function(f, ...) weighted.mean(f(..., x = own$x), own$w)
  on_scale <- list(
    survival = function(b, t) qlogis(average(known_survival, t = t, b = b)),
    hazard = function(b, t) {
      log(average(known_density, t = t, b = b) / average(known_survival, t = t, b = b))
    },
    cure_given_survival = function(b, t) {
      qlogis(average(known_cure, b = b) / average(known_survival, t = t, b = b))
    },
    cure = function(b, t) qlogis(average(known_cure, b = b))
  )
  for (type in names(on_scale)) {
    table <- plot(fit, type, by = "arm", level = 0.9)$data
    table <- table[table$group == "b", ]
    row <- table[min(30, nrow(table)), ]
    slope <- numDeriv::grad(on_scale[[type]], coef(fit), t = row$time)
    margin <- qnorm(0.95) * sqrt(drop(slope %*% vcov(fit) %*% slope))
    back <- if (type == "hazard") exp else plogis
    expected <- back(on_scale[[type]](coef(fit), row$time) + c(0, -1, 1) * margin)
    expect_equal(row$estimate, expected[1])
    # A group's hazard takes its band from the last thousandth of the time.
    expect_equal(c(row$lower, row$upper), expected[-1], tolerance = 1e-4)
  }
})

test_that("a large group's representatives give its curve", {
  d <- known_data(5000)
  curve <- plot(cure_fit(Surv(time, status) ~ x, d, fixed = known), by = ~1)$data
  expected <- vapply(curve$time, function(t) mean(known_survival(t, d$x)), 1)
  expect_lt(max(abs(curve$estimate - expected)), 1e-3)
})

test_that("the observed curves are survfit's, with weights and ties", {
  d <- known_data(120)
  d$time <- ceiling(d$time * 5) / 5
  d$w <- rep(1:3, 40)
  fit <- cure_fit(Surv(time, status) ~ arm, d, weights = w)
  reference <- function(...) {
    summary(survival::survfit(Surv(time, status) ~ 1, d[d$arm == "a", ], weights = w, ...))
  }
  path <- subset(own_layer(plot(fit), "GeomPath"), group == "a")
  lowest <- vapply(reference()$time, function(t) min(path$estimate[path$time <= t]), 1)
  expect_equal(lowest, reference()$surv)
  points <- subset(own_layer(plot(fit, "log_odds"), "GeomPoint"), group == "a")
  expect_equal(points$estimate, qlogis(reference(stype = 2, ctype = 1)$surv))
})

test_that("Turnbull's estimate is the isotonic regression for current status data", {
  d <- known_data(60)
  visit <- sort(runif(60, 0, 4))
  seen <- d$event <= visit
  falls <- turnbull(data.frame(
    left = ifelse(seen, 0, visit), right = ifelse(seen, visit, Inf), weight = 1
  ))
  expected <- 1 - isoreg(visit, as.double(seen))$yf
  found <- c(1, falls$survival)[findInterval(visit, falls$to) + 1]
  expect_lt(max(abs(found - expected)), 1e-3)
})

test_that("Turnbull's estimate is Kaplan-Meier's for exact times, rounded or not", {
  for (n in c(50, 3000)) {
    d <- known_data(n)
    falls <- turnbull(data.frame(left = d$time, right = ifelse(d$status, d$time, Inf), weight = 1))
    km <- summary(survival::survfit(Surv(time, status) ~ 1, d), times = falls$to)
    expect_lt(max(abs(falls$survival - km$surv)), if (n == 50) 1e-4 else 0.01)
  }
})

test_that("with late entry or a background hazard, both curves find the population's survival", {
  d <- known_data(20000)
  d$entry <- runif(nrow(d), 0.3, 3)
  other <- rexp(nrow(d), 0.2)
  d$exit <- pmin(d$time, other)
  d$died <- d$status == 1 | other < d$time
  fits <- list(
    cure_fit(Surv(entry, time, status) ~ x, d[d$time > d$entry, ], fixed = known),
    cure_fit(Surv(exit, died) ~ x, d, bhazard = rep(0.2, 20000), fixed = known)
  )
  for (fit in fits) {
    drawn <- plot(fit, by = ~1)
    for (curve in list(drawn$data, own_layer(drawn, "GeomPath"))) {
      row <- curve[which.min(abs(curve$time - 4)), ]
      expect_lt(abs(row$estimate - mean(known_survival(row$time, d$x))), 0.025)
    }
  }
})

test_that("groups are chosen by what matters, or as the user asks", {
  d <- known_data(300)
  d$site <- c(NA, rep_len(c("p", "q"), 299))
  fit <- cure_fit(Surv(time, status) ~ arm + x, d, subset = -2)
  thirds <- subject_groups(fit, NULL)
  expect_equal(thirds$title, "x")
  expect_equal(tabulate(thirds$label), c(100, 100, 99))
  expect_equal(levels(plot(fit, by = ~ arm + I(x > 0))$data$group)[1:2], c("a, FALSE", "a, TRUE"))
  expect_equal(tabulate(subject_groups(fit, "site")$label), c(149, 149, 1))
  expect_draws(plot(fit, by = "site"))
  expect_draws(plot(fit, "residuals", by = "x", residual = "quantile"))
})

test_that("newdata and times set the curves, which are marked past follow-up", {
  d <- known_data(100)
  fit <- cure_fit(Surv(time, status) ~ x, d, fixed = known)
  curves <- plot(fit, newdata = data.frame(x = c(1, -1)), times = c(1, 30))$data
  expect_equal(levels(curves$group), c("x = 1", "x = -1"))
  expect_equal(range(curves$time), c(1, 30))
  expect_equal(curves$estimate, known_survival(curves$time, c(1, -1)[curves$group]))
  expect_equal(min(curves$time[curves$extrapolated]), max(d$time))
  expect_equal(max(curves$time[!curves$extrapolated]), max(d$time))
  along <- plot(fit, "cure", newdata = data.frame(x = -5:5))
  expect_equal(along$data$estimate, known_cure(-5:5))
  expect_draws(plot(fit, times = c(20, 30)))
})

test_that("the QQ plot carries the p-value of the residuals, and repeats weighted rows", {
  d <- known_data(80)
  fit <- cure_fit(Surv(time, status) ~ x, d)
  values <- withr::with_seed(3, residuals(fit))
  drawn <- withr::with_seed(3, plot(fit, "qq"))
  expect_equal(drawn$data$residual, unname(sort(values)))
  expect_match(drawn$labels$subtitle, sprintf("p = %.3f", ks.test(values, pnorm)$p.value))
  expect_equal(nrow(plot(update(fit, weights = rep(2, 80)), "qq")$data), 160)
  expect_null(plot(update(fit, weights = rep(0.5, 80)), "qq")$labels$subtitle)
})

test_that("the trace shows the free coefficients, and a chain's burn-in", {
  set.seed(1)
  fit <- cure_fit(Surv(time, status) ~ 1, known_data(100),
    method = "sem", fixed = c(shape = 1), control = cure_control(sem_iter = 30, sem_burnin = 12)
  )
  drawn <- plot(fit, "trace")
  expect_equal(levels(drawn$data$term), c("incidence_(Intercept)", "scale", "Log-likelihood"))
  expect_equal(range(drawn$data$iteration), c(0, 30))
  expect_equal(unique(ggplot2::layer_data(drawn, 1)$xmax), 12)
  expect_equal(nlevels(plot(fit, "trace", parm = "scale")$data$term), 2)
})

test_that("bad arguments are refused", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(60))
  refused <- function(message, ...) expect_error(plot(fit, ...), message, class = "curefit_error")
  refused("Did you mean", "survivl")
  refused("no argument", colour = "red")
  refused("no meaning", "qq", times = 3)
  refused("together", by = "arm", newdata = data.frame(x = 1))
  refused("Did you mean `arm`", by = "arms")
  refused("one-sided", by = 3)
  refused("60 groups", by = ~ factor(x))
  refused("one value for each", by = ~ mean(x))
  refused("missing values in row 2", newdata = data.frame(x = c(1, NA)))
  refused("20 groups", newdata = data.frame(x = 1:20))
  refused("`times` must", times = c(0, Inf))
  refused("`level` must", level = 95)
  refused("one variable", "residuals", by = ~ x + arm)
})

test_that("the cure plot takes 50 levels", {
  d <- transform(known_data(2500), site = gl(50, 1, 2500), other = gl(51, 1, 2500))
  fit <- quietly(cure_fit(Surv(time, status) ~ 1 | site, d))
  expected <- predict(fit, data.frame(site = 1:50))$.estimate
  expect_equal(plot(fit, "cure")$data$estimate, expected)
  expect_equal(plot(fit, "cure", by = "site")$data$estimate, expected)
  expect_draws(plot(fit, "cure"))
  expect_refusal(plot(fit, "cure", by = "other"), "51 groups, and this plot can show 50")
})

test_that("the QQ plot takes deviance residuals, and doesn't test them", {
  fit <- cure_fit(Surv(time, status) ~ x, known_data(80))
  drawn <- plot(fit, "qq", residual = "deviance")
  expect_equal(drawn$data$residual, unname(sort(residuals(fit, "deviance"))))
  expect_null(drawn$labels$subtitle)
  expect_refusal(plot(fit, "qq", residual = "coxsnell"), "quantile")
})

test_that("a few members stand for a large group, whatever the order and weights of its rows", {
  data <- transform(known_data(6000), x = x + 2 * (arm == "b"), count = c(1, 3))
  fit <- cure_fit(Surv(time, status) ~ x, data, weights = count)
  few <- group_members(fit, factor(rep(1, 6000)), most = 50)[[1]]
  expect_lte(few$design$rows, 50)
  expect_near(
    weighted.mean(predict_design(fit, few$design, "survival", 1)$estimate, few$weights),
    weighted.mean(predict(fit, data, "survival", 1, interval = "wald")$.estimate, data$count), 0.01
  )
})
