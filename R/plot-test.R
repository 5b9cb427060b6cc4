#' Plot a bootstrap test
#'
#' A histogram of the statistic in the replicates, with a line at its observed value.
#'
#' @param x,object The result of [cure_test()] or [cure_gof()].
#' @param ... Must be empty.
#' @return A ggplot.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' plot(cure_gof(fit, nsim = 99, seed = 1))
#' @export
plot.cure_test <- function(x, ...) {
  check_no_dots(...)
  table <- data.frame(value = as.double(x$replicates[is.finite(x$replicates)]))
  if (nrow(table) == 0) abort("This test has no replicates to plot.")
  failed <- length(x$replicates) - nrow(table)
  titles <- c(
    Lambda = "Likelihood-ratio statistic", distance = "Cramer-von Mises distance",
    loglik = "Log-likelihood"
  )
  # The bins end at round numbers, so a mass at 0 stays on its own side of 0.
  breaks <- pretty(range(table$value), max(5, min(30, sqrt(nrow(table)) * 1.5)))
  if (length(breaks) < 2) breaks <- breaks + 0:1
  ggplot2::ggplot(table, ggplot2::aes(.data$value)) +
    ggplot2::geom_histogram(breaks = breaks, fill = plot_colours(1), colour = "white") +
    ggplot2::geom_vline(
      xintercept = unname(x$statistic), colour = plot_colours(2)[2], linewidth = 0.8
    ) +
    ggplot2::labs(
      x = titles[[names(x$statistic)]], y = "Replicates",
      subtitle = paste("Bootstrap p =", signif(x$p.value, 3))
    ) +
    caption(
      paste0("Bars: ", counted(nrow(table), "replicate"), ". Line: the observed value."),
      if (failed > 0) c(failed, "more failed, and are left out.")
    ) +
    plot_theme()
}

#' @rdname plot.cure_test
#' @exportS3Method ggplot2::autoplot
autoplot.cure_test <- function(object, ...) { # nolint: object_name_linter.
  plot.cure_test(object, ...)
}
