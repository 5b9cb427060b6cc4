# What users read. After a change of wording, review it with testthat::snapshot_review().
recurrences <- transform(subset(survival::colon, etype == 1), years = time / 365.25)
fit <- cure_fit(Surv(years, status) ~ rx + node4, recurrences, dist = "lognormal")
separated <- transform(breast, censrec = censrec * (group != "Good"))

# The number of iterations can differ between machines.
without_iterations <- function(lines) sub("[0-9]+ iterations?", "some iterations", lines)

test_that("a small fit prints in 30 lines, with no note on more than one", {
  fits <- quietly(list(
    fit, edge_fit(), update(fit, dist = "cox"), update(
      edge_fit(), family = "negbin", effect = "aft"
    ),
    cure_fit(Surv(recyrs, censrec) ~ 1 | group, separated),
    cure_fit(Surv(ceiling(recyrs), censrec) ~ group, breast)
  ))
  for (one in fits) {
    lines <- utils::capture.output(quietly(print(one)))
    expect_lte(length(lines), 30)
    notes <- lines[-seq_len(grep("^Status", lines))]
    expect_match(notes, "^[A-Z].{10,78}[.]$")
  }
})

test_that("fits and their tables print as before", {
  local_reproducible_output(width = 80)
  expect_snapshot(transform = without_iterations, {
    print(fit, digits = 3)
    print(summary(fit), digits = 3)
    print(edge_fit(), digits = 3)
    cure_followup(Surv(years, status) ~ rx, recurrences)
    print(cure_average(fit, "rx", contrast = "difference"), digits = 2)
    cure_scenario(fit, wane = c(1, 3), toward = list(rx = "Obs"))
  })
})

test_that("the main messages read as before", {
  said <- function(call) writeLines(tryCatch(call, condition = conditionMessage))
  expect_snapshot({
    said(cure_fit(Surv(years, status) ~ ndoes, recurrences))
    said(cure_fit(years ~ rx, recurrences))
    said(cure_fit(Surv(years, status) ~ rx, recurrences, family = "poison"))
    said(cure_fit(Surv(recyrs, censrec) ~ 1 | group, separated))
    said(cure_fit(Surv(recyrs, censrec) ~ group, breast, dist = "cox", method = "em"))
    said(update(fit, ratetable = survival::survexp.us))
    said(predict(fit, data.frame(rx = "Placebo", node4 = 0)))
    said(predict(fit, data.frame(rx = "Obs")))
    said(predict(fit, type = "survival"))
    said(cure_average(update(fit, . ~ extent + nodes), "nodes"))
    said(anova(fit, update(fit, dist = "weibull")))
  })
})
