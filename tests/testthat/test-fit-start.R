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
