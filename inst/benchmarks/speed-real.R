# The cost of an everyday analysis, with the covariates of real data sets, as a multiple of that of
# survreg on the same data in the same run. Usage: Rscript speed-real.R [pattern of the tasks]
source(system.file("benchmarks", "common.R", package = "curefit"))

pattern <- c(commandArgs(trailingOnly = TRUE), "")[1]

# The first covariate is the treatment. Models take the first three, four and five.
real_case <- function(data, time, status, covariates) {
  data <- data.frame(years = time, status, data[covariates])
  list(data = na.omit(data[data$years > 0, ]), covariates = covariates)
}
cases <- list(
  gbsg = with(gbsg, real_case(
    gbsg, rfstime / 365.25, status, c("hormon", "age", "nodes", "size", "grade")
  )),
  colon = with(subset(colon, etype == 1), real_case(
    subset(colon, etype == 1), time / 365.25, status, c("rx", "age", "nodes", "sex", "obstruct")
  )),
  rotterdam = with(rotterdam, real_case(
    rotterdam, rtime / 365.25, recur, c("hormon", "age", "nodes", "grade", "meno")
  ))
)
e1690 <- shared_data("e1690")
if (!is.null(e1690)) {
  cases$E1690 <- with(e1690, real_case(
    e1690, failtime, failstatus, c("trt", "age", "nodes", "sex", "breslow")
  ))
}

# `prepare` takes a formula and a case, and gives the function to time and perhaps its yardstick.
ratios <- function(name, prepare, widths = 3:5, rounds = 5) {
  if (!grepl(pattern, name)) {
    return(NULL)
  }
  found <- vapply(cases, FUN.VALUE = as.double(widths), function(case) {
    vapply(widths, FUN.VALUE = 1, function(width) {
      formula <- reformulate(case$covariates[seq_len(width)], quote(Surv(years, status)))
      timed <- c(suppressWarnings(prepare(formula, case)), function() survreg(formula, case$data))
      repeats <- c(1, if (length(timed) == 2) 10 else 1)
      seconds <- suppressWarnings(race(timed[[1]], timed[[2]], rounds = rounds, repeats = repeats))
      seconds[1] / seconds[2]
    })
  })
  found <- matrix(found, ncol = length(cases), dimnames = list(widths, names(cases)))
  message(name, "\n", paste(utils::capture.output(signif(found, 2)), collapse = "\n"))
  data.frame(
    Task = name, gbsg = paste(vapply(range(found[, "gbsg"]), figure, ""), collapse = " to "),
    Median = figure(median(found)), Worst = figure(max(found))
  )
}

fitting <- function(...) function(formula, case) function() cure_fit(formula, case$data, ...)

reporting <- function(...) {
  function(formula, case) {
    fit <- cure_fit(formula, case$data, ...)
    function() {
      summary(fit)
      predict(fit)
      predict(fit, case$data[1:50, ], "survival", 1:20 / 4)
      cure_average(fit, case$covariates[1], "rmst", 5, "difference")
    }
  }
}

# Predictions for 100,000 distinct rows with this `interval`, and with Wald's limits.
over_wald <- function(interval, ..., type = "cure", times = NULL) {
  function(formula, case) {
    fit <- cure_fit(formula, case$data, ...)
    set.seed(1)
    many <- case$data[sample(nrow(case$data), 1e5, TRUE), ]
    many$age <- many$age + runif(1e5)
    lapply(c(interval, "wald"), function(kind) {
      function() predict(fit, many, type, times, interval = kind)
    })
  }
}

print_table(rbind(
  ratios("Fit a Weibull mixture", fitting()),
  ratios("Fit a Cox mixture", fitting(dist = "cox")),
  ratios("Fit a COM-Poisson", fitting("com-poisson")),
  ratios("Report on a Weibull mixture", reporting()),
  ratios("Report on a Cox mixture", reporting(dist = "cox")),
  ratios("Report on a COM-Poisson", reporting("com-poisson")),
  ratios("Default limits over Wald's: cure", over_wald("auto"), rounds = 3),
  ratios("Default limits over Wald's: survival, Cox", rounds = 3,
    over_wald("auto", dist = "cox", type = "survival", times = 5)
  ),
  ratios("Default limits over Wald's: cure, COM-Poisson", over_wald("auto", "com-poisson"), 3, 3),
  ratios("No limits over Wald's: cure", over_wald("none")),
  ratios("No limits over Wald's: survival", over_wald("none", type = "survival", times = 1:10))
))
