# How events.rds was made, with curefit 0.2.0. Never run it again: the file stands for what users
# saved with that release.
library(curefit)

set.seed(3)
n <- 160
data <- data.frame(x = rnorm(n), arm = c("a", "b"), age = 51:70)
first <- ifelse(runif(n) < plogis(0.7 + 0.5 * data$x), rweibull(n, 1.4, 2), Inf)
other <- rexp(n, 0.12)
limit <- runif(n, 4, 10)
data$time <- pmin(first, other, limit)
data$event <- factor((data$time == first) + 2 * (data$time == other), 0:2, c("no", "ill", "dead"))
death <- ifelse(first < other, first + rexp(n, 0.4), other)
data[c("last", "died")] <- list(pmin(death, limit), death <= limit)
table <- data.frame(age = c("<60", "60-79", "80+"), mx = c(0.002, 0.01, 0.05))
counts <- data.frame(start = 5, stop = 8, n = 100, r = 95, x = 0, arm = "a")

families <- list(ill = "mixture", dead = "none")
ill <- cure_fit(Surv(time, event == "ill") ~ arm | x, data)
causes <- cure_fit(Surv(time, event) ~ arm | x, data, families)
states <- cure_states(
  "well -> ill" = ill, "well -> dead" = causes$estimates$dead, clock = "reset",
  "ill -> dead" = cure_fit(Surv(last - time, died) ~ 1, data[data$event == "ill", ], "none")
)
estimates <- suppressWarnings(list(
  causes = causes, states = states,
  mixture = cure_fit(Surv(time, event) ~ 1 | x, data, join = "mixture"),
  copula = update(causes, join = "clayton", fixed = c(tau = 0.3)),
  causes_boot = cure_boot(causes, 20, seed = 1),
  causes_ranking = cure_compare(causes, dist = c("weibull", "lognormal")),
  partition = cure_states(
    pfs = cure_fit(Surv(time, event != "no") ~ arm, data, "none"),
    os = cure_fit(Surv(last, died) ~ arm, data, "none")
  ),
  scenario = cure_scenario(
    ill, hr = ~ lognormal(-0.3, 0.1), wane = c(1, 3), toward = list(arm = "a"), cure_at = 6
  ),
  states_scenario = cure_scenario(states, hr = 0.8),
  external = update(ill, external = counts),
  cure_spline = update(
    ill, . ~ 1 | x, family = "poisson", dist = "spline-cure", ratetable = table
  ),
  written = update(ill,
    family = cure_family(~ exp(exp(eta * s) - exp(eta))),
    dist = cure_dist(cumhaz = ~ (t / scale)^2, start = c(scale = 1), lower = 0)
  ),
  genf = update(ill, dist = "genf", fixed = c(P = 0.5)),
  smooth = update(ill, . ~ arm | s(x, k = 5)),
  tvc = update(ill, . ~ tvc(arm, df = 2) | x),
  cox_tvc = update(ill, . ~ tvc(arm, df = 1) | x, dist = "cox"),
  taken = cure_model(ill)
))
newdata <- data[1:4, ]
risks <- function(x) suppressWarnings(predict(x, newdata, "risk", c(1, 4)))
saveRDS(compress = "xz", file = "events.rds", list(
  estimates = estimates, newdata = newdata, predictions = lapply(estimates, risks)
))
