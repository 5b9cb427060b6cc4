# Outside counts on a plot of survival.

# Each row's share of survivors, times the height before it. A run of rows that have the same
# covariates and follow on from each other starts on the fitted curve.
external_points <- function(fit, type, is_shown = TRUE) {
  counts <- fit[["arguments"]][["external"]]
  if (is.null(counts) || !is_shown || type_quantity(type) != "survival") {
    return(NULL)
  }
  fit$scenario <- NULL
  whole <- external_backgrounds(fit, 0)
  across <- external_backgrounds(fit, counts$start)
  design <- complete_design(fit, counts)$design
  fitted <- predict_design(fit, design, "survival", counts$start, paired = TRUE)$estimate
  shares <- counts$r / counts$n * exp(across)
  pattern <- first_alike(counts[!names(counts) %in% count_columns], nrow(counts))
  heights <- numeric(nrow(counts))
  for (k in order(counts$start)) {
    before <- which(pattern == pattern[k] & counts$stop == counts$start[k] & counts$n > 0)
    heights[k] <- shares[k] * c(heights[before], fitted[k])[1]
  }
  points <- data.frame(time = counts$stop, estimate = heights * exp(-whole * (type != "survival")))
  points[counts$n > 0, ]
}

external_layer <- function(points) {
  if (!is.null(points)) {
    ggplot2::geom_point(data = points, colour = "black", shape = 5, size = 2)
  }
}

external_caption <- function(points) {
  if (!is.null(points)) "Diamonds: the outside counts, started on the fitted curve."
}
