#' Plot a Monte Carlo study
#'
#' @param x,object A [cure_study()].
#' @param type `"estimates"` draws each term's estimates as a box plot, with a cross at the truth.
#'   An infinite `phi` is left out. `"coverage"`, `"bias"` and `"rmse"` draw those columns of
#'   [summary.cure_study()], with bars of two Monte Carlo standard errors. At most 12 cure fractions
#'   are drawn.
#' @param ... Must be empty.
#' @return A ggplot.
#' @examples
#' model <- cure_model(~ 1 | x, coef = c(
#'   "incidence_(Intercept)" = 0, incidence_x = 1, shape = 1.5, scale = 2
#' ))
#' study <- cure_study(model, data.frame(x = rep(0:1, 100)), 50, censoring = 0.5, seed = 1)
#' plot(study)
#' plot(study, "coverage")
#' @export
plot.cure_study <- function(x, type = c("estimates", "coverage", "bias", "rmse"), ...) {
  check_no_dots(...)
  type <- match_default(type, c("estimates", "coverage", "bias", "rmse"), "type")
  table <- plotted_terms(x)
  if (type == "estimates") {
    return(plot_study_estimates(x, table) + plot_theme())
  }
  plot_study_measure(x, table, type) + plot_theme()
}

#' @rdname plot.cure_study
#' @exportS3Method ggplot2::autoplot
autoplot.cure_study <- function(object, ...) plot.cure_study(object, ...) # nolint: object_name.

# The summary's rows, with `fit` and `term` as factors in the order to draw.
plotted_terms <- function(study, most = 12) {
  table <- summary(study)
  cures <- names(study$fits[[1]]$truth)[study$fits[[1]]$is_cure]
  shown <- cures[unique(round(seq(1, length(cures), length.out = most)))]
  table$term <- factor(table$term, c(setdiff(table$term, cures), shown))
  table$fit <- factor(table$fit, names(study$fits))
  table[!is.na(table$term), ]
}

plot_study_estimates <- function(study, table) {
  draws <- stack_fits(study, function(fit) {
    is_drawn <- is_estimated(fit) & is.finite(fit$estimate)
    term <- factor(names(fit$truth)[col(is_drawn)], levels(table$term))
    data.frame(term = term, estimate = ifelse(c(is_drawn), c(fit$estimate), NA))
  })
  ggplot2::ggplot(na.omit(draws), ggplot2::aes(.data$estimate, .data$fit)) +
    ggplot2::geom_boxplot(outlier.size = 0.5, colour = "grey30", orientation = "y") +
    ggplot2::geom_point(
      ggplot2::aes(.data$truth), table[is.finite(table$truth), ],
      shape = 4, size = 2.5, stroke = 1.2, colour = plot_colours(2)[2]
    ) +
    ggplot2::facet_wrap("term", scales = "free_x") +
    ggplot2::scale_y_discrete(limits = rev(levels(table$fit))) +
    ggplot2::labs(x = "Estimate (the cross is the truth)", y = NULL)
}

plot_study_measure <- function(study, table, type) {
  table <- table[is.finite(table[[type]]), ]
  reach <- 2 * table[[paste0(type, "_mcse")]]
  reach[is.na(reach)] <- 0
  table$lower <- pmax(table[[type]] - reach, if (type == "bias") -Inf else 0)
  table$upper <- pmin(table[[type]] + reach, if (type == "coverage") 1 else Inf)
  labels <- c(coverage = "Coverage", bias = "Bias", rmse = "Root mean squared error")
  mapping <- ggplot2::aes(
    .data[[type]], .data$term, xmin = .data$lower, xmax = .data$upper, colour = .data$fit
  )
  ggplot2::ggplot(table, mapping) +
    ggplot2::geom_vline(xintercept = if (type == "coverage") study$level else 0, linetype = 2) +
    ggplot2::geom_pointrange(position = ggplot2::position_dodge(0.6), size = 0.3) +
    ggplot2::scale_y_discrete(limits = rev) +
    group_scales(levels(table$fit), "Fit")[1] +
    ggplot2::labs(x = labels[[type]], y = NULL)
}
