# Hazards and survival that need no model, for all events or net of a background.
#
# Pohar Perme's estimator weights each subject by 1 / S*(t), the inverse of their expected survival.
# Its excess hazard is the weighted Nelson-Aalen hazard, less the weighted mean of the expected
# hazards of those at risk (Perme, Stare and Esteve, 2012, Biometrics 68, 113-120).

# A row for each `time` at which a spell starts or ends, with the weights `at_risk` and of its
# `events`, the `hazard` then and its `variance`, the `expected` cumulative hazard since the time
# before and the variance that it brings (`noise`), and the number of `people` with equal weights
# who would tell as much. A `background` has a `population`, and the `places` in it of each subject.
# Without one, the spells' own `bhazard` is allowed for if the hazard `is_net`.
observed_hazards <- function(spells, background = NULL, is_net = TRUE, most_cells = 1000) {
  if (is_net && !is.null(background)) {
    return(pohar_perme(spells, background, most_cells))
  }
  shares <- if (is_net && any(spells$bhazard > 0)) {
    excess_shares(spells)
  } else {
    is.finite(spells$right)
  }
  sets <- risk_sets(spells, shares, unique(spells$entry[spells$entry > 0]))$sets
  person <- if (are_counts(spells$weight)) 1 else mean(spells$weight)
  hazard_table(sets, sets$events * person, sets$at_risk / person)
}

hazard_table <- function(sets, squares, people, expected = 0, noise = 0) {
  is_watched <- sets$at_risk > 1e-9 * max(sets$at_risk)
  unwatched <- which(!is_watched)
  if_watched <- function(values) {
    if (length(values) != length(is_watched)) values <- rep_len(values, length(is_watched))
    if (length(unwatched) > 0) values[unwatched] <- 0
    values
  }
  list2DF(list(
    time = sets$time, at_risk = if_watched(sets$at_risk), events = sets$events,
    hazard = if_watched(sets$hazard), variance = if_watched(squares / sets$at_risk^2),
    expected = if_watched(expected), noise = if_watched(noise), people = if_watched(people)
  ))
}

# The survival after each row of observed_hazards().
observed_survival <- function(sets) cumprod(1 - sets$hazard) * exp(cumsum(sets$expected))

# The lower and upper limits of a `survival`, symmetric in log(-log). `se` is that of its log.
log_log_limits <- function(survival, se, level) {
  survival^exp(c(1, -1) * level_quantile(level) * se / -log(survival))
}

is_weighted_net <- function(sets) any(sets$expected > 0)

# The last time at which enough are at risk to give a curve. Net survival ends sooner if the chance
# of background deaths alone would move it much. That comes when a few old subjects have most of the
# weight, and the variance from the deaths so far doesn't yet show it.
well_followed_until <- function(sets) {
  most <- max(sets$people)
  is_steady <- sqrt(cumsum(sets$noise)) <= max(0.04, 1.5 / sqrt(most))
  max(sets$time[sets$people >= min(10, most / 2) & is_steady], sets$time[1])
}

# Calls `visit` for each of some short cells of time up to the last `exit`, with the cell's ends,
# the rows that last into it, their expected hazard there and their cumulative hazard at its middle.
each_cell <- function(exit, subjects, background, most_cells, visit) {
  count <- min(max(2e7 %/% length(exit), 40), most_cells)
  ends <- seq(0, max(exit), length.out = count + 1)
  rows <- seq_along(exit)
  places <- lapply(background$places, `[`, subjects)
  cumhaz <- numeric(length(rows))
  lapply(seq_len(count), function(k) {
    is_left <- exit[rows] > ends[k] | k == 1
    if (!all(is_left)) {
      rows <<- rows[is_left]
      places <<- lapply(places, `[`, is_left)
      cumhaz <<- cumhaz[is_left]
    }
    middle <- rep(mean(ends[k + 0:1]), length(rows))
    rates <- background_rates(background$population, places, middle)
    cumhaz <<- cumhaz + rates * ends[2]
    visit(ends[k + 0:1], rows, rates, cumhaz - rates * ends[2] / 2)
  })
}

# Within a cell each subject has one weight. All who are at risk throughout it count as one spell.
pohar_perme <- function(spells, background, most_cells) {
  exit <- exit_times(spells)
  is_counted <- are_counts(spells$weight)
  cell_spells <- function(ends, rows, rates, cumhaz) {
    inverse <- exp(pmin(cumhaz, 30))
    weight <- spells$weight[rows] * inverse
    entry <- spells$entry[rows]
    is_whole <- entry <= ends[1] & exit[rows] > ends[2]
    part <- which(!is_whole & entry < ends[2])
    square <- weight * if (is_counted) inverse else weight
    weights <- cbind(weight, square, rate = weight * rates, noise = square * rates)
    cbind(
      entry = c(pmax(entry[part], ends[1]), ends[1]),
      exit = c(pmin(exit[rows[part]], ends[2]), ends[2]),
      event = c(spells$right[rows[part]] <= ends[2], FALSE),
      rbind(weights[part, , drop = FALSE], crossprod(is_whole, weights))
    )
  }
  cells <- each_cell(exit, spells$subject, background, most_cells, cell_spells)
  pieces <- as.data.frame(do.call(rbind, cells))
  sets <- lapply(pieces[c("weight", "square", "rate", "noise")], function(weight) {
    stretches <- list(entry = pieces$entry, left = pieces$exit, right = Inf, weight = weight)
    risk_sets(stretches, pieces$event, unique(pieces$entry[pieces$entry > 0]))$sets
  })
  at_risk <- sets$weight$at_risk
  widths <- diff(c(0, sets$weight$time))
  hazard_table(
    sets$weight, sets$square$events, round(at_risk^2 / sets$square$at_risk, 6),
    widths * sets$rate$at_risk / at_risk, widths * sets$noise$at_risk / at_risk^2
  )
}

# The mean survival of people like the subjects, at each of `times`.
expected_survival_at <- function(times, spells, background) {
  end <- rep(max(times), nrow(spells))
  cells <- each_cell(end, spells$subject, background, 100, function(ends, rows, rates, cumhaz) {
    c(ends[2], -log(weighted.mean(exp(-cumhaz - rates * diff(ends) / 2), spells$weight)))
  })
  known <- do.call(rbind, c(list(c(0, 0)), cells))
  exp(-approx(known[, 1], known[, 2], times, rule = 2, ties = "ordered")$y)
}

# With only each subject's background hazard at exit, there is no expected survival to weight by.
# A death then counts by its chance of being in excess, under an excess hazard that is the same for
# all these subjects and is constant on short pieces of time (Esteve and others, 1990, Statistics
# in Medicine 9, 529-538).
excess_shares <- function(spells) {
  exit <- exit_times(spells)
  deaths <- which(is.finite(spells$right))
  shares <- numeric(nrow(spells))
  if (length(deaths) == 0) {
    return(shares)
  }
  count <- min(ceiling(1.5 * length(deaths)^(1 / 3)), 40)
  inner <- quantile(exit[deaths], seq_len(count - 1) / count, names = FALSE, type = 1)
  ends <- unique(c(0, inner[inner < max(exit)], max(exit)))
  piece <- pmax(findInterval(exit[deaths], ends, left.open = TRUE), 1)
  for (k in unique(piece)) {
    rows <- deaths[piece == k]
    exposure <- sum(spells$weight * pmax(pmin(exit, ends[k + 1]) - pmax(spells$entry, ends[k]), 0))
    score <- function(excess) sum(spells$weight[rows] / (excess + spells$bhazard[rows])) - exposure
    range <- sum(spells$weight[rows]) / exposure * c(1e-9, 1 + 1e-9)
    excess <- if (isTRUE(score(range[1]) > 0)) {
      uniroot(score, range, tol = 1e-8 * range[2])$root
    } else {
      0
    }
    shares[rows] <- excess / (excess + spells$bhazard[rows])
  }
  shares
}

# As turnbull(), divided by the expected survival if there is a `background`.
relative_turnbull <- function(spells, background) {
  falls <- turnbull(spells)
  if (!is.null(background) && nrow(falls) > 0) {
    falls$survival <- falls$survival / expected_survival_at(falls$to, spells, background)
  }
  falls
}

# Of a curve's fall up to `end`, the `share` that came in the last third, and that share's `se`.
# `variance` is that of the log of the curve.
late_share <- function(times, survival, end, variance = 0 * times) {
  step <- findInterval(c(2 / 3, 1) * end, times) + 1
  at <- c(1, survival)[step]
  spread <- sqrt(diff(c(0, variance)[step]))
  list(end = end, share = (at[1] - at[2]) / (1 - at[2]), se = at[2] * spread / (1 - at[2]))
}

# Events have run out if the last third of follow-up has less than this share of the curve's fall.
ended_share <- 0.1
