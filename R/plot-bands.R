# A group's predictions over time, with their limits.

# `members` is a function from a fit to its groups, each a `design` with `weights`. This gives the
# value columns for group `k` as a whole; with no `level`, the estimates alone.
group_prediction <- function(x, members, k, quantity, times, level) {
  target <- list(plan = function(fit) {
    group <- members(fit)[[k]]
    c(design_plan(group$design, quantity, times, group$weights), is_band = TRUE)
  })
  table_values(estimate_values(x, target, level %||% 0.95, if (is.null(level)) "none" else "auto"))
}
