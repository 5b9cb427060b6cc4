us <- survival::survexp.us
patients <- transform(known_data(400),
  age = runif(400, 40, 80) * 365.25, sex = rep(c("male", "female"), each = 200),
  year = as.Date("1985-03-01") + sample(3000, 400)
)

# survival's own expected survival of one patient, at times in years.
expected <- function(row, years) {
  own <- patients[rep(row, length(years)), ]
  own$days <- years * 365.25
  unname(survival::survexp(days ~ 1, own, method = "individual.s", ratetable = us))
}

test_that("background hazards are survexp's", {
  rates <- cure_bhazard(time, patients, us)
  for (row in c(1:5, 396:400)) {
    theirs <- -diff(log(expected(row, patients$time[row] + c(0, 1e-4)))) / 1e-4
    expect_equal(rates[row], theirs, tolerance = 1e-6)
  }
  expect_equal(cure_bhazard(time * 365.25, patients, us, scale = 1), rates / 365.25)
  expect_refusal(cure_bhazard(time, patients, us, list(age = age / 365.25)), "looks like years")
  expect_refusal(cure_bhazard(time, patients, us, list(year = 1990)), "must be a date")
  expect_refusal(cure_bhazard(time, patients, us, list(sex = "w")), "not in the rate table")
  expect_refusal(cure_bhazard(time * 365, patients, us), "over 150")
})

test_that("all-cause predictions join the model to the background", {
  skip_if_not_installed("numDeriv")
  patients$rate <- cure_bhazard(time, patients, us)
  fit <- cure_fit(Surv(time, status) ~ x, patients, bhazard = rate)
  all_cause <- function(type, t) predict(fit, patients[7, ], type, t, ratetable = us)
  relative <- function(t, b = coef(fit)) known_survival(t, patients$x[7], b)
  found <- all_cause("all_cause_survival", c(3, 25))
  expect_equal(found$.estimate, relative(c(3, 25)) * expected(7, c(3, 25)), tolerance = 1e-8)
  expect_identical(unique(found$.type), "all_cause_survival")
  hazard <- -plain_slope(function(t) log(relative(t) * expected(7, t)), 3.1)
  expect_equal(all_cause("all_cause_hazard", 3.1)$.estimate, hazard, tolerance = 1e-6)
  times <- seq(0.0025, 30, 0.005)
  background <- expected(7, times)
  area <- function(b) 0.005 * sum(relative(times, b) * background)
  slope <- numDeriv::grad(area, coef(fit))
  expect_equal(
    unlist(all_cause("all_cause_rmst", 30)[c(".estimate", ".se")], use.names = FALSE),
    c(area(coef(fit)), sqrt(slope %*% vcov(fit) %*% slope)),
    tolerance = 1e-5
  )
  expect_refusal(predict(fit, type = "all_cause_rmst", times = 5), "needs a `ratetable`")
  fit <- update(fit, bhazard = NULL)
  expect_warning(all_cause("all_cause_survival", 3), "counted twice")
})
