data <- partner_data()
full <- cure_fit(Surv(time, status) ~ x + arm + noise, data)
searches <- list(step = step, stepAIC = MASS::stepAIC)

sides <- function(fit) lapply(fit$parts[c("latency", "incidence")], \(x) sort(labels(x)))

# The same greedy search, by plain fits.
greedy <- function(current, upper, lower = list(), k = 2, ...) {
  score <- function(own) {
    rhs <- paste(vapply(own, \(x) paste(c(1, x), collapse = " + "), ""), collapse = " | ")
    AIC(cure_fit(as.formula(paste("Surv(time, status) ~", rhs)), data, ...), k = k)
  }
  repeat {
    moves <- list(current)
    for (part in names(upper)) {
      for (term in setdiff(upper[[part]], lower[[part]])) {
        own <- current[[part]]
        own <- if (term %in% own) setdiff(own, term) else sort(c(own, term))
        moves <- c(moves, list(replace(current, part, list(own))))
      }
    }
    best <- which.min(vapply(moves, score, 1))
    if (best == 1) break
    current <- moves[[best]]
  }
  current
}

for (name in names(searches)) {
  search <- function(...) searches[[name]](..., trace = 0)

  test_that(paste(name, "searches part by part"), {
    found <- search(full, direction = "both")
    expect_identical(sides(found), greedy(sides(full), sides(full)))
    expect_same_fit(found, cure_fit(formula(found), data))
    expect_match(found$anova$Step[-1], "^- (latency|incidence)_")
    null <- update(full, . ~ 1)
    expect_identical(sides(search(null, ~ x + arm + noise)), greedy(sides(null), sides(full)))
    upper <- list(latency = "arm", incidence = c("noise", "x"))
    expect_identical(sides(search(null, ~ arm | x + noise)), greedy(sides(null), upper))
    lower <- list(latency = "noise", incidence = "arm")
    expect_identical(
      sides(search(full, list(lower = ~ noise | arm), k = log(300))),
      greedy(sides(full), sides(full), lower, log(300))
    )
    expect_output(searches[[name]](full, test = "Chisq"), "- latency_noise")
  })

  test_that(paste(name, "leaves a fit that it can't better as it was"), {
    best <- update(full, . ~ x | x)
    found <- search(best)
    expect_identical(deparse(formula(found)), deparse(formula(best)))
    expect_identical(capture.output(print(found)), capture.output(print(best)))
    expect_same_fit(update(found, . ~ . + arm | .), update(best, . ~ . + arm | .))
  })

  test_that(paste(name, "keeps the rest of the model, and respects marginality"), {
    own <- local({
      rows <- data
      cure_fit(Surv(time, status) ~ x * noise + offset(w / 9) | x + poly(noise, 2), rows,
        weights = w, subset = centre > 2, anc = list(shape = ~arm),
        fixed = c(incidence_x = 1), start = c("latency_x:noise" = 0)
      )
    })
    found <- search(own, k = 12)
    expected <- cure_fit(Surv(time, status) ~ x + offset(w / 9) | x, data,
      weights = w, subset = centre > 2, fixed = c(incidence_x = 1)
    )
    expect_same_fit(found, expected)
    steps <- as.character(found$anova$Step)
    expect_lt(match("- latency_x:noise", steps), match("- latency_noise", steps))
    cox <- update(full, dist = "cox")
    expect_identical(sides(search(cox)), greedy(sides(full), sides(full), dist = "cox"))
  })

  test_that(paste(name, "refuses a scope that doesn't hold the fit"), {
    expect_refusal(search(full, ~ x + arm), "lacks `incidence_noise`, `latency_noise`")
    expect_refusal(search(full, list(lower = ~w)), "lacks the lower scope's")
    expect_refusal(search(full, ~ . | . | w), "more parts")
  })
}
