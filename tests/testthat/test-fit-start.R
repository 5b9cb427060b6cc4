book <- transform(
  known_data(1500), dealer = factor(rep_len(letters[1:5], 1500)), year = rep_len(2010:2016, 1500)
)
formula <- Surv(time, status) ~ x + year | x + dealer

test_that("an earlier fit starts the search, even if a level has gone", {
  for (dist in c("weibull", "spline", "cox")) {
    earlier <- cure_fit(formula, book, dist = dist)
    for (gone in c("a", "c")) {
      later <- subset(book, dealer != gone)
      warm <- cure_fit(formula, later, dist = dist, start = earlier)
      cold <- cure_fit(formula, later, dist = dist)
      expect_equal(warm$loglik, cold$loglik, tolerance = 1e-9)
      expect_equal(warm$history[1, "latency_x"], coef(earlier)[["latency_x"]], ignore_attr = TRUE)
    }
    expect_lt(object.size(warm), 1.1 * object.size(cold))
  }
})

test_that("it takes only what still means the same", {
  earlier <- cure_fit(formula, book)
  expect_lte(update(earlier, start = earlier)$iterations, 1)
  expect_named(update(earlier, . ~ x | x, start = earlier)$start, c("incidence_x", "latency_x"))
  other <- update(earlier, family = "poisson", link = "log", dist = "lognormal", start = earlier)
  expect_null(other$start)
})

test_that("an outlying covariate value doesn't leave the fit at a lower maximum", {
  trial <- transform(survival::gbsg, years = rfstime / 365.25)
  for (seed in 1:12) {
    set.seed(seed)
    rows <- trial[sample(686, replace = TRUE), ]
    x <- cbind(rows$hormon, (rows$nodes - 5) / 5)
    minus_loglik <- function(b) {
      uncured <- plogis(b[1] + x %*% b[2:3])
      cumhaz <- (rows$years / exp(b[7]))^exp(b[6]) * exp(x %*% b[4:5])
      density <- uncured * exp(b[6] - cumhaz) * cumhaz / rows$years
      -sum(log(ifelse(rows$status == 1, density, 1 - uncured + uncured * exp(-cumhaz))))
    }
    # The effect of the nodes starts in one part, and then in the other.
    peaks <- vapply(list(c(0, 0, 2, 0, 0, 0.4, 1), c(0, 0, 0, 0, 0.5, 0.4, 1)), function(start) {
      -suppressWarnings(nlminb(start, minus_loglik))$objective
    }, 1)
    fit <- quietly(cure_fit(Surv(years, status) ~ hormon + nodes, rows))
    expect_gt(fit$loglik, max(peaks) - 1e-3)
  }
})
