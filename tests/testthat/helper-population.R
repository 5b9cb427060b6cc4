# Deaths in the colon trial, with the general population worked out by survival::survexp().

us <- survival::survexp.us

deaths <- transform(subset(survival::colon, etype == 2 & rx != "Lev"),
  years = time / 365.25, rx = droplevels(rx), years_old = age, age = age * 365.25,
  sex = c("female", "male")[sex + 1], year = as.Date("1986-01-01")
)

woman <- data.frame(
  rx = "Obs", age = 60 * 365.25, years_old = 60, sex = "female", year = as.Date("1986-01-01")
)

# One person's expected survival at times in years.
expected_survival <- function(person, years, table = us) {
  own <- person[rep(1, length(years)), ]
  own$days <- years * 365.25
  unname(survival::survexp(days ~ 1, own, method = "individual.s", ratetable = table))
}

# A Weibull mixture in `rx`, or also with `years_old` in its incidence part.
relative_survival <- function(b, person, t) {
  treated <- person$rx == "Lev+5FU"
  age <- sum(b["incidence_years_old"], na.rm = TRUE) * person$years_old
  cure <- plogis(-b[[1]] - b[["incidence_rxLev+5FU"]] * treated - age)
  ratio <- exp(b[["latency_rxLev+5FU"]] * treated)
  cure + (1 - cure) * pweibull(t, b[["shape"]], b[["scale"]], FALSE)^ratio
}

# The estimate and its standard error by the delta method, of a function of a fit's coefficients.
by_delta <- function(fit, f) {
  testthat::skip_if_not_installed("numDeriv")
  named <- function(b) f(setNames(b, names(coef(fit))))
  slopes <- numDeriv::jacobian(named, coef(fit), method.args = list(r = 2))
  c(f(coef(fit)), sqrt(diag(slopes %*% vcov(fit) %*% t(slopes))))
}

with_se <- function(table) c(table$.estimate, table$.se)
