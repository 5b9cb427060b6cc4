# Histories with several events, drawn in plain R, and the fits that should recover them.

# The time at which a Weibull mixture's survival falls to `level`. It is infinite for the cured.
mixture_time <- function(level, cured, shape, scale) {
  uncured <- pmax(level - cured, 0) / (1 - cured)
  scale * (-log(uncured))^(1 / shape)
}

relapse_time <- function(level, x) mixture_time(level, plogis(-0.4 + 0.7 * x), 1.4, 1.5)

# Each gives two uniform variables whose Kendall's tau is `tau`.
copula_samplers <- list(
  independent = function(n, tau) list(runif(n), runif(n)),
  clayton = function(n, tau) {
    theta <- 2 * tau / (1 - tau)
    frailty <- rgamma(n, 1 / theta)
    lapply(1:2, function(k) (1 + rexp(n) / frailty)^(-1 / theta))
  },
  gumbel = function(n, tau) {
    # A positive stable frailty, by Kanter's formula.
    index <- 1 - tau
    angle <- runif(n, 0, pi)
    frailty <- sin(index * angle) / sin(angle)^(1 / index) *
      (sin(tau * angle) / rexp(n))^(tau / index)
    lapply(1:2, function(k) exp(-(rexp(n) / frailty)^index))
  },
  frank = function(n, tau) {
    tau_of <- function(theta) {
      1 - 4 / theta + 4 / theta^2 * integrate(function(t) t / expm1(t), 0, theta)$value
    }
    theta <- sign(tau) * uniroot(function(theta) tau_of(theta) - abs(tau), c(0.01, 99))$root
    u <- runif(n)
    w <- runif(n)
    list(u, -log1p(w * expm1(-theta) / (w + (1 - w) * exp(-theta * u))) / theta)
  },
  gaussian = function(n, tau) {
    rho <- sin(pi * tau / 2)
    z <- rnorm(n)
    list(pnorm(z), pnorm(rho * z + sqrt(1 - rho^2) * rnorm(n)))
  }
)

# A history has the time of the `first` event, whether that was a `relapse`, and the time of
# `death`.
competing_history <- function(relapse, death) {
  is_relapse <- relapse < death
  list(first = pmin(relapse, death), relapse = is_relapse, death = ifelse(is_relapse, Inf, death))
}

# Half of the subjects enter late.
competing_fit <- function(data, formula, ...) {
  data$event <- factor(data$left * (2 - data$relapse), 0:2, c("censored", "relapse", "death"))
  data$entry <- runif(nrow(data), 0, 0.5) * rbinom(nrow(data), 1, 0.5)
  cure_fit(formula, data[data$entry < data$first, ], ...)
}

competing_utility <- c("event-free" = 0.8, relapse = 0.5)

copula_case <- function(join, tau) {
  list(
    history = function(x) {
      levels <- copula_samplers[[join]](length(x), tau)
      death <- mixture_time(levels[[2]], 0, 0.9, 9 * exp(0.3 * x))
      competing_history(relapse_time(levels[[1]], x), death)
    },
    fit = function(data, fixed = if (tau != 0) c(tau = tau)) {
      formulas <- list(relapse = Surv(entry, first, event) ~ 1 | x, death = ~x)
      families <- list(relapse = "mixture", death = "none")
      competing_fit(data, formulas, family = families, join = join, fixed = fixed)
    },
    utility = competing_utility, state = "relapse"
  )
}

mixture_case <- list(
  history = function(x) {
    odds <- cbind(exp(0.2 - 0.7 * x), exp(-0.5 + 0.3 * x))
    level <- runif(length(x)) * (1 + rowSums(odds))
    competing_history(
      ifelse(level < odds[, 1], rweibull(length(x), 1.4, 1.5 * exp(0.3 * x)), Inf),
      ifelse(level >= odds[, 1] & level < rowSums(odds), rweibull(length(x), 0.9, 1.2), Inf)
    )
  },
  fit = function(data) competing_fit(data, Surv(entry, first, event) ~ x, join = "mixture"),
  utility = competing_utility, state = "relapse"
)

# The hazard of death after a relapse rises with time, so the two clocks differ much.
illness_case <- function(clock) {
  list(
    history = function(x) {
      history <- competing_history(relapse_time(runif(length(x)), x), rexp(length(x), 0.05))
      origin <- if (clock == "reset") 0 else history$first
      since_origin <- (origin^1.6 + rexp(length(x)) * 6 * exp(0.4 * x))^(1 / 1.6)
      history$death[history$relapse] <- (history$first - origin + since_origin)[history$relapse]
      history
    },
    fit = function(data) {
      later <- if (clock == "reset") Surv(last - first, died) ~ x else Surv(first, last, died) ~ x
      cure_states(
        "well -> ill" = cure_fit(Surv(first, left & relapse) ~ 1 | x, data),
        "well -> dead" = cure_fit(Surv(first, left & !relapse) ~ 1, data, "none", "exponential"),
        "ill -> dead" = cure_fit(later, data[data$left & data$relapse, ], "none")
      )
    },
    utility = c(well = 0.8, ill = 0.5), state = "ill"
  )
}

# Both curves are Weibull mixtures. A few subjects progress and never die, so the two tails are
# close, and their fits often cross.
partition_case <- list(
  history = function(x) {
    level <- runif(length(x))
    is_dying <- level > plogis(-0.3 + 0.7 * x)
    death <- ifelse(is_dying, rweibull(length(x), 1.4, 2.5), Inf)
    progression <- rweibull(length(x), 1.4, 2.5 / ifelse(is_dying, 1, 2^(1 / 1.4)))
    first <- ifelse(level > plogis(-0.5 + 0.7 * x), pmin(progression, death), Inf)
    list(first = first, relapse = first < death, death = death)
  },
  fit = function(data) {
    cure_states(
      pfs = cure_fit(Surv(first, left) ~ 1 | x, data), os = cure_fit(Surv(last, died) ~ 1 | x, data)
    )
  },
  utility = c("progression-free" = 0.8, progressed = 0.5), state = "dead"
)

event_cases <- list(
  independent = copula_case("independent", 0), mixture = mixture_case,
  clayton = copula_case("clayton", 0.5), frank = copula_case("frank", -0.4),
  gumbel = copula_case("gumbel", 0.4), gaussian = copula_case("gaussian", 0.5),
  reset = illness_case("reset"), forward = illness_case("forward"), partition = partition_case
)

# A third of the subjects have `x` = 1. Follow-up lasts 3 to 12 years.
event_data <- function(case, size) {
  x <- rbinom(size, 1, 1 / 3)
  history <- case$history(x)
  end <- runif(size, 3, 12)
  data.frame(
    id = seq_len(size), x = x, first = pmin(history$first, end), left = history$first < end,
    relapse = history$relapse, last = pmin(history$death, end), died = history$death < end
  )
}

event_measures <- c("risk 0", "risk 1", "QALYs 0", "QALYs 1", "QALY gain", "middle 0", "middle 1")

# For each `x`, from uncensored histories: the cumulative incidence at 5 years, QALYs to 15 years
# and their gain, and the share in the second state at 3 years.
event_truth <- function(case, size) {
  each <- vapply(0:1, function(x) {
    history <- case$history(rep(x, size))
    times <- if (case$state == "dead") history$death else history$first[history$relapse]
    free <- mean(pmin(history$first, 15))
    c(
      sum(times < 5) / size, 0.8 * free + 0.5 * (mean(pmin(history$death, 15)) - free),
      mean(history$first < 3 & history$death > 3)
    )
  }, numeric(3))
  setNames(c(each[1, ], each[2, ], diff(each[2, ]), each[3, ]), event_measures)
}

# The same from a fit, with default limits.
event_estimates <- function(case, fit, level = 0.95) {
  rows <- data.frame(x = 0:1)
  quietly <- function(code) suppressMessages(code, classes = "curefit_message_held")
  risks <- quietly(predict(fit, rows, "risk", 5, level = level))
  states <- quietly(predict(fit, rows, "state", 3, level = level))
  qalys <- function(...) {
    quietly(cure_average(fit, "x", "time_in_state", 15, level = level, utility = case$utility, ...))
  }
  tables <- list(
    risks[risks$.state == case$state, ], qalys(), qalys(contrast = "difference"),
    states[as.integer(states$.state) == 2, ]
  )
  do.call(rbind, lapply(tables, `[`, c(".estimate", ".se", ".lower", ".upper")))
}
