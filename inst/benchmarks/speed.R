# The cost of each task, from formula to standard errors, as a multiple of a yardstick's in the same
# run. Usage: Rscript speed.R [pattern of the tasks to run]
source(system.file("benchmarks", "common.R", package = "curefit"))

pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]
results <- list()

# `measure` gives the seconds of the task and of its yardstick, and is evaluated only if wanted.
task <- function(name, yardstick, measure) {
  if (grepl(pattern, name)) {
    results[[name]] <<- data.frame(
      Task = name, Seconds = figure(measure[[1]]), Yardstick = yardstick,
      "Its seconds" = figure(measure[[2]]), Ratio = figure(measure[[1]] / measure[[2]]),
      check.names = FALSE
    )
    message(paste(results[[name]], collapse = "  "))
  }
}

# A fast fit counts only if it reached an answer.
checked_fit <- function(...) {
  fit <- cure_fit(...)
  stopifnot(fit$status %in% c("converged", "boundary"))
  fit
}

against_survreg <- function(case, ..., rounds = 3) {
  race(
    function() checked_fit(case$cure, case$data, ...), function() survreg(case$plain, case$data),
    rounds = rounds
  )
}

by_group <- Surv(recyrs, censrec) ~ group
on_breast <- function(run, repeats = 50) {
  race(run, function() survreg(by_group, breast), rounds = 15, repeats = c(repeats, 50))
}

task("Weibull mixture, breast", "survreg", on_breast(function() checked_fit(by_group, breast)))
task("COM-Poisson, breast", "survreg", on_breast(function() {
  checked_fit(by_group, breast, "com-poisson")
}))
task("1,000 bootstrap refits, breast", "survreg", on_breast(repeats = 1, function() {
  suppressWarnings(cure_boot(cure_fit(by_group, breast), 1000))
}))
task("1,500 iterations of SEM, negbin, breast", "survreg", on_breast(repeats = 1, function() {
  suppressWarnings(cure_fit(Surv(recyrs, censrec) ~ as.integer(group), breast, "negbin",
    effect = "aft", method = "sem", control = cure_control(sem_iter = 1500)
  ))
}))

for (family in c("bernoulli", "poisson")) {
  label <- c(bernoulli = "Weibull mixture", poisson = "Poisson")[[family]]
  task(
    paste0(label, ", 100,000 rows"), "survreg",
    against_survreg(regression_data(1e5, family = family), family, rounds = 9)
  )
  delayedAssign("million", regression_data(1e6, family = family))
  task(paste0(label, ", 1,000,000 rows"), "survreg", against_survreg(million, family))
  task(
    paste0(label, ", 1,000,000 rows, 1 thread"), "survreg",
    against_survreg(million, family, control = cure_control(threads = 1))
  )
}
rm(million)

weibull <- c(shape = 1.5, scale = 1)
task("Negbin, free phi, 1,000,000 rows", "survreg", against_survreg(
  regression_data(1e6, family = "negbin", extra = c(weibull, phi = 0.5)), "negbin"
))
task("Destructive Poisson, 1,000,000 rows", "survreg", against_survreg(
  regression_data(1e6,
    family = "poisson", third = "w",
    extra = c(weibull, "activation_(Intercept)" = 0.5, activation_w = 1)
  ), "poisson"
))
task("COM-Poisson, free phi, 1,000,000 rows", "survreg", against_survreg(
  regression_data(1e6, family = "com-poisson", extra = c(weibull, phi = 0.5)), "com-poisson"
))
task("Generalised gamma mixture, 100,000 rows", "survreg", against_survreg(
  regression_data(1e5, dist = "gengamma", extra = c(mu = 0, sigma = 0.7, Q = 0.5)),
  dist = "gengamma"
))
task(
  "100 covariates in each part, 100,000 rows", "survreg",
  against_survreg(regression_data(1e5, 100))
)

for (rows in c(1e4, 1e5)) {
  task(paste0("Cox mixture, ", figure(rows), " rows"), "coxph", local({
    case <- regression_data(rows)
    race(
      function() checked_fit(case$cure, case$data, dist = "cox"),
      function() coxph(case$plain, case$data)
    )
  }))
}

task("Cox mixture, 1,000,000 rows", "100,000 rows", local({
  cases <- lapply(c(1e6, 1e5), regression_data)
  fit <- function(k) checked_fit(cases[[k]]$cure, cases[[k]]$data, dist = "cox")
  race(function() fit(1), function() fit(2))
}))
task("Plot of a Cox mixture, 1,000,000 rows", "the fit", local({
  case <- regression_data(1e6)
  fit <- checked_fit(case$cure, case$data, dist = "cox")
  race(
    function() ggplot2::ggplot_build(plot(fit)),
    function() checked_fit(case$cure, case$data, dist = "cox"), rounds = 3
  )
}))

# A task that grows as n log n takes about 12 times as long with ten times the rows.
for (name in c("Average restricted mean", "Concordance")) {
  task(paste(name, "of a Cox mixture, 100,000 rows"), "10,000 rows", local({
    fits <- lapply(lapply(c(1e5, 1e4), regression_data), function(case) {
      checked_fit(case$cure, case$data, dist = "cox")
    })
    verb <- if (name == "Concordance") concordance else function(fit) {
      cure_average(fit, type = "rmst", times = 5, interval = "wald")
    }
    race(function() verb(fits[[1]]), function() verb(fits[[2]]), rounds = 3)
  }))
}

against_coxph <- function(case, ...) {
  race(
    function() checked_fit(case$cure, case$data, dist = "cox", ...),
    function() coxph(case$plain, case$data), rounds = 3
  )
}
task("Cox mixture, PO, 100,000 rows", "coxph", {
  against_coxph(regression_data(1e5, effect = "po"), effect = "po")
})
task("Cox mixture, delayed entry, 100,000 rows", "coxph", local({
  case <- regression_data(1.25e5)
  case$data$entry <- pmax(runif(1.25e5, -0.3, 0.8), 0)
  case$data <- utils::head(case$data[case$data$time > case$data$entry + 1e-6, ], 1e5)
  case$cure[[2]] <- case$plain[[2]] <- quote(Surv(entry, time, status))
  against_coxph(case)
}))
for (rows in c(1e4, 1e5)) {
  task(paste0("Cox mixture, AFT, ", figure(rows), " rows"), "coxph", {
    against_coxph(regression_data(rows, effect = "aft"), effect = "aft")
  })
}

task("Posterior, 4 chains of 1,000, breast", "survreg", race(
  function() cure_bayes(by_group, breast), function() survreg(by_group, breast), repeats = c(1, 50)
))
if (requireNamespace("glmnet", quietly = TRUE)) {
  task("Lasso path, 500 rows, 5,000 covariates in each part", "glmnet's Cox path", local({
    data <- wide_data()
    path <- function() cure_path(Surv(time, status) ~ x, data, folds = 0)
    lambda <- path()$lambda
    peer <- function() glmnet::glmnet(data$x, Surv(data$time, data$status), "cox", lambda = lambda)
    race(path, function() suppressWarnings(peer()), rounds = 1)
  }))
}

task("1,000,000 survival predictions", "survreg, 200,000 rows", local({
  case <- regression_data(2e5)
  fit <- cure_fit(case$cure, case$data)
  race(
    function() predict(fit, case$data, "survival", times = 1:5),
    function() survreg(case$plain, case$data)
  )
}))

task("Weibull with no cure, breast", "the mixture", race(
  function() checked_fit(by_group, breast, "none"), function() checked_fit(by_group, breast),
  rounds = 15, repeats = 50
))
task("Weibull with no cure, 1,000,000 rows", "the mixture", local({
  case <- regression_data(1e6)
  race(
    function() checked_fit(case$plain, case$data, "none"),
    function() checked_fit(case$cure, case$data)
  )
}))

two_arms <- droplevels(subset(colon, etype == 2 & rx != "Lev" & !is.na(nodes))[1:600, ])
two_arms[c("first", "recurred")] <- subset(colon, etype == 1)[two_arms$id, c("time", "status")]
people <- quote(list(age = age * 365.25, sex = 2 - sex, year = as.Date("1985-01-01") + id))
relative_fit <- function(terms, response = quote(Surv(time / 365.25, status))) {
  formula <- reformulate(terms, response)
  do.call(checked_fit, list(formula, two_arms, ratetable = survival::survexp.us, rmap = people))
}

life_years <- function(x, type = "all_cause_rmst", ...) {
  suppressMessages(suppressWarnings(cure_draws(x, 1000, type = type, times = 40, by = "rx", ...)))
}

# With age and nodes in the model, nearly every patient has a curve of their own.
for (terms in c("rx", "rx + age + nodes")) {
  name <- paste("1,000 draws of life years, 600 patients, two arms, ~", terms)
  task(name, "survreg", local({
    fit <- relative_fit(terms)
    formula <- reformulate(terms, quote(Surv(time / 365.25, status)))
    race(
      function() life_years(fit), function() survreg(formula, two_arms), repeats = c(1, 50)
    )
  }))
  task(paste("1,000 draws of partitioned QALYs, ~", terms), "those of life years", local({
    pfs <- relative_fit(terms, quote(Surv(first / 365.25, recurred | status)))
    model <- cure_states(pfs = pfs, os = relative_fit(terms))
    utility <- c("progression-free" = 0.8, progressed = 0.5)
    race(
      function() life_years(model, "time_in_state", utility = utility),
      function() life_years(model$estimates$os)
    )
  }))
}

# Each scenario against the same prediction from its fit.
scenarios <- list(
  "hazard ratio" = list(hr = 0.7), "uncertain hazard ratio" = list(hr = ~ lognormal(-0.36, 0.1)),
  waning = list(wane = c(3, 5), toward = list(rx = "Obs")), "cure point" = list(cure_at = 5),
  floor = list(floor = TRUE), "uncertain SMR" = list(smr = ~ lognormal(0.4, 0.1))
)
scenario_verbs <- list(
  "600 curves at 40 times" = function(x, ...) {
    predict(x, two_arms, "all_cause_survival", 1:40, ...)
  },
  "gain in life years" = function(x, ...) {
    cure_average(x, "rx", "all_cause_rmst", 40, "difference", ...)
  },
  "1,000 draws of life years" = life_years
)
for (name in names(scenarios)) for (verb in names(scenario_verbs)) {
  task(paste0("Scenario, ", name, ": ", verb), "the fit's", local({
    fit <- relative_fit("rx + age + nodes")
    table <- list()
    if (name == "floor") {
      table <- list(ratetable = survexp.us, rmap = people)
      fit <- update(fit, ratetable = NULL)
    }
    run <- function(x) suppressWarnings(do.call(scenario_verbs[[verb]], c(list(x), table)))
    changed <- do.call(cure_scenario, c(list(fit), scenarios[[name]]))
    rounds <- if (grepl("draws", verb)) 1 else 5
    race(function() run(changed), function() run(fit), rounds = rounds)
  }))
}

# Two fifths of the events are of a second cause.
causes_case <- function(rows) {
  case <- regression_data(rows)
  cause <- case$data$status * (1 + rbinom(rows, 1, 0.4))
  case$data$event <- factor(cause, 0:2, c("censored", "relapse", "death"))
  case$cure <- update(case$plain, Surv(time, event) ~ .)
  case
}
ebmt_case <- function() {
  ebmt4 <- get(utils::data("ebmt4", package = "mstate", envir = environment()))
  cause <- ifelse(ebmt4$rel.s == 1, 1, 2 * ebmt4$srv.s)
  data <- data.frame(
    time = pmin(ebmt4$rel, ebmt4$srv) / 365.25, status = cause > 0, x = +(ebmt4$proph == "yes"),
    event = factor(cause, 0:2, c("censored", "relapse", "death"))
  )
  list(data = data, cure = Surv(time, event) ~ x, plain = Surv(time, status) ~ x)
}
has_ebmt <- requireNamespace("mstate", quietly = TRUE)
against_single_fits <- function(case, repeats = 1) {
  single <- function(cause) update(case$plain, bquote(Surv(time, event == .(cause)) ~ .))
  singles <- lapply(c("relapse", "death"), single)
  race(
    function() checked_fit(case$cure, case$data),
    function() lapply(singles, checked_fit, case$data), rounds = 15, repeats = repeats
  )
}
if (has_ebmt) {
  task("Two independent causes, ebmt4", "the two fits", against_single_fits(ebmt_case(), 20))
  task("Mixture of two causes, ebmt4", "survreg", against_survreg(
    ebmt_case(), effect = "aft", join = "mixture", rounds = 31
  ))
}
task("Two independent causes, 100,000 rows", "the two fits", against_single_fits(causes_case(1e5)))
task("Mixture of two causes, 1,000,000 rows", "survreg", against_survreg(
  causes_case(1e6), join = "mixture"
))

# Five episodes for each subject, with one covariate that changes between them.
episode_case <- function(rows) {
  case <- regression_data(rows / 5)
  data <- case$data[rep(seq_len(rows / 5), each = 5), ]
  step <- rep(1:5, rows / 5)
  data <- transform(data,
    id = rep(seq_len(rows / 5), each = 5), start = data$time * (step - 1) / 5,
    stop = data$time * step / 5, status = data$status * (step == 5), marker = rnorm(rows)
  )
  plain <- update(case$plain, Surv(start, stop, status) ~ . + marker)
  cure <- plain
  cure[[3]] <- call("|", plain[[3]], case$plain[[3]])
  list(
    data = `rownames<-`(data, NULL), plain = plain,
    fit = function(data) checked_fit(cure, data, id = data$id)
  )
}

# Groups of 100, with a random intercept in the latency part.
centre_case <- function(rows) {
  case <- regression_data(rows)
  case$data$g <- sample(rep(seq_len(rows / 100), 100))
  terms <- deparse1(case$plain[[3]])
  cure <- as.formula(paste("Surv(time, status) ~", terms, "+ (1 | g) |", terms))
  model <- cure_model(cure, coef = c(coef(cure_fit(case$cure, case$data)), sd_latency = 0.5))
  data <- simulate(model, 1, 1, case$data, function(n) runif(n, 0, 6))[[1]]
  list(data = data, plain = case$plain, fit = function(data) checked_fit(cure, data))
}

tenfold <- function(make, rows) {
  cases <- lapply(c(10, 1) * rows, make)
  race(\() cases[[1]]$fit(cases[[1]]$data), \() cases[[2]]$fit(cases[[2]]$data), rounds = 3)
}

task("1,000,000 episodes", "coxph", local({
  case <- episode_case(1e6)
  race(\() case$fit(case$data), \() coxph(case$plain, case$data, timefix = FALSE), rounds = 3)
}))
task("10,000,000 episodes", "1,000,000", tenfold(episode_case, 1e6))
task("A random intercept, 100,000 rows in 1,000 groups", "survreg", local({
  case <- centre_case(1e5)
  race(function() case$fit(case$data), function() survreg(case$plain, case$data))
}))
task("A random intercept, 1,000,000 rows in 10,000 groups", "100,000 rows", {
  tenfold(centre_case, 1e5)
})
task("1,000,000 predictions, each at its own age", "survreg, 200,000 rows", local({
  case <- regression_data(1e6)
  fit <- cure_fit(case$cure, case$data)
  few <- case$data[1:2e5, ]
  race(
    function() suppressWarnings(predict(fit, case$data, "survival", 1, given = case$data$time)),
    function() survreg(case$plain, few)
  )
}))

task("Forecast of the losses of 1,000,000 loans, for 60 months", "the fit", local({
  case <- regression_data(1e6)
  loans <- transform(case$data, time = 10 * time, loss = rexp(1e6), term = 120)
  fit <- checked_fit(case$cure, loans)
  race(
    function() cure_forecast(fit, 1:60, loans, given = time, until = term, weights = loss),
    function() checked_fit(case$cure, loans), rounds = 3
  )
}))

e1690 <- shared_data("e1690")
if (!is.null(e1690)) {
  task("21-point profile of phi, E1690", "one free-phi fit", local({
    data <- e1690[!is.na(e1690$breslow), ]
    free <- function() checked_fit(Surv(survtime, survstatus) ~ nodes, data, "com-poisson")
    fit <- free()
    race(function() profile(fit), free, rounds = 9, repeats = 10)
  }))
}

task("Weibull mixture, 10,000,000 rows", "1,000,000 rows", local({
  large <- regression_data(1e7)
  small <- large$data[1:1e6, ]
  race(function() checked_fit(large$cure, large$data), function() checked_fit(large$cure, small))
}))

# Each peer fits the model of its row, and is timed once where it is slow.
peer <- function(package, name, ours, theirs, rounds = 1) {
  if (requireNamespace(package, quietly = TRUE)) {
    seconds <- function() race(ours, theirs, rounds = rounds, repeats = c(20, 1))
    task(paste(name, "against", package), package, seconds())
  }
}
peer("flexsurvcure", "Weibull mixture, breast", function() cure_fit(by_group, breast), function() {
  flexsurvcure::flexsurvcure(by_group, breast, dist = "weibull", anc = list(scale = ~group))
}, rounds = 5)
peer("cuRe", "Weibull mixture, breast", function() cure_fit(by_group, breast), function() {
  cuRe::fit.cure.model(by_group, breast, formula.surv = list(~group, ~1), type = "mixture")
}, rounds = 5)
# flexsurvmix has no cured class. A third cause that never happens stands for it.
flexsurv_mixture <- function(data) {
  data$cause <- factor(data$event, c("relapse", "death", "cured"))
  flexsurv::flexsurvmix(
    list(relapse = Surv(time, status) ~ x, death = Surv(time, status) ~ x,
      cured = Surv(time, status) ~ 1
    ),
    data, event = data$cause, pformula = ~x,
    dists = c(relapse = "weibull", death = "weibull", cured = "exponential"),
    inits = list(c(1, 1.5, 0), c(0.7, 1, 0), 1e-12), fixedpars = 11, method = "direct"
  )
}
delayedAssign("ebmt", ebmt_case())
if (has_ebmt) {
  peer("flexsurv", "Mixture of two causes, ebmt4", function() {
    cure_fit(ebmt$cure, ebmt$data, effect = "aft", join = "mixture")
  }, function() flexsurv_mixture(ebmt$data))
}
delayedAssign("modest", regression_data(2000))
peer(
  "smcure", "Cox mixture, 2,000 rows", function() cure_fit(modest$cure, modest$data, dist = "cox"),
  function() {
    utils::capture.output(smcure::smcure(modest$plain, modest$plain[-2], data = modest$data,
      model = "ph", Var = FALSE
    ))
  }
)

if (length(results) > 0) print_table(do.call(rbind, results))

in_new_process <- function(code) {
  script <- tempfile(fileext = ".R")
  writeLines(deparse(code), script)
  as.double(system2(file.path(R.home("bin"), "Rscript"), script, stdout = TRUE))
}

if (grepl(pattern, "library")) {
  seconds <- replicate(5, in_new_process(quote({
    library(survival)
    cat(system.time(library(curefit))[["elapsed"]], "\n")
  })))
  cat("library(curefit), after survival:", figure(median(seconds)), "s\n")
}

# The peak memory of `fit(data)` in data frames, and its time with no memory left ready by an
# earlier fit. Linux keeps a process's peak, and lets it be reset.
peak_memory <- function(name, data, fit) {
  if (!grepl(pattern, paste("memory,", name)) || !file.exists("/proc/self/clear_refs")) {
    return(invisible())
  }
  path <- tempfile(fileext = ".rds")
  on.exit(unlink(path))
  saveRDS(data, path, compress = FALSE)
  found <- in_new_process(bquote({
    library(curefit)
    data <- readRDS(.(path))
    bytes <- function(field) {
      line <- grep(field, readLines("/proc/self/status"), value = TRUE)
      1024 * as.double(gsub("[^0-9]", "", line))
    }
    invisible(gc())
    cat("5", file = "/proc/self/clear_refs")
    before <- bytes("VmRSS")
    seconds <- system.time(fit <- .(fit))[["elapsed"]]
    cat((bytes("VmHWM") - before) / as.double(object.size(data)), seconds, sep = "\n")
  }))
  cat(name, "in a new process:", figure(found[2]), "s, and", figure(found[1]), "data frames more\n")
}

peak_memory(
  "The lasso path", wide_data(), quote(cure_path(Surv(time, status) ~ x, data, folds = 0))
)
five <- quote(x1 + x2 + x3 + x4 + x5)
peak_memory("10,000,000 rows", regression_data(1e7)$data, bquote(
  cure_fit(Surv(time, status) ~ .(five), data)
))
for (rows in c(1e6, 1e7)) {
  peak_memory(paste(figure(rows), "episodes"), episode_case(rows)$data, bquote(
    cure_fit(Surv(start, stop, status) ~ .(five) + marker | .(five), data, id = id)
  ))
  peak_memory(paste(figure(rows / 10), "rows in groups"), centre_case(rows / 10)$data, bquote(
    cure_fit(Surv(time, status) ~ .(five) + (1 | g) | .(five), data)
  ))
}
