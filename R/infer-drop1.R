#' @rdname anova.cure_fit
#' @export
drop1.cure_fit <- function(object, scope, test = "Chisq", k = 2, ...) {
  if ("scale" %in% ...names()) {
    abort("`step()` can't tell a cure model's parts apart.", "Use `drop1()`, and then `update()`.")
  }
  check_no_dots(...)
  test <- match_choice(test, c("Chisq", "LRT", "none"), "test")
  if (object$status == "failed") abort("A fit that failed has no maximum to test.")
  terms <- droppable_terms(object, if (!missing(scope)) scope)
  problem <- native_problem(object)
  smaller <- Map(fit_without, terms$part, terms$term, MoreArgs = list(problem = problem))
  df <- c(object$df, vapply(smaller, `[[`, 1, "df"))
  loglik <- c(object$maximum, vapply(smaller, `[[`, 1, "loglik"))
  table <- data.frame(
    Df = c(NA, object$df - df[-1]), AIC = k * df - 2 * loglik, row.names = c("<none>", terms$label)
  )
  if (test != "none") {
    table$LRT <- c(NA, pmax(2 * (loglik[1] - loglik[-1]), 0))
    table[["Pr(>Chi)"]] <- ifelse(table$Df > 0, pchisq(table$LRT, table$Df, lower.tail = FALSE), NA)
  }
  doubtful <- !is_regular(c(object$status, vapply(smaller, `[[`, "", "status")))
  if (any(doubtful)) {
    warn(
      c(
        "The fit is unidentified or failed for ", code(rownames(table)[doubtful]),
        ", so the chi-squared law may not hold."
      )
    )
  }
  structure(
    table, class = c("anova", "data.frame"),
    heading = c("Single term deletions", "\nModel:", model_label(object))
  )
}

# For each term to drop: the position of its part, its position there, and its label.
droppable_terms <- function(fit, scope) {
  if (inherits(scope, "formula")) scope <- scope_labels(fit, scope)
  of_part <- function(k) {
    terms <- attr(fit$parts[[k]], "term.labels")
    labels <- paste0(part_prefix(names(fit$parts)[k]), "_", terms, recycle0 = TRUE)
    wanted <- scope %||% drop.scope(fit$parts[[k]])
    is_wanted <- terms %in% wanted | labels %in% wanted
    data.frame(
      part = rep(k, length(terms)), term = seq_along(terms), name = terms, label = labels, is_wanted
    )
  }
  all <- do.call(rbind, lapply(seq_along(fit$parts), of_part))
  check_names(scope, unique(c(all$name, all$label)), "scope", "term")
  parts <- fit_design(fit)$parts
  is_held <- function(part, term) {
    any(fit$fixed[parts[[part]]$names[parts[[part]]$assign == term]] != 0, na.rm = TRUE)
  }
  held <- all$is_wanted & as.logical(Map(is_held, all$part, all$term))
  if (any(held) && !is.null(scope)) {
    not_nested(c(code(all$label[held]), " has a coefficient that is fixed away from 0"))
  }
  all[all$is_wanted & !held, ]
}

# A formula with one side names terms of any part, and one with several names those of each.
scope_labels <- function(fit, scope) {
  sides <- split_at_bars(scope[[length(scope)]])
  labels <- function(side, part) {
    before <- new_formula(NULL, fit$parts[[part]][[2]] %||% 1, baseenv())
    attr(terms(update(before, new_formula(NULL, side, baseenv()))), "term.labels")
  }
  if (length(sides) == 1) {
    return(unique(unlist(lapply(names(fit$parts), labels, side = sides[[1]]))))
  }
  parts <- c("latency", "incidence", "activation")[seq_along(sides)]
  unlist(Map(\(side, part) paste0(part, "_", labels(side, part), recycle0 = TRUE), sides, parts))
}

fit_without <- function(problem, part, term) {
  columns <- problem$design$parts[[part]]
  kept <- columns$assign != term
  problem$design$parts[[part]]$names <- columns$names[kept]
  problem$design$parts[[part]]$blocks <- columns$blocks[kept]
  problem$spec <- maximising_spec(problem$spec)
  problem$spec$fixed <- problem$spec$fixed[!names(problem$spec$fixed) %in% columns$names[!kept]]
  result <- call_rust(rust_fit, c(problem, list(seed = 0)))
  loglik <- if (result$status == "failed") NA_real_ else result$loglik
  list(loglik = loglik, df = as.double(sum(result$standing != "fixed")), status = result$status)
}
