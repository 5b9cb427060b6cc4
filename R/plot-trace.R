# The iterations of a fit, or its chain.

plot_trace <- function(fit, parm, most = 15) {
  history <- fit$history
  if (nrow(history) == 0) {
    abort("This fit failed before its first iteration.", explain_status(fit)$remedy)
  }
  free <- setdiff(names(fit$coefficients), names(fit$fixed))
  shown <- if (is.null(parm)) utils::head(free, most) else unique(pick_coefficients(fit, parm))
  panels <- factor(c(shown, "Log-likelihood"), c(shown, "Log-likelihood"))
  table <- data.frame(
    iteration = seq_len(nrow(history)) - 1, value = c(history[, c(shown, "loglik")]),
    term = rep(panels, each = nrow(history))
  )
  estimates <- data.frame(term = panels, value = c(fit$coefficients[shown], objective_of(fit)))
  is_chain <- fit$method == "sem"
  has_burn_in <- is_chain && fit$control$sem_burnin > 0
  # The rise from the start would flatten the rest of a chain's log-likelihood.
  is_far <- table$term == "Log-likelihood" & table$value < objective_of(fit) - 5 * (fit$df + 3)
  if (has_burn_in) table$value[is_far & table$iteration < fit$control$sem_burnin] <- NA
  ggplot2::ggplot(table, ggplot2::aes(.data$iteration, .data$value)) +
    (if (has_burn_in) shading_layer(-Inf, fit$control$sem_burnin)) +
    (if (nrow(history) > 1) {
      ggplot2::geom_line(colour = plot_colours(1), linewidth = 0.3, na.rm = TRUE)
    }) +
    (if (nrow(history) <= 50) ggplot2::geom_point(colour = plot_colours(1), na.rm = TRUE)) +
    ggplot2::geom_hline(
      ggplot2::aes(yintercept = .data$value),
      data = estimates, colour = plot_colours(2)[2], linetype = "22", na.rm = TRUE
    ) +
    ggplot2::facet_wrap(
      "term", scales = "free_y", ncol = min(2 + (length(panels) > 8), length(panels))
    ) +
    ggplot2::scale_x_continuous(breaks = function(ends) unique(round(pretty(ends, 3)))) +
    ggplot2::labs(x = "Iteration", y = NULL) +
    caption(
      if (!is.null(fit[["added"]])) "The log-likelihood has the priors and any penalty in it.",
      "Dashed: the estimate.", if (has_burn_in) "Shaded: burn-in.",
      if (is.null(parm) && length(free) > most) {
        c("The first", most, "of", length(free), "coefficients are shown.")
      },
      estimate_caption(fit)
    )
}
