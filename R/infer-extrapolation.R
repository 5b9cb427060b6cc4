# How much of a fit's cure fraction rests on extrapolation.

# A maximum can be sharp while the events have not run out. The fitted tail can't show that, since
# a wrong model may end it early, so the data's own curve is asked too.
explain_extrapolation <- function(fit, response, design) {
  if (anyNA(fit$coefficients) || event_count(response) == 0) {
    return(NULL)
  }
  rows <- thinned(design$rows, 2000)
  some <- select_design(design, rows)
  mean <- function(...) {
    weighted.mean(predict_design(fit, some, ...)$estimate, response$weight[rows])
  }
  cure <- mean("cure")
  if (is_ordinary(fit) && identical(cure, 0)) {
    return(NULL)
  }
  observed <- late_fall(fit, response)
  left <- max(mean("survival", max(exit_times(response))) - cure, 0)
  percent <- function(share) paste0(round(100 * if (is.na(share)) 0 else share), "%")
  waiting <- left / (1 - cure)
  # Late in follow-up, net survival can move a long way by chance.
  is_unended <- isTRUE(observed$share > max(ended_share, if (is_relative(fit)) 1.64 * observed$se))
  fall <- if (has_zero_tail(fit)) {
    "Extrapolation: this baseline counts all who survive past its end as cured."
  } else {
    c(
      "Extrapolation: after follow-up, the fitted survival falls a further ", decimals(left, 3), "."
    )
  }
  c(
    list(brief = fall, cause = c(
      fall, if (!has_zero_tail(fit)) c(" That is ", percent(waiting), " of the uncured."),
      " In the data, ", observed$name, " curve is reliable up to time ",
      format(observed$end, digits = 3), ". Of its fall, ", percent(max(observed$share, 0)),
      " came in the last third of that time; under 10% suggests a plateau."
    )),
    tail_caution(is_unended, isTRUE(waiting > 0.1))
  )
}

tail_caution <- function(is_unended, has_long_tail) {
  if (is_unended || has_long_tail) {
    caution <- if (is_unended) {
      "But the observed curve is still falling, so the true cure may be lower."
    } else {
      "So the cure fraction depends on the shape of the baseline's tail."
    }
    list(brief = caution, cause = c(
      caution, " If the baseline has the wrong shape, the true cure fraction can lie outside its ",
      "interval. See `cure_followup()`."
    ))
  }
}

# The `name` of the model-free curve, and its late_share().
late_fall <- function(fit, response) {
  background <- fitted_background(fit)
  if (any(is.finite(response$right) & response$right > response$left)) {
    spells <- take_rows(episode_spells(NULL, response), thinned(nrow(response), 500))
    falls <- relative_turnbull(spells, background)
    return(c(name = "Turnbull's", late_share(falls$to, falls$survival, max(exit_times(response)))))
  }
  sets <- sampled_hazards(fit, response)
  end <- well_followed_until(sets)
  name <- if (!is.null(background)) "Pohar Perme's" else if (is_relative(fit)) "the net survival"
  c(
    name = name %||% "the Kaplan-Meier",
    late_share(sets$time, observed_survival(sets), end, cumsum(sets$variance))
  )
}
