# Small helpers that know nothing of the rest.

`%||%` <- function(x, y) if (is.null(x)) y else x

try_or_null <- function(expression) tryCatch(expression, error = function(e) NULL)

is_call_to <- function(x, name) is.call(x) && identical(x[[1]], as.name(name))

# At most about `most` of the positions 1 to `count`, the first and the last among them.
thinned <- function(count, most) unique(round(seq(1, count, length.out = min(count, most))))

weighted_quantile <- function(x, weights, p) {
  rank_of <- function(weights) {
    pmin(findInterval(p, cumsum(weights) / sum(weights), left.open = TRUE) + 1, length(x))
  }
  # With equal weights, a partial sort is enough.
  if (length(x) > 1000 && !anyNA(c(x, p)) && min(weights) == max(weights)) {
    ranks <- rank_of(weights)
    return(sort.int(x, partial = unique(ranks))[ranks])
  }
  sorted <- order(x)
  x[sorted[rank_of(weights[sorted])]]
}

new_formula <- function(lhs, rhs, env) {
  formula <- if (is.null(lhs)) call("~", rhs) else call("~", lhs, rhs)
  `attributes<-`(formula, list(class = "formula", .Environment = env))
}

term_variables <- function(terms) as.list(attr(terms, "variables"))[-1]

without_nulls <- function(x) x[!vapply(x, is.null, NA)]

# A function of a fit that is worked out once for each fit.
once_per_fit <- function(action) {
  fits <- results <- list()
  function(fit) {
    k <- Position(function(seen) identical(seen, fit), fits, nomatch = length(fits) + 1)
    if (k > length(fits)) {
      results[[k]] <<- action(fit)
      fits[[k]] <<- fit
    }
    results[[k]]
  }
}

chisq_tail <- function(statistic, df) ifelse(df > 0, pchisq(statistic, df, lower.tail = FALSE), NA)
