# Cross-validation of a path of penalties.

# The fold of each subject, or NULL for none.
subject_folds <- function(fit, folds, seed) {
  units <- label_column(fit, "cluster") %||% label_column(fit, "group")
  if (length(folds) > 1) {
    return(given_folds(fit, folds, units))
  }
  units <- if (is.null(units)) seq_len(nrow(fit$model)) else as.integer(units)
  if (check_count(folds, "folds", least = 0, most = max(units)) == 1) {
    abort("`folds` can't be 1.", "Give 2 or more, or 0 for no cross-validation.")
  }
  if (folds > 0) {
    has_event <- c(rowsum(as.double(is.finite(response_table(fit$model)$right)), units)) > 0
    strata <- frame_strata(fit$parts$latency, fit$model) %||% numeric(length(units))
    strata <- strata[match(seq_along(has_event), units)]
    luck <- with_seed(replicate_seed(draw_seed(seed), 0), runif(max(units)), fixed_kind = TRUE)
    as.double((order(order(has_event, strata, luck)) - 1) %% folds + 1)[units]
  }
}

given_folds <- function(fit, folds, units) {
  if (!is.atomic(folds) || length(folds) != fit$size || anyNA(folds)) {
    abort(c("`folds` must be one number, or a fold for each of the ", fit$size, " rows."))
  }
  folds <- as.double(factor(subject_labels(fit, folds)))
  if (max(folds) < 2) abort("`folds` must name two folds at least.")
  if (any(folds != folds[match(units, units)])) {
    abort("`folds` splits a cluster or a group.", "Give all of its rows the same fold.")
  }
  folds
}

held_out <- function(left_out, input, report) {
  found <- tryCatch(call_rust(rust_held_out, c(input, list(left_out = left_out))),
    curefit_error = function(e) {
      abort(c("In cross-validation: ", conditionMessage(e)), "Use more `folds`, or `folds = 0`.")
    }
  )
  if (!is.null(report)) report()
  # A fold's own path may end early.
  lapply(found, `[`, seq_along(input$lambda))
}

# The mean `deviance` of a subject who was left out, with its `se` between the folds.
cross_validate <- function(input, weights) {
  labels <- as.double(seq_len(max(input$folds)))
  if (has_workers()) input$threads <- 1
  tasks <- unname(split(labels, (labels - 1) %/% input$threads))
  each <- if (has_workers()) on_workers else lapply
  report <- progress_reporter(length(tasks))
  found <- unlist(each(tasks, held_out, input = input, report = report))
  shares <- c(rowsum(weights, input$folds)) / sum(weights)
  means <- -2 * matrix(found, length(labels), byrow = TRUE) / (shares * sum(weights))
  deviance <- colSums(means * shares)
  variance <- colSums(shares * t(t(means) - deviance)^2) / (length(labels) - 1)
  data.frame(lambda = input$lambda, deviance = deviance, se = sqrt(variance))
}

chosen_lambdas <- function(path) {
  cv <- path[["cv"]]
  best <- if (any(is.finite(cv$deviance))) which.min(cv$deviance)
  within <- if (!is.null(best)) which(cv$deviance <= cv$deviance[best] + cv$se[best])[1]
  c(min = path$lambda[best], "1se" = path$lambda[within], bic = path$lambda[which.min(path$BIC)])
}
