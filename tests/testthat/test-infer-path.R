wide_data <- function(n = 120, p = 150, seed = 1) {
  data <- known_data(n, seed)
  data$m <- cbind(data$x, matrix(rnorm(n * (p - 1), 3, 2), n))
  data
}

# The greatest miss of the optimality conditions, from the log-likelihood's `slopes`.
optimality_gap <- function(slopes, b, spread, lambda, alpha, w, n) {
  slopes <- slopes / (n * spread) - lambda * w * (1 - alpha) * b * spread
  bound <- lambda * w * alpha
  max(ifelse(b == 0, pmax(abs(slopes) - bound, 0), abs(slopes - bound * sign(b))))
}

spread_of <- function(x) sqrt(colMeans(scale(x, scale = FALSE)^2))

test_that("each point of a wide path meets the optimality conditions, in plain R", {
  data <- wide_data()
  slopes <- function(b) {
    chance <- plogis(b[[1]] + drop(data$m %*% b[2:151]))
    log_time <- log(data$time / b[["scale"]])
    cumhaz <- exp(b[["shape"]] * log_time + drop(data$m %*% b[152:301]))
    uncured <- ifelse(data$status == 1, 1, plogis(qlogis(chance) - cumhaz))
    latency <- data$status - uncured * cumhaz
    c(crossprod(cbind(1, data$m), uncured - chance), crossprod(data$m, latency),
      sum(data$status + b[["shape"]] * log_time * latency), -sum(latency))
  }
  spread <- c(1, rep(spread_of(data$m), 2), 1, 1)
  w <- c(0, 0, rep(2, 149), rep(1, 150), 0, 0)
  for (alpha in c(1, 0.4, 0)) {
    path <- cure_path(Surv(time, status) ~ m, data,
      alpha = alpha, penalty_factor = c(incidence = 2, incidence_m1 = 0), folds = 0
    )
    expect_gt(length(path$lambda), 60)
    between <- sqrt(path$lambda[20] * path$lambda[21])
    for (lambda in c(path$lambda[1:60], between)) {
      b <- coef(path, lambda)
      expect_lt(optimality_gap(slopes(b), b, spread, lambda, alpha, w, 120), 2e-5)
    }
    if (alpha > 0) expect_identical(path$df[1:2] > 4, c(FALSE, TRUE))
  }
})

test_that("so it does in other families and baselines", {
  for (choice in Filter(function(own) own$family != "ew-poisson", some_choices(12, seed = 4))) {
    if (choice$effect == "aft" && grepl("piecewise", choice$dist)) next
    data <- choice_data(choice, 200)
    own <- c(choice_arguments(choice), list(data = data, lambda = 0.02, folds = 0))
    # Two free intercepts would leave a ridge.
    if (choice$destructive) own$fixed <- c("activation_(Intercept)" = 1)
    b <- coef(quietly(do.call(cure_path, own)), 0.02)
    # With a spline for the odds, a geometric model has no cure fraction to find.
    if (choice$family == "geometric" && choice$dist == "spline-odds") next
    shrunk <- intersect(c("incidence_z", "activation_w", "latency_x"), names(b))
    loglik <- function(own) sum(plain_logliks(choice, replace(b, shrunk, own), data))
    slopes <- numDeriv::grad(loglik, b[shrunk], method.args = list(d = 0.01, eps = 0.01))
    spread <- spread_of(as.matrix(data[sub(".*_", "", shrunk)]))
    expect_lt(optimality_gap(slopes, b[shrunk], spread, 0.02, 1, 1, 200), 1e-4)
  }
})

test_that("with no cure and a Cox baseline it is glmnet's", {
  skip_if_not_installed("glmnet")
  data <- transform(wide_data(200, 30), time = ceiling(20 * time), n = rep(1:2, 100))
  for (alpha in c(1, 0.5)) {
    path <- cure_path(Surv(time, status) ~ m, data, "none", "cox",
      weights = n, alpha = alpha, lambda = c(0.1, 0.03, 0.005), folds = 0,
      control = list(ties = "breslow")
    )
    # glmnet lets those who are censored at an event's time stay in its risk set, as Breslow does.
    breslow <- if ("cox.ties" %in% names(formals(glmnet::glmnet))) list(cox.ties = "breslow")
    peer <- suppressWarnings(do.call(glmnet::glmnet, c(breslow, list(
      data$m, Surv(data$time, data$status), "cox", data$n,
      alpha = alpha, lambda = path$lambda, thresh = 1e-14
    ))))
    expect_near(c(path$coefficients), c(as.matrix(coef(peer))), 2e-5)
  }
})

test_that("cross-validation is the likelihood of those left out, whoever runs it", {
  data <- wide_data(150, 3)
  data$fold <- rep_len(1:3, 150)
  lambda <- c(0.2, 0.05, 0.01)
  path <- cure_path(Surv(time, status) ~ x, data, lambda = lambda, folds = data$fold)
  left_out <- sapply(1:3, function(k) {
    own <- cure_path(Surv(time, status) ~ x, data, subset = fold != k, lambda = lambda, folds = 0)
    -2 * apply(own$coefficients, 2, known_loglik, data[data$fold == k, ]) / 50
  })
  expect_equal(path$cv$deviance, rowMeans(left_out), tolerance = 1e-5)
  of_log_time <- t(left_out) - 2 * c(rowsum(data$status * log(data$time), data$fold)) / 50
  expect_equal(path$cv$se, apply(of_log_time, 2, sd) / sqrt(3), tolerance = 1e-4)
  expect_identical(coef(path), coef(path, lambda[which.min(rowMeans(left_out))]))
  expect_equal(
    predict(path, data.frame(x = 1), "survival", 2, lambda = "1se")$.estimate,
    known_survival(2, 1, coef(path, "1se")), ignore_attr = TRUE
  )
  data$centre <- rep(1:30, 5)
  run <- function() {
    cure_path(Surv(time, status) ~ m, data, dist = "cox", cluster = centre, folds = 3, seed = 1)
  }
  path <- run()
  expect_identical(path$folds, rep(path$folds[1:30], 5))
  previous <- future::plan("multisession", workers = 2)
  withr::defer(future::plan(previous))
  expect_identical(run()$cv, path$cv)
})

test_that("it prints, tidies and plots, with no standard errors", {
  data <- wide_data(100, 20)
  path <- cure_path(
    Surv(time, status) ~ m + arm, data, lambda = 0.2 * 0.8^(0:12), folds = 4, seed = 1
  )
  expect_match(printed(path), "42 penalised coefficients.*min.*1se.*bic")
  table <- broom::tidy(path, "min")
  expect_named(table[1:5], c("component", "term", "step", "estimate", "lambda"))
  expect_true(all(is.na(table$std.error)))
  expect_identical(table$estimate, unname(coef(path)[coef(path) != 0]))
  for (type in c("cv", "coefficients", "bic")) expect_draws(plot(path, type))
  expect_refusal(confint(path), "no valid standard errors")
  plain <- update(path, folds = 0)
  expect_refusal(coef(plain, "min"), "needs cross-validation")
  expect_identical(coef(plain), coef(path, "bic"))
})

test_that("bad arguments are refused by name", {
  data <- wide_data(60, 1200)
  refused <- function(pattern, ...) {
    expect_refusal(cure_path(Surv(time, status) ~ x, data, ...), pattern)
  }
  refused("`alpha`", alpha = 2)
  refused("`lambda`", lambda = -1)
  refused("`latency_z`", penalty_factor = c(latency_z = 0))
  refused("No coefficient has a penalty", penalty_factor = c(0, 0))
  refused("`folds`", folds = 1)
  refused("no `prior`", prior = shape ~ normal(1, 1))
  refused("starts with each penalised slope at 0", start = c(latency_x = 0.5))
  refused("corners", dist = "piecewise-linear", effect = "aft")
  refused("splits a cluster", cluster = rep(1:30, 2), folds = rep(1:2, each = 30))
  expect_refusal(cure_fit(Surv(time, status) ~ m, data), "`cure_path\\(\\)`")
})

test_that("the choices of lambda don't depend on the unit of time", {
  data <- transform(wide_data(150, 8), centre = rep(1:30, 5))
  paths <- lapply(c(1, 365), function(unit) {
    cure_path(Surv(unit * time, status) ~ m, data, cluster = centre, folds = 5, seed = 1)
  })
  expect_equal(paths[[1]]$cv$se, paths[[2]]$cv$se, tolerance = 1e-3)
  expect_equal(paths[[1]]$chosen, paths[[2]]$chosen, tolerance = 1e-5)
})

test_that("it says when cross-validation has no result", {
  # Only one event is in the last piece, so the fold that lacks it has no hazard there.
  data <- wide_data(150, 2)
  knots <- c(0, mean(tail(sort(data$time[data$status == 1]), 2)), max(data$time))
  arguments <- list(
    Surv(time, status) ~ x, data, "none", "piecewise-constant", knots = knots, folds = 3, seed = 1
  )
  expect_warning(path <- do.call(cure_path, arguments), class = "curefit_warning_folds")
  expect_refusal(coef(path), "no result for 100 of the 100")
})

test_that("an update keeps the data and the settings that the path had", {
  made <- function(own, alpha) {
    cure_path(Surv(time, status) ~ m, own, alpha = alpha, lambda = c(0.1, 0.05), folds = 0)
  }
  data <- wide_data(60, 70)
  data$m[3, 1] <- NA
  path <- update(made(data, 0.5), folds = 3, seed = 1)
  expect_identical(path$coefficients, made(data, 0.5)$coefficients)
  expect_identical(update(path, folds = path$folds)$cv, path$cv)
  expect_identical(update(path, alpha = NULL)$coefficients, made(data, 1)$coefficients)
  expect_identical(nobs(update(path, subset = arm == "a")), sum(data$arm[-3] == "a") + 0)
  expect_refusal(update(path, alfa = 1), "`alfa`")
})

test_that("a matrix's named columns may come in any order", {
  data <- wide_data(100, 3)
  colnames(data$m) <- c("a", "b", "c")
  path <- cure_path(Surv(time, status) ~ m, data, lambda = 0.01, folds = 0)
  b <- coef(path, 0.01)
  new <- data.frame(m = I(data$m[1:4, 3:1]))
  cure <- plogis(-b[[1]] - drop(data$m[1:4, ] %*% b[2:4]))
  expect_equal(predict(path, new, lambda = 0.01)$.estimate, cure, ignore_attr = TRUE)
  colnames(new$m)[2] <- "d"
  expect_refusal(predict(path, new, lambda = 0.01), "lacks `b`")
  new$m <- new$m[, 1:2]
  expect_refusal(predict(path, new, lambda = 0.01), "has 2 columns")
  expect_equal(fitted(path)[1:4], predict(path, data[1:4, ])$.estimate, ignore_attr = TRUE)
  held <- cure_fit(Surv(time, status) ~ m, data, fixed = b)
  expect_equal(fitted(held)[1:4], cure, ignore_attr = TRUE)
})

test_that("an update doesn't move factors to other terms, or folds to other rows", {
  data <- known_data(100)
  data$time[which(data$status == 1)[1]] <- 0
  path <- cure_path(Surv(time, status) ~ x + arm | 1, data, dist = "exponential",
    penalty_factor = c(1, 0), folds = rep(1:2, each = 50), lambda = c(5, 0.01)
  )
  expect_true(all(is.finite(path$cv$se)))
  expect_identical(coef(update(path, . ~ arm + x | 1), 5)[["latency_x"]], 0)
  expect_refusal(update(path, data = data[100:1, ]), "Give `folds` again")
})

test_that("a path leaves a start at which nobody is cured, and ends at the plain fit", {
  withr::local_seed(1)
  z <- rnorm(400)
  event <- ifelse(runif(400) < plogis(1.5 + 2 * z), rweibull(400, 1, 2), Inf)
  limit <- runif(400, 1, 3)
  data <- data.frame(time = pmin(event, limit), status = +(event <= limit), z, x = rnorm(400))
  formula <- Surv(time, status) ~ x | z
  path <- expect_silent(cure_path(formula, data, dist = "lognormal", folds = 5))
  fit <- cure_fit(formula, data, dist = "lognormal")
  expect_near(coef(path, min(path$lambda)), coef(fit), 0.01)
  expect_gt(coef(path)[["incidence_z"]], 1)
  # No solution may do better at another's lambda than that one's own.
  spreads <- sapply(data[c("z", "x")], function(x) sqrt(mean((x - mean(x))^2)))
  sizes <- colSums(abs(path$coefficients[c("incidence_z", "latency_x"), ]) * spreads)
  objectives <- path$loglik - 400 * outer(sizes, path$lambda)
  expect_lt(max(apply(objectives, 2, max) - diag(objectives)), 2e-3)
  alone <- cure_path(formula, data, dist = "lognormal", lambda = 1e-6, folds = 0)
  expect_near(coef(alone, 1e-6), coef(fit), 0.01)
})

test_that("a path on which nobody is cured says that its selection means nothing", {
  data <- withr::with_seed(1, data.frame(time = rexp(300), status = 1, x = rnorm(300)))
  expect_warning(
    path <- cure_path(Surv(time, status) ~ x, data, folds = 0), "means nothing",
    class = "curefit_warning_unidentified"
  )
  expect_match(printed(path), "means nothing")
})

test_that("a sparse matrix gives the path of the dense one", {
  skip_if_not_installed("Matrix")
  data <- breast
  data$x <- withr::with_seed(1, matrix(rbinom(686 * 8, 1, 0.1), 686))
  sparse <- Matrix::Matrix(data$x, sparse = TRUE)
  dense <- cure_path(Surv(recyrs, censrec) ~ x, data, lambda = 0.003, folds = 0)
  outside <- cure_path(Surv(recyrs, censrec) ~ sparse, breast, lambda = 0.003, folds = 0)
  expect_equal(outside$coefficients, dense$coefficients, ignore_attr = TRUE)
  expected <- predict(dense, data[1:3, ], lambda = 0.003)$.estimate
  expect_equal(predict(outside, list(sparse = sparse[1:3, ]), lambda = 0.003)$.estimate, expected)
  data$x <- sparse
  expect_equal(update(dense, data = data)$coefficients, dense$coefficients)
  expect_equal(predict(dense, data, lambda = 0.003)$.estimate[1:3], expected)
  huge <- Matrix::sparseMatrix(1, 1, x = 1, dims = c(686, 1e6))
  expect_refusal(cure_path(Surv(recyrs, censrec) ~ huge, breast), "686,000,000 cells")
})

test_that("`penalty_factor` can name a whole factor, in every part or in one", {
  data <- transform(breast, x = sin(1:686))
  factors <- function(...) {
    path <- cure_path(Surv(recyrs, censrec) ~ group + x, data,
      penalty_factor = c(...), lambda = 10, folds = 0
    )
    names(which(coef(path, 10)[c(2:4, 5:7)] != 0))
  }
  levels <- c("groupMedium", "groupPoor")
  expect_identical(factors(group = 0), c(paste0("incidence_", levels), paste0("latency_", levels)))
  expect_identical(factors(latency_group = 0), paste0("latency_", levels))
  expect_identical(factors(latency_group = 0, latency_groupPoor = 1), "latency_groupMedium")
})
