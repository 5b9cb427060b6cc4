# Linear predictors, and each term's share of them.

linear_types <- c("lp", "terms")

# The plan, with an axis that has a point for each part of the model, or for each term.
with_summands <- function(plan, fit) {
  design <- plan$design
  if (is.null(design)) {
    return(plan)
  }
  # The covariates of a subject's first episode stand for it.
  design$episodes <- design$marks$first <- design$marks$last <- NULL
  is_whole <- plan$type == "lp"
  found <- do.call(rbind, Map(seq_along(design$parts), design$parts, f = function(k, part) {
    assign <- if (is_whole) rep(1, length(part$blocks)) else part$assign
    terms <- if (is_whole) 1 else setdiff(assign, 0)
    data.frame(
      part = rep(k, length(terms)), first = match(terms, assign, 1),
      count = vapply(terms, function(term) sum(assign == term), 1),
      label = if (is_whole) "" else attr(fit$parts[[k]], "term.labels")[terms]
    )
  }))
  found <- found[part_role(names(fit$parts))[found$part] != "tvc", ]
  if (nrow(found) == 0) abort("This model has no terms.", "Use `type = \"lp\"`.")
  if (!is_whole) design$parts <- Map(centred_part, design$parts, list(column_means(fit)))
  times <- plan$axis[["times"]]
  found <- found[rep(seq_len(nrow(found)), each = max(length(times), 1)), ]
  design$summands <- unname(Map(
    list, part = found$part, first = found$first, count = found$count, is_whole = is_whole
  ))
  labels <- list(
    .part = names(fit$parts)[found$part], .term = if (!is_whole) found$label,
    .time = if (!is.null(times)) rep_len(times, nrow(found))
  )
  for (k in which(labels$.part == "latency" & !is.null(times))) {
    columns <- tvc_columns(fit, design)
    columns <- columns[is_whole | columns$term == found$label[k], ]
    design$summands[[k]]$timed <- time_factors(fit, columns, labels$.time[k])[[1]]
  }
  plan$axis <- list(at = seq_len(nrow(found)) - 1, labels = without_nulls(labels))
  replace(plan, "design", list(design))
}

centred_part <- function(part, means) {
  part$blocks <- Map(part$blocks, part$names, f = function(block, name) {
    if (!is.null(block)) block - if (name %in% names(means)) means[[name]] else 0
  })
  part
}

# The models of a ranking have different links and effects, so their predictors can't be averaged.
check_one_predictor <- function(x, type) {
  if (inherits(x, "cure_compare") && isTRUE(type %in% linear_types)) {
    sole_member(x, "A linear predictor")
  }
}
