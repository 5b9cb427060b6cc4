# Random small data sets and models, awkward ones included. A case depends only on its number.

# One of the arguments, or of the elements of a list, at random.
pick <- function(...) {
  options <- c(...)
  options[[sample.int(length(options), 1)]]
}

# The times come from a simple mechanism of their own, so the fitted model is usually wrong.
stress_data <- function(sizes = c(20, 40, 60, 100, 150, 250)) {
  n <- pick(sizes)
  data <- data.frame(x = rnorm(n), trt = rbinom(n, 1, 0.5), g = sample(letters[1:3], n, TRUE))
  log_mean <- runif(1, -1, 0.8) + rnorm(1, 0, 0.4) * data$x + rnorm(1, 0, 0.5) * data$trt
  causes <- rpois(n, exp(log_mean))
  if (runif(1) < 0.5) causes <- pmin(causes, 1)
  first <- 1 - runif(n)^(1 / causes)
  shape <- runif(1, 0.7, 3)
  event <- pick(
    function(p) qweibull(p, shape), function(p) qlnorm(p, 0, 1 / shape),
    function(p) qgamma(p, shape, shape)
  )(first) * exp(rnorm(1, 0, 0.3) * data$x + rnorm(1, 0, 0.4) * data$trt)
  censoring <- runif(n, 0, pick(3, 5, 10, 20))
  data$time <- pmin(event, censoring)
  data$status <- as.integer(event <= censoring)
  if (runif(1) < 0.4) pick(awkward_changes)(data) else data
}

awkward_changes <- list(
  no_censoring = function(d) d[d$status == 1, ],
  heavy_censoring = function(d) transform(d, status = d$status * (runif(nrow(d)) < 0.15)),
  level_without_events = function(d) transform(d, status = d$status * (d$g != "c")),
  no_plateau = function(d) {
    transform(d, status = d$status * (d$time < 0.8), time = pmin(d$time, 0.8))
  },
  far_censoring = function(d) {
    transform(d, time = d$time * ifelse(cumsum(1 - d$status) < 3 & d$status == 0, 1e5, 1))
  },
  ties = function(d) transform(d, time = ceiling(d$time * 2) / 2),
  calendar_year = function(d) transform(d, x = round(2000 + 5 * d$x)),
  time_unit = function(d) transform(d, time = d$time * 10^runif(1, -3, 7)),
  outlier = function(d) transform(d, x = replace(d$x, 1, 30))
)

stress_model <- function() {
  part <- function() pick("1", "x", "trt", "trt", "x + trt", "g")
  family <- pick(
    "bernoulli", "bernoulli", "poisson", "geometric", "negbin", "com-poisson", "ew-poisson",
    "lb-poisson"
  )
  dist <- pick(
    "weibull", "weibull", "exponential", "lognormal", "loglogistic", "gamma", "gengamma",
    "gompertz",
    "piecewise-linear", "piecewise-constant", "spline", "cox"
  )
  is_weighted <- family %in% c("ew-poisson", "lb-poisson")
  sides <- c(part(), if (family == "ew-poisson") "0 + trt" else part())
  if (family == "lb-poisson" || runif(1) < 0.15) sides <- c(sides[1], "0 + trt", pick("1", "x"))
  list(
    formula = reformulate(paste(sides, collapse = " | "), "Surv(time, status)", env = globalenv()),
    family = family, dist = dist,
    effect = if (dist != "cox" && runif(1) < 0.4) pick("ph", "aft", "po"),
    link = if (!is_weighted && runif(1) < 0.4) pick("logit", "probit", "cloglog", "log")
  )
}

# The case with other `data`, and perhaps another `response`, further latency `terms` or arguments.
redesigned <- function(case, data = case$data, response = NULL, terms = NULL, ...) {
  sides <- strsplit(deparse1(case$formula[[3]]), "|", fixed = TRUE)[[1]]
  sides[1] <- paste(c(sides[1], terms), collapse = " + ")
  formula <- reformulate(paste(sides, collapse = "|"), response %||% case$formula[[2]])
  environment(formula) <- globalenv()
  c(replace(case, c("data", "formula"), list(data, formula)), list(...))
}

`%||%` <- function(x, y) if (is.null(x)) y else x

# Events that are known only to lie between `left` and `right`.
with_intervals <- function(case, left, right) {
  data <- cbind(case$data, left = ifelse(left > 0, left, NA), right)
  redesigned(case, data, quote(Surv(left, right, type = "interval2")))
}

# Each turns a right-censored case `x`, with data `d`, into one of another design.
stress_designs <- list(
  "right censoring" = function(x, d) x,
  "delayed entry" = function(x, d) {
    d$entry <- pmax(runif(nrow(d), -0.5, 0.7), 0) * median(d$time)
    redesigned(x, d[d$time > d$entry, ], quote(Surv(entry, time, status)))
  },
  visits = function(x, d) {
    gap <- runif(nrow(d), 0.2, 1) * median(d$time)
    left <- ifelse(d$status == 1, floor(d$time / gap) * gap, d$time)
    with_intervals(x, left, ifelse(d$status == 1, left + gap, NA))
  },
  "current status" = function(x, d) {
    visit <- runif(nrow(d), 0, quantile(d$time, 0.9))
    has_event <- d$status == 1 & d$time <= visit
    with_intervals(x, ifelse(has_event, 0, visit), ifelse(has_event, visit, NA))
  },
  weights = function(x, d) redesigned(x, cbind(d, w = rexp(nrow(d))), weights = quote(w)),
  background = function(x, d) {
    d$rate <- runif(nrow(d), 0, 0.2) / median(d$time)
    other <- rexp(nrow(d), d$rate)
    d[c("time", "status")] <- list(pmin(d$time, other), pmax(d$status, other < d$time))
    redesigned(x, d, bhazard = quote(rate))
  },
  episodes = function(x, d) {
    cuts <- unique(quantile(d$time, c(0.3, 0.6), names = FALSE))
    d <- survival::survSplit(Surv(time, status) ~ ., d, cut = cuts, id = "subject")
    d$marker <- rnorm(nrow(d))
    redesigned(x, d, quote(Surv(tstart, time, status)), "marker", id = quote(subject))
  },
  strata = function(x, d) {
    redesigned(x, cbind(d, site = rbinom(nrow(d), 1, 0.5)), terms = "strata(site)")
  },
  "grouped times" = function(x, d) {
    d$time <- ceiling(3 * d$time / median(d$time))
    redesigned(x, d, control = cure_control(ties = "grouped"))
  },
  "random intercept" = function(x, d) {
    d$centre <- sample(8, nrow(d), TRUE)
    d$time <- d$time * exp(rnorm(8, 0, 0.4))[d$centre]
    redesigned(x, d, terms = "(1 | centre)")
  },
  "no cure" = function(x, d) {
    x$formula[[3]] <- str2lang(strsplit(deparse1(x$formula[[3]]), "|", fixed = TRUE)[[1]][1])
    replace(x, c("family", "link"), list("none", NULL))
  },
  "1,000 or 10,000 rows" = function(x, d) redesigned(x, stress_data(c(1000, 1000, 10000)))
)

# A third of the cases keep right censoring.
stress_design <- function(case) {
  designs <- c(names(stress_designs), rep("right censoring", 5))
  designs[case %% length(designs) + 1]
}

# The arguments of cure_fit() for case number `case`.
stress_case <- function(case, design = "right censoring") {
  set.seed(case)
  plain <- c(list(data = stress_data()), stress_model())
  if (nrow(plain$data) < 2) plain else stress_designs[[design]](plain, plain$data)
}

# The fit, or NULL if it was refused. Any other error, warning or fault of the fit stops the run.
stress_fit <- function(arguments, ...) {
  fit <- withCallingHandlers(
    tryCatch(do.call(cure_fit, c(arguments, list(...))), curefit_error = function(e) {
      if (grepl("internal fault", conditionMessage(e), fixed = TRUE)) stop("panic")
    }),
    curefit_warning = function(w) invokeRestart("muffleWarning"),
    warning = function(w) stop("stray warning: ", conditionMessage(w))
  )
  # The fit itself says which coefficients are beyond the range of a double.
  values <- function() cbind(coef(fit), diag(vcov(fit)))[fit$parameters$standing != "extreme", ]
  if (identical(fit$status, "converged") && !all(is.finite(values()))) {
    stop("a converged fit has a non-finite estimate or standard error")
  }
  fit
}

# A random start, drawn without the package's own restarts: about the first starting point, with a
# spread of 1.5 in each linear predictor and a factor of about 2 in each other parameter.
random_start <- function(centre, part, lower, spread) {
  noise <- rnorm(length(centre))
  is_regression <- !part %in% c("baseline", "phi", "random")
  start <- ifelse(lower == 0, centre * exp(0.7 * noise), centre + 0.7 * noise)
  slopes <- names(centre)[is_regression]
  start[is_regression] <- centre[slopes] + 1.5 * noise[is_regression] / spread[slopes]
  start[part == "phi" & lower == 0] <- rexp(1, 0.5)
  setNames(start, names(centre))
}

# The log-likelihood and status of the best of `count` fits from random starts, or of those that
# begin within so many `seconds`.
best_random_fit <- function(arguments, count = 50, seconds = 90) {
  deadline <- Sys.time() + seconds
  ties <- arguments$control$ties %||% "auto"
  arguments$control <- cure_control(starts = 1, maxit = 0, ties = ties)
  first <- stress_fit(arguments)
  best <- list(loglik = -Inf, status = "failed")
  if (anyNA(coef(first))) {
    return(best)
  }
  spread <- apply(model.matrix(first), 2, function(column) sqrt(mean(column^2)))
  problem <- c(curefit:::native_problem(first), seed = 0)
  problem$spec$maxit <- NULL
  for (k in seq_len(count)) {
    problem$spec$start <- random_start(
      coef(first), first$parameters$part, first$parameters$lower, spread
    )
    fit <- tryCatch(curefit:::call_rust(curefit:::rust_fit, problem), curefit_error = function(e) {
      if (grepl("internal fault", conditionMessage(e), fixed = TRUE)) stop("panic")
    })
    if (isTRUE(fit$loglik > best$loglik + 1e-6)) best <- fit[c("loglik", "status")]
    if (Sys.time() > deadline) break
  }
  best
}

# One row about a case. It is identified if the default fit or the best random one is a maximum.
stress_result <- function(case, starts = 50, design = "right censoring") {
  row <- data.frame(
    case = case, design = design, status = "refused", best_status = "", seconds = 0,
    is_identified = FALSE, shortfall = 0, fault = ""
  )
  tryCatch(error = function(e) replace(row, "fault", conditionMessage(e)), {
    arguments <- stress_case(case, design)
    row$seconds <- system.time(fit <- stress_fit(arguments), gcFirst = FALSE)[["elapsed"]]
    if (!is.null(fit)) {
      best <- best_random_fit(arguments, starts)
      row$status <- fit$status
      row$shortfall <- if (best$loglik > fit$loglik) best$loglik - fit$loglik else 0
      row$best_status <- best$status
      statuses <- c(fit$status, if (row$shortfall > 1e-6) best$status)
      row$is_identified <- any(statuses %in% c("converged", "boundary"))
    }
    row
  })
}

# Those of `cases` in which the incidence part has a level with no events, or with only events.
# Where nobody at all is censored, there is no cure for a level to be separated from.
separated_cases <- function(cases) {
  is_separated <- function(case) {
    own <- stress_case(case)
    if (all(own$data$status == 1)) {
      return(FALSE)
    }
    incidence <- strsplit(deparse1(own$formula[[3]]), "|", fixed = TRUE)[[1]][2]
    is_pure <- function(name) any(tapply(own$data$status, own$data[[name]], mean) %in% 0:1)
    any(vapply(intersect(all.vars(str2lang(incidence)), c("g", "trt")), is_pure, NA))
  }
  Filter(is_separated, cases)
}

has_plain_spline <- function(case) {
  own <- stress_case(case)
  own$dist == "spline" && isTRUE(stress_fit(own)$status %in% c("converged", "boundary"))
}

# One row about a case under Firth's penalty, or NULL if the model is refused. Without it
# the `largest` incidence predictor runs beyond 20. Under the probit and cloglog links a predictor
# that runs off stays small, so a fit with no maximum is also judged by its cure fractions.
firth_result <- function(case) {
  seconds <- system.time(fit <- stress_fit(stress_case(case), penalty = "firth"), gcFirst = FALSE)
  if (!is.null(fit)) {
    largest <- max(abs(model.matrix(fit, "incidence") %*% coef(fit, "incidence")))
    is_settled <- fit$status %in% c("converged", "boundary") ||
      is.finite(largest) && all(abs(qlogis(suppressWarnings(fitted(fit)))) < 10)
    data.frame(
      case = case, status = fit$status, seconds = seconds[["elapsed"]], largest = largest,
      is_finite = is_settled && largest < 10
    )
  }
}
