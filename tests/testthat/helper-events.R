# One row for each patient of survival::colon. Those who recur on their last day get half a day
# more.
colon_patients <- function() {
  first <- survival::colon[survival::colon$etype == 1, ]
  last <- survival::colon[survival::colon$etype == 2, ]
  data.frame(
    first[c("id", "rx", "age", "sex")], x = as.integer(first$rx == "Lev+5FU"),
    first = first$time / 365.25, recurred = first$status == 1, died = last$status == 1,
    last = (last$time + 0.5 * (first$status == 1 & last$time == first$time)) / 365.25,
    event = factor(
      ifelse(first$status == 1, 1, 2 * last$status), 0:2, c("censored", "relapse", "death")
    ),
    row.names = NULL
  )
}

colon_causes <- function(formula = Surv(first, event) ~ 1 | x, data = colon_patients(), ...) {
  cure_fit(formula, data, family = list(relapse = "mixture", death = "none"), ...)
}

colon_transitions <- function(clock = "reset", data = colon_patients()) {
  later <- if (clock == "reset") Surv(last - first, died) ~ x else Surv(first, last, died) ~ x
  list(
    "well -> ill" = cure_fit(Surv(first, recurred) ~ 1 | x, data, dist = "lognormal"),
    "well -> dead" = cure_fit(Surv(first, event == "death") ~ 1, data, "none", "exponential"),
    "ill -> dead" = cure_fit(later, data[data$recurred, ], "none")
  )
}

colon_partition <- function(data = colon_patients()) {
  list(
    pfs = cure_fit(Surv(first, event != "censored") ~ 1 | x, data, dist = "lognormal"),
    os = cure_fit(Surv(last, died) ~ 1 | x, data, dist = "lognormal")
  )
}

both_arms <- data.frame(x = 0:1)

in_state <- function(table, state) table$.estimate[table$.state == state]

unheld <- function(expression) suppressMessages(expression, classes = "curefit_message_held")
