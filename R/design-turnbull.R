# Curves that need no model, from the rows of a response_table().

# Turnbull's estimate: the `survival` after each interval, `from` to `to`, that can hold mass.
turnbull <- function(response) {
  response <- coarsen(response)
  ends <- sort(unique(c(response$left, response$right)))
  # Cell 2k is the kth end itself, and cell 2k + 1 lies between that end and the next.
  first <- 2 * match(response$left, ends) + (response$left < response$right)
  last <- 2 * match(response$right, ends)
  starts <- sort(unique(first))
  stops <- sort(unique(last))
  closing <- stops[findInterval(starts, stops, left.open = TRUE) + 1]
  is_innermost <- !duplicated(closing, fromLast = TRUE)
  starts <- starts[is_innermost]
  stops <- closing[is_innermost]
  mass <- self_consistent_mass(
    findInterval(first, starts, left.open = TRUE) + 1, findInterval(last, stops), response$weight
  )
  curve <- data.frame(
    from = ends[starts %/% 2], to = ends[stops %/% 2], survival = pmax(1 - cumsum(mass), 0)
  )
  curve[is.finite(curve$to), ]
}

# Moves very many distinct times to the nearest of fewer quantiles, which a plot can't tell apart.
coarsen <- function(response, most = 2000, points = 200) {
  times <- c(response$left, response$right[is.finite(response$right)])
  if (length(unique(times)) <= most) {
    return(response)
  }
  grid <- unique(quantile(times, seq(0, 1, length.out = points), names = FALSE, type = 1))
  nearest <- function(x) grid[findInterval(x, grid[-1] - diff(grid) / 2) + 1]
  response$left <- nearest(response$left)
  response$right <- ifelse(is.finite(response$right), nearest(response$right), Inf)
  response
}

# The EM algorithm for the mass of each cell, when row i lies in the cells `first[i]` to `last[i]`.
self_consistent_mass <- function(first, last, weights, iterations = 20000) {
  cells <- seq_len(max(last))
  alike <- first_alike(list(first, last), length(first))
  weights <- as.vector(rowsum(weights, alike, reorder = FALSE)) / sum(weights)
  first <- first[unique(alike)]
  last <- last[unique(alike)]
  by_first <- order(first)
  by_last <- order(last)
  begun <- findInterval(cells, first[by_first]) + 1
  ended <- findInterval(cells - 1, last[by_last]) + 1
  mass <- rep(1 / length(cells), length(cells))
  for (iteration in seq_len(iterations)) {
    total <- c(0, cumsum(mass))
    share <- weights / (total[last + 1] - total[first])
    growth <- c(0, cumsum(share[by_first]))[begun] - c(0, cumsum(share[by_last]))[ended]
    mass <- mass * growth
    # This bounds the log-likelihood that a subject has still to gain.
    if (max(growth) < 1 + 1e-6) break
  }
  mass
}
