# Data and fits for the tests of other packages.

partner_data <- function() {
  data <- known_data(300)
  data[c("centre", "noise", "w")] <- list(rep(1:30, 10), rnorm(300), rep(1:3, 100))
  data
}

edge_fit <- function() cure_fit(Surv(recyrs, censrec) ~ group, breast, "com-poisson")

standard_errors <- function(covariance) unname(sqrt(diag(covariance)))

wald_statistic <- function(fit, names, covariance = vcov(fit)) {
  c(coef(fit)[names] %*% solve(covariance[names, names], coef(fit)[names]))
}
