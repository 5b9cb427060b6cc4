# One population, observed in each way that curefit takes, and every verb as a function of a fit.
# A new design, baseline, method or verb goes in here, and test-designs.R crosses it with the rest.

observed_data <- function(design, n = 260) {
  withr::local_seed(12)
  data <- data.frame(x = rbinom(n, 1, 0.5), z = rnorm(n), copies = sample(2, n, TRUE), rate = 0)
  is_uncured <- runif(n) < plogis(0.3 + 0.7 * data$x)
  data[c("person", "g", "s")] <- list(seq_len(n), seq_len(n) %% 26, seq_len(n) %% 2)
  shift <- switch(design, strata = 0.5 * data$s, random = , cluster = 0.6 * sin(data$g), 0)
  event <- ifelse(is_uncured, rweibull(n, 1.5, 2 * exp(shift - 0.3 * data$z)), Inf)
  limit <- runif(n, 2, 14)
  if (design == "dependent") limit <- runif(n, 0, ifelse(data$x == 1, 4, 14))
  if (design == "ties") limit <- ceiling(limit)
  if (design == "ties") event <- ceiling(2 * event) / 2
  if (design == "background") data$rate <- 0.02
  data$excess <- as.integer(event <= limit)
  if (design == "background") event <- pmin(event, rexp(n, 0.02))
  data[c("time", "status")] <- list(pmin(event, limit), as.integer(event <= limit))
  data$entry <- if (design == "entry") runif(n, 0, 1.2) * (seq_len(n) > 40) else 0
  visit <- runif(n) + floor(data$time)
  data$left <- ifelse(data$status == 1, pmax(visit - (visit > data$time), 0), data$time)
  data$right <- ifelse(data$status == 1, visit + (visit <= data$time), NA)
  data$weight <- if (design == "weights") runif(n, 0.5, 1.5) else data$copies
  data[data$time > data$entry, ]
}

cross_designs <- c(
  "right", "entry", "interval", "background", "weights", "ties", "dependent", "episodes", "strata",
  "cluster", "random"
)

# The rows of those who last beyond `cut` are split there, and `z` moves.
in_episodes <- function(data, cut) {
  is_split <- data$time > cut
  later <- data[is_split, ]
  later[c("entry", "z")] <- list(cut, later$z + sin(later$person))
  data[is_split, c("time", "status")] <- list(cut, 0L)
  rbind(data, later)
}

cross_baselines <- c("weibull", "piecewise-constant", "spline", "cox")

# The plain form repeats rows. The `twin` counts them with weights, has a calendar year for `z`, and
# has its times in days.
cross_fit <- function(design, dist, method = "newton", twin = FALSE) {
  data <- observed_data(design)
  unit <- if (twin) 365.25 else 1
  times <- c("time", "entry", "left", "right")
  data[c(times, "rate", "z")] <- c(data[times] * unit, list(data$rate / unit, data$z + 2000 * twin))
  if (!twin && design != "weights") {
    data <- transform(data[rep(seq_len(nrow(data)), data$copies), ], weight = 1)
  }
  people <- rep(seq_len(nrow(data)), if (design == "weights") 1 else data$weight)
  data$id <- seq_len(nrow(data))
  if (design == "episodes") data <- in_episodes(data, 0.9 * unit)
  special <- switch(design, strata = "+ strata(s)", cluster = "+ cluster(g)", random = "+ (1 | g)")
  response <- switch(design,
    entry = , episodes = "Surv(entry, time, status)",
    interval = "Surv(left, right, type = 'interval2')",
    "Surv(time, status)"
  )
  knots <- switch(dist, spline = c(0.1, 1.5, 6), "piecewise-constant" = c(0, 1.1, 2.2, 6))
  missing <- if (method == "em:causes") "causes" else "susceptibility"
  fit <- withr::with_seed(1, do.call(cure_fit, c(
    list(as.formula(paste(response, "~ z", special, "| x"), globalenv()), data),
    list(dist = dist, method = sub(":.*", "", method), id = if (design == "episodes") quote(id)),
    if (twin || design == "weights") list(weights = quote(weight)),
    if (design == "background") list(bhazard = quote(rate)),
    list(knots = if (!is.null(knots)) knots * unit),
    list(control = cure_control(tol = 1e-9, sem_iter = 600, missing = missing))
  )))
  rows <- data.frame(x = 0:1, z = c(-0.5, 0.5) + 2000 * twin, s = 0:1)
  list(fit = fit, unit = unit, rows = rows, people = people)
}

limits_of <- function(table) unlist(table[c(".estimate", ".lower", ".upper")])

flat_table <- data.frame(age = "0+", hazard = 0.02)

centred_z <- . ~ . - z + I(z - mean(range(z))) | .

without_z <- function(fit) update(fit, . ~ . - z | ., method = "newton")

# The call of a fit, made to another verb.
called_as <- function(verb, fit, ...) {
  extras <- Filter(length, lapply(fit$extras, `[[`, "expression"))
  do.call(verb, c(list(fit$formula, fit$data, dist = fit$dist, knots = fit$knots, ...), extras))
}

slopes <- c("incidence_x", "latency_z")

# Each gives numbers that must not differ between the forms. Those that ?"curefit-designs" lists
# have the name of its row, and then perhaps a colon.
cross_verbs <- list(
  summary = function(fit, ...) {
    c(summary(fit)$coefficients[slopes, 1:4], unlist(summary(fit)$cure[-1]), nobs(fit))
  },
  confint = function(fit, ...) confint(fit, slopes, method = "profile"),
  robust = function(fit, ...) {
    cluster <- fit$data[[if (is_mixed(fit)) "g" else "person"]]
    vcov(fit, cluster = cluster)[slopes, slopes]
  },
  survival = function(fit, unit, rows, ...) limits_of(predict(fit, rows, "survival", 3 * unit)),
  rmst = function(fit, unit, rows, ...) {
    limits_of(predict(fit, rows, "rmst", 4 * unit, interval = "profile")) / unit
  },
  average = function(fit, ...) limits_of(cure_average(fit, "x", contrast = "difference")),
  residuals = function(fit, people, ...) residuals(fit, "martingale")[people],
  "profile()" = function(fit, ...) fit$maximum - profile(fit, "latency_z", 0)$loglik,
  anova = function(fit, ...) anova(without_z(fit), fit)$statistic[2],
  given = function(fit, unit, rows, ...) {
    limits_of(predict(fit, rows, "survival", 2 * unit, given = c(0.6, 1.3) * unit))
  },
  keep = function(fit, unit, rows, ...) {
    slim <- update(fit, method = "newton", control = list(keep = "none"))
    c(summary(slim)$cure$lower, predict(slim, rows, "rmst", 3 * unit)$.se / unit)
  },
  "concordance()" = function(fit, ...) survival::concordance(fit)$concordance,
  "cure_power()" = function(fit, unit, rows, ...) cure_power(fit, rows, unit, 2 * unit, 60)$power,
  "cure_forecast()" = function(fit, unit, rows, ...) {
    # With the fit's own groups the estimate is a mean of random futures.
    cure_forecast(fit, 2 * unit, if (is_mixed(fit)) rows, nsim = 20, seed = 1)$.estimate
  },
  compare = function(fit, ...) cure_compare(fit, family = c("bernoulli", "poisson"))$cure,
  plot = function(fit, ...) unlist(plot(fit, "cure", by = "x")$data[c("estimate", "lower")]),
  simulate = function(fit, unit, ...) {
    drawn <- simulate(fit, seed = 1)[[1]]
    c(pmin(drawn$time / unit, 100), drawn$status)
  },
  ordinary = function(fit, unit, rows, ...) {
    plain <- update(fit, family = "none", method = "newton")
    drawn <- simulate(plain, seed = 1)[[1]]
    c(limits_of(predict(plain, rows, "survival", 3 * unit)), sum(drawn$status))
  },
  decisions = function(fit, unit, ...) {
    average <- function(...) {
      limits_of(cure_average(fit, "x", ..., interval = "wald", scale = 365.25 / unit))
    }
    c(
      average("rmst", 4 * unit, "difference", discount = 0.035) / unit,
      average("transition", c(1, 3) * unit, "ratio"),
      average("crude_death", 4 * unit, ratetable = flat_table, rmap = list(age = 60))
    )
  },
  ratetable = function(fit, unit, rows, ...) {
    own <- update(fit,
      bhazard = NULL, ratetable = flat_table, rmap = list(age = 60), scale = 365.25 / unit,
      method = "newton"
    )
    drawn <- if (are_counts(row_weights(own)) && !is_clustered(own)) cure_gof(own, 1, seed = 1)
    c(limits_of(predict(own, rows, "life_lost", 9 * unit)) / unit, drawn$replicates)
  },
  "PO, probit: probit" = function(fit, ...) {
    centred <- update(fit, centred_z, effect = "probit", method = "newton")
    centred$loglik - fit$maximum
  },
  bhazard = function(fit, ...) coef(update(fit, bhazard = rate, method = "newton"))[slopes],
  AFT = function(fit, ...) {
    if (fit$dist == "piecewise-constant") fit <- update(fit, dist = "lognormal", knots = NULL)
    coef(update(fit, centred_z, effect = "aft", method = "newton"))[["incidence_x"]]
  },
  anc = function(fit, ...) {
    level <- switch(fit$dist, spline = "gamma0", "piecewise-constant" = "psi1", "scale")
    update(fit, anc = setNames(list(~x), level), method = "newton")$loglik - fit$maximum
  },
  "PO, probit: PO" = function(fit, ...) {
    centred <- update(fit, centred_z, effect = "po", method = "newton")
    centred$loglik - fit$maximum
  },
  hazard = function(fit, unit, rows, ...) {
    limits_of(predict(fit, rows, "hazard", 1.7 * unit)) * unit
  },
  "Likelihood of new rows" = function(fit, ...) logLik(fit, fit$data) - fit$loglik,
  "Test of proportional hazards" = function(fit, ...) cure_gof(fit, statistic = "ph")$statistic,
  "Schoenfeld residuals" = function(fit, ...) unique(signif(residuals(fit, "schoenfeld")[, 1], 9)),
  "cure_followup()" = function(fit, ...) {
    formula <- update(formula(fit), . ~ 1)
    table <- if (is_relative(fit)) {
      cure_followup(fit)
    } else {
      cure_followup(formula, fit$data, weights = weight)
    }
    Filter(is.numeric, table)$plateau
  },
  "Bootstrap tests: distance" = function(fit, ...) cure_gof(fit, 2, seed = 1)$replicates,
  "Bootstrap tests: loglik" = function(fit, ...) {
    cure_gof(fit, 2, "loglik", seed = 1)$replicates - fit$loglik
  },
  "Bootstrap tests: cure_test" = function(fit, ...) {
    cure_test(without_z(fit), fit, 2, seed = 1)$replicates
  },
  "Parametric bootstrap" = function(fit, ...) {
    cure_boot(fit, 2, "parametric", seed = 1)$coefficients[, slopes]
  },
  prior = function(fit, rows, ...) {
    own <- update(
      fit, prior = list(latency ~ normal(0, 0.1), cure(x = 0) ~ beta(30, 20)), method = "newton"
    )
    c(coef(own)[slopes], limits_of(predict(own, rows)))
  },
  "Firth's penalty" = function(fit, ...) {
    own <- update(fit, penalty = "firth", method = "newton")
    c(coef(own)[slopes], confint(own, slopes, method = "wald"))
  },
  path = function(fit, unit, rows, ...) {
    path <- called_as(cure_path, fit, lambda = c(0.1, 0.02), folds = 0)
    c(coef(path, 0.02)[slopes], predict(path, rows, "survival", 3 * unit, lambda = 0.04)$.estimate)
  },
  "cure_study()" = function(fit, ...) cure_study(fit, nsim = 2, seed = 1)$fits$true$upper[, slopes]
)

# These use their random numbers differently in the two forms, so only their spread must agree.
cross_samplers <- list(
  "case bootstrap" = function(fit, rows, count) {
    predict(cure_boot(fit, count, seed = 1), rows)$.se
  },
  "cure_bayes()" = function(fit, rows, count) {
    predict(called_as(cure_bayes, fit, chains = 1, iter = count, warmup = count %/% 3, seed = 1),
      rows)$.se
  },
  draws = function(fit, rows, count) {
    drawn <- cure_draws(fit, count, rows, seed = 1)$predictions
    c(tapply(drawn$.estimate, drawn$.row, sd))
  }
)

# The table in ?"curefit-designs", as a logical matrix of what is refused.
documented_refusals <- function() {
  source <- testthat::test_path("..", "..", "man", "curefit-designs.Rd")
  page <- if (file.exists(source)) {
    tools::parse_Rd(source)
  } else {
    tools::Rd_db("curefit")[["curefit-designs.Rd"]]
  }
  text <- paste(as.character(page), collapse = "")
  lines <- strsplit(sub("(?s).*?\\\\tabular\\{l+\\}", "", text, perl = TRUE), "\\cr", TRUE)[[1]]
  plain <- function(x) trimws(gsub("\\\\[a-z]+|\\[=[a-z_-]+\\]|[{}]", "", x))
  cells <- strsplit(paste0(utils::head(lines, -1), " "), "\\tab", TRUE)
  cells <- t(vapply(cells, plain, character(9)))
  array(startsWith(cells[-1, -1], "no"), dim(cells) - 1, list(cells[-1, 1], cells[1, -1]))
}
