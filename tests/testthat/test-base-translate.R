# A formula's value and slope in Rust, with their derivatives by `a` and `b`. It needn't be a curve.
translated <- function(expression, values, times, lower, is_survival = FALSE) {
  inputs <- list(
    t = list(op = "argument"), a = list(op = "parameter", value = 1),
    b = list(op = "parameter", value = 2)
  )
  parameter <- function(name) {
    list(name = name, start = 1, lower = lower, upper = Inf, search_bound = Inf)
  }
  definition <- list(
    steps = curefit:::translated_steps(expression, inputs, "cumhaz"),
    parameters = lapply(c("a", "b"), parameter), is_survival = is_survival
  )
  curefit:::custom_values(definition, values, times)
}

templates <- alist(
  x + y, x - y, x * y, x / y, x^y, x^2, x^-3, x^1.5, -x, 1 - x, 1 + x, exp(x), exp(-x), expm1(x),
  1 - exp(-x), log(x), log(x, 1 + b), log1p(x), log2(x), log10(x), sqrt(x), abs(x), sin(x), cos(x),
  tan(x), atan(x), sinh(x), cosh(x), tanh(x), gamma(abs(x) + 0.2), lgamma(x^2 + a), pmin(x, y),
  pmax(x, y), pnorm(x), pnorm(x, y, b, FALSE), pnorm(x, log.p = TRUE), plogis(x, scale = a),
  plogis(x, y, lower.tail = FALSE, log.p = TRUE), pgamma(x^2, a, b), x / (1 + x),
  pgamma(exp(x), scale = b, shape = a + 1, lower.tail = FALSE), ifelse(t > a, x, y),
  ifelse(x <= y & !(t >= 2) | t == 9, x, y), (t != 3) * x
)

random_formula <- function(depth) {
  if (depth == 0 || runif(1) < 0.1) {
    return(
      sample(list(quote(t), quote(t), quote(a), quote(b), 1, round(runif(1, -2, 3), 1)), 1)[[1]]
    )
  }
  parts <- list(x = random_formula(depth - 1), y = random_formula(depth - 1))
  do.call(substitute, list(sample(templates, 1)[[1]], parts))
}

# R can go on after dividing by 0, and has whole powers of negative numbers. Neither has
# derivatives.
is_degenerate <- function(x, values) {
  if (!is.call(x)) {
    return(FALSE)
  }
  value <- function(x) suppressWarnings(eval(x, values))
  is_power <- identical(x[[1]], quote(`^`)) && length(all.names(x[[3]])) > 1
  !is.finite(value(x)) || (is_power && !isTRUE(value(x[[2]]) > 0)) ||
    any(vapply(as.list(x)[-1], is_degenerate, NA, values))
}

test_that("random formulas have R's own values, and numDeriv's derivatives", {
  skip_if_not_installed("numDeriv")
  withr::local_seed(30)
  compared <- 0
  for (k in seq_len(if (Sys.getenv("CUREFIT_ALL_TESTS") == "true") 20000 else 1200)) {
    expression <- random_formula(sample(2:4, 1))
    is_survival <- k %% 2 == 0
    point <- runif(3, 0.3, 2.5)
    if (is_degenerate(expression, list(t = point[1], a = point[2], b = point[3]))) next
    plain <- function(x) {
      value <- suppressWarnings(eval(expression, list(t = x[1], a = x[2], b = x[3])))
      if (is_survival) -suppressWarnings(log(value)) else as.double(value)
    }
    # Two step sizes agree only where R's own values are smooth and have their digits.
    slopes <- lapply(c(1e-3, 1e-4), function(step) {
      tryCatch(numDeriv::grad(plain, point, method.args = list(d = step)), error = \(e) NA)
    })
    scale <- 1 + abs(plain(point)) + sum(abs(slopes[[1]]))
    if (!isTRUE(scale < 1e5 && max(abs(slopes[[1]] - slopes[[2]])) < 1e-8 * scale)) next
    found <- translated(
      expression, point[2:3], point[1], if (k %% 4 < 2) 1e-3 else -Inf, is_survival
    )
    errors <- c(found[[1]][1] - plain(point), c(found[[2]][1], found[[1]][2:3]) - slopes[[1]])
    if (slopes[[1]][1] > 1e-3) errors <- c(errors, exp(found[[3]][1]) - slopes[[1]][1])
    if (!isTRUE(max(abs(errors)) < 1e-6 * scale)) {
      fail(paste(k, deparse1(expression), toString(point)))
    }
    compared <- compared + 1
  }
  expect_gt(compared, 700)
})

test_that("formulas as papers print them keep their digits in both tails", {
  times <- 10^c(-30, -8, -1, 1, 2.5, 8)
  expect_tails <- function(survival, log_survival, log_density) {
    found <- translated(survival, c(2, 3), times, 1e-3, is_survival = TRUE)
    expect_near(found[[1]][, 1], -log_survival, 1e-11 * abs(log_survival) + 1e-300)
    expect_near(found[[3]][, 1] - found[[1]][, 1], log_density, 1e-11 * (1 + abs(log_density)))
    expect_true(all(is.finite(c(found[[1]], found[[3]]))))
  }
  expect_tails(
    quote(1 - pnorm((log(t) - a) / b)), plnorm(times, 2, 3, FALSE, TRUE), dlnorm(times, 2, 3, TRUE)
  )
  expect_tails(
    quote(1 - pgamma(t, a, b)), pgamma(times, 2, 3, lower.tail = FALSE, log.p = TRUE),
    dgamma(times, 2, 3, log = TRUE)
  )
  odds <- 2 * log(times / 3)
  for (survival in alist(1 - (t / b)^a / (1 + (t / b)^a), 1 - 1 / (1 + (b / t)^a))) {
    expect_tails(survival, plogis(-odds, log.p = TRUE), dlogis(odds, log = TRUE) + log(2 / times))
  }
  # The greater of two exponential times.
  either <- ifelse(times < 1, log1p(-expm1(-3 * times)^2), log(2 - exp(-3 * times)) - 3 * times)
  for (survival in alist(1 - (1 - exp(-b * t))^a, 1 - (1 - exp(-b * t))^2)) {
    expect_tails(survival, either, log(-6 * expm1(-3 * times)) - 3 * times)
  }
})

test_that("a formula is never run, and what it can't use is refused by name", {
  made <- withr::local_tempfile()
  define <- function(expression) cure_dist(call("~", expression), start = c(a = 1), lower = 0)
  expect_refusal(define(bquote(a * t * file.create(.(made)))), "`file.create`.\n.*`pgamma`")
  expect_refusal(define(bquote((function(x) file.create(.(made)))(a * t))), "unknown function")
  expect_false(file.exists(made))
  expect_refusal(define(quote(a * t * made)), "unknown variable `made`.\n.*`t`, `a`, `pi`")
  expect_refusal(define(quote(if (t < 1) a * t else a * t)), "unknown function `if`")
  expect_refusal(define(quote(.log(a * t))), "unknown function `.log`")
  for (wrong in alist(exp(a, t), exp(), pnorm(t, a, size = 2), pnorm(, a * t), exp(...))) {
    expect_refusal(define(wrong), "with the wrong arguments")
  }
  expect_refusal(define(quote(a * t * "1")), "not one finite number")
  expect_refusal(define(quote(pnorm(t, lower.tail = a))), "`lower.tail` as TRUE or FALSE")
  expect_refusal(define(quote(pgamma(a, t))), "`shape` that is not made of parameters")
  expect_refusal(define(quote(ifelse(t, a, t))), "a comparison")
  expect_identical(
    attr(define(quote(stats::plogis(a) * t)), "definition")$steps,
    attr(define(quote(plogis(a) * t)), "definition")$steps
  )
})

test_that("a formula past the limits is refused, and one at the limits is fitted", {
  nested <- function(wrap, times) call("~", Reduce(\(x, k) wrap(x), seq_len(times), quote(a * t)))
  define <- function(formula) cure_dist(formula, start = c(a = 1), lower = 0)
  # Written out, the first would have 2^40 terms.
  expect_refusal(define(nested(\(x) call("+", x, x), 40)), "too large")
  expect_refusal(define(nested(\(x) call("log1p", x), 5000)), "500 numbers.*50 deep")
  deepest <- define(nested(\(x) call("log1p", x), 48))
  fit <- quietly(cure_fit(Surv(recyrs, censrec) ~ 1, breast, "none", deepest, fixed = c(a = 0.2)))
  cumhaz <- function(t) Reduce(\(x, k) log1p(x), 1:48, 0.2 * t)
  hazard <- plain_slope(cumhaz, breast$recyrs)
  expect_equal(fit$loglik, sum(breast$censrec * log(hazard) - cumhaz(breast$recyrs)))
})
