# All-cause predictions: the model's excess hazard added to a known background hazard.

all_cause_types <- c("all_cause_survival", "all_cause_hazard", "all_cause_rmst")

# `population` has the `ratetable`, the expression `rmap` with its `env`, and the `scale`.
check_population <- function(object, type, population) {
  if (!type %in% all_cause_types) {
    if (!is.null(population$ratetable) || !is.null(population$rmap)) {
      abort(
        c("`ratetable` and `rmap` have no meaning for `type = ", quoted(type), "`."),
        c("For background mortality, use one of ", quoted(all_cause_types), ".")
      )
    }
  } else if (is.null(population$ratetable)) {
    abort(c("`type = ", quoted(type), "` needs a `ratetable`, such as `survival::survexp.us`."))
  } else {
    check_relative(object, type)
  }
}

check_relative <- function(object, type) {
  if (type != "all_cause_survival") {
    remedy <- "Fit `dist = \"spline\"`, with `bhazard`."
    refuse_stepwise(object, c("`type = ", quoted(type), "`"), remedy)
  }
  if (inherits(object, "cure_fit") && !"bhazard" %in% data_features(object$model)) {
    warn(
      "This fit has no `bhazard`, so any background deaths among its events are counted twice.",
      "Unless deaths from other causes were censored, fit again with `bhazard`."
    )
  }
}

# Adds `backgrounds` to the rows of a prediction. A row with no place in the table is incomplete.
with_backgrounds <- function(rows, object, newdata, horizon, population) {
  table <- read_ratetable(population$ratetable)
  scale <- check_scale(population$scale)
  is_own <- is.null(newdata) && inherits(object, "cure_fit")
  data <- if (is_own) object$data else as_plain_data(newdata, "newdata")
  size <- if (is_own) object$size else nrow(rows$variables)
  places <- table_places(table, population$rmap, data, population$env, size)
  places <- lapply(places, `[`, if (is_own) object$rows %||% seq_len(size) else rows$complete)
  known <- which(!Reduce(`|`, lapply(places, is.na)))
  rows$complete <- rows$complete[known]
  rows["design"] <- list(if (length(known) > 0) select_design(rows$design, known))
  first <- first_alike(places, length(places[[1]]))[known]
  pieces <- function(row) background_pieces(table, lapply(places, `[`, row), horizon, scale)
  rows$backgrounds <- lapply(unique(first), pieces)[match(first, unique(first))]
  rows
}

# As predict_limits(), for rows that have their `backgrounds`.
predict_all_cause <- function(object, rows, type, at, z, interval) {
  net_type <- sub("^all_cause_", "", type)
  backgrounds <- if (net_type == "rmst") rows$backgrounds
  values <- predict_design(object, rows$design, net_type, at, z, backgrounds = backgrounds)
  expected <- as.double(unlist(lapply(rows$backgrounds, background_value, net_type, at)))
  if (net_type == "rmst") {
    # Nobody outlives the background, so its restricted mean bounds the limits.
    values[c("lower", "upper", "spread")] <- bounded_limits(values$estimate, values$se, z, expected)
  }
  values <- predict_limits(object, rows$design, net_type, at, z, interval, backgrounds, values)
  moved <- c("estimate", "lower", "upper")
  scaled <- c(moved, "se")
  if (net_type == "survival") values[scaled] <- lapply(values[scaled], `*`, expected)
  if (net_type == "hazard") values[moved] <- lapply(values[moved], `+`, expected)
  if (net_type == "rmst") values$upper <- pmin(values$upper, expected)
  values
}

# The "hazard", "survival" or "rmst" of a piecewise-constant hazard.
background_value <- function(background, type, at) {
  rates <- background$rates
  piece <- findInterval(at, background$starts)
  if (type == "hazard") {
    return(rates[piece])
  }
  widths <- diff(background$starts)
  whole <- seq_along(widths)
  into <- at - background$starts[piece]
  reached <- exp(-cumsum(c(0, rates[whole] * widths)))
  if (type == "survival") {
    return(reached[piece] * ifelse(rates[piece] == 0, 1, exp(-rates[piece] * into)))
  }
  area <- function(k, width) {
    reached[k] * ifelse(rates[k] == 0, width, -expm1(-rates[k] * width) / rates[k])
  }
  cumsum(c(0, area(whole, widths)))[piece] + area(piece, into)
}
