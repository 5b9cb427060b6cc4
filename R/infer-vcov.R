#' Covariance of a cure model's coefficients
#'
#' @param object A [cure_fit()].
#' @param type `"model"` inverts the observed information, with a Cox baseline profiled out.
#'   `"robust"` is the sandwich estimate, which treats `weights` as sampling weights. It has no
#'   correction for a small number of clusters. Its units are subjects, or the groups of any random
#'   intercepts. It is the default for a fit with `cluster`, whose clusters it has, and for one with
#'   weights that aren't whole: see `robust` in [cure_fit()].
#' @param cluster For `"robust"`: a one-sided formula such as `~ centre`, or a value for each row of
#'   the data or of the fit. Giving it makes `"robust"` the default.
#' @param complete If `FALSE`, aliased coefficients are left out, as for a [glm()].
#' @param ... Must be empty.
#' @param scale `"natural"`, or `"unbounded"` as in [coef.cure_fit()]. There the normal
#'   approximation is best, and `t(chol())` of the matrix is the factor for a spreadsheet's draws.
#'   On that scale, a coefficient that is fixed or on a boundary has a variance of 1e-200, so that
#'   its draws don't vary. Redraw any `psi`, `phi` or Gompertz `shape` that leaves its range, as
#'   [cure_draws()] does.
#' @return A matrix in the order of `coef()`. A fixed coefficient has rows of 0, and one that is on
#'   a boundary, unidentified or aliased has rows of `NA`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' cbind(model = sqrt(diag(vcov(fit))), robust = sqrt(diag(vcov(fit, type = "robust"))))
#' @export
vcov.cure_fit <- function(object, type = c("model", "robust"), cluster = NULL, complete = TRUE,
                          ..., scale = "natural") {
  check_no_dots(...)
  if (missing(type) && any(!is.null(substitute(cluster)), is_robust(object))) type <- "robust"
  type <- match_default(type, c("model", "robust"), "type")
  cluster <- evaluate_argument("cluster", object$data)$value
  if (type == "model" && !is.null(cluster)) abort("`cluster` needs `type = \"robust\"`.")
  covariance <- if (type == "model") {
    model_covariance(object)
  } else if (object$status == "failed" || (is.null(cluster) && is_robust(object))) {
    object$vcov
  } else {
    robust_covariance(object, cluster)
  }
  if (is_unbounded(scale)) covariance <- unbounded_covariance(covariance, object)
  kept <- names(object$coefficients) %in% names(coef(object, complete = complete))
  with_aliased_na(covariance, object, 1:2)[kept, kept, drop = FALSE]
}

# A coefficient that is fixed or on an edge is held there. Its variance is too small to move it, but
# not 0, so that chol() works.
unbounded_covariance <- function(covariance, fit) {
  covariance <- covariance / tcrossprod(working_slopes(fit))
  is_held <- is_regular(fit$status) & fit$parameters$standing %in% c("fixed", "edge") &
    !identical(fit$remark, "corner")
  covariance[is_held, ] <- covariance[, is_held] <- 0
  diag(covariance)[is_held] <- 1e-200
  covariance
}

robust_covariance <- function(object, cluster) {
  refuse_lone_firth(object, refit(object, list(penalty = NULL)), "robust errors")
  found <- row_derivatives(object)
  influence <- found$influence
  if (!is.null(cluster)) influence <- rowsum(influence, cluster_labels(object, cluster))
  influence <- rbind(influence, found$outside)
  known <- object$parameters$standing == "estimated"
  robust <- object$vcov
  robust[known, known] <- crossprod(influence[, known, drop = FALSE])
  robust
}

# Each row's weighted `gradient` by the natural coefficients, and its `influence` on them; 0 for
# those that are fixed or on an edge. The rows of `outside` are the influence of priors and
# penalties.
row_derivatives <- function(fit) {
  standing <- fit$parameters$standing
  edges <- list(edges = as.double(which(standing == "edge")))
  found <- call_rust(rust_scores, c(native_problem(fit), edges))
  rows <- list(rownames(fit$model), rownames(fit$model), NULL)
  Map(found, c(-1, 1, 1), rows, f = function(by_working, power, rows) {
    natural <- t(t(by_working) * working_slopes(fit)^power)
    natural[, standing %in% c("fixed", "edge")] <- 0
    `dimnames<-`(natural, list(rows, names(fit$coefficients)))
  })
}

fit_scores <- function(fit) row_derivatives(fit)$gradient

# The `wanted` rows and columns of a user's covariance matrix, which may lack the others.
covariance_of <- function(given, labels, wanted) {
  if (is.matrix(given) && is.null(rownames(given)) && all(dim(given) == length(labels))) {
    dimnames(given) <- list(labels, labels)
  }
  if (!is.matrix(given) || !all(labels[wanted] %in% intersect(rownames(given), colnames(given)))) {
    abort("`vcov.` must be a matrix like `vcov(fit)`, or a function that gives one.")
  }
  given[labels[wanted], labels[wanted], drop = FALSE]
}

# From a label for each row of the fit's data to one for each of its subjects.
subject_labels <- function(fit, labels, argument = "cluster") {
  found <- fit[["episodes"]]
  if (!is.null(found)) {
    counts <- found$last - found$first + 1
    id <- rep(label_column(fit, "id"), counts)
    check_constant(setNames(list(labels[found$rows]), argument), rep(found$first, counts), id)
  }
  labels[fit$rows %||% TRUE]
}

cluster_labels <- function(fit, cluster) {
  if (inherits(cluster, "formula")) {
    rhs <- cluster[[length(cluster)]]
    cluster <- evaluate_extra(rhs, "cluster", fit$data, list(environment(cluster)))$value
  }
  if (length(cluster) == fit$size && is.atomic(cluster)) cluster <- subject_labels(fit, cluster)
  if (!is.atomic(cluster) || length(cluster) != nrow(fit$model) || anyNA(cluster)) {
    abort(
      "`cluster` must give one label, and no `NA`, for each row of the fit or of its data.",
      "For example: `cluster = ~ <column>`."
    )
  }
  if (length(unique(cluster)) < 2) abort("`cluster` must have at least two groups.")
  check_within(label_column(fit, "group"), cluster, label_name(fit, "group"))
  cluster
}

# One NA would spread through a product of matrices, so such coefficients are left out.
has_variance <- function(fit) {
  if (fit$status == "failed") refuse_irregular(fit, "work with")
  fit$parameters$standing %in% c("estimated", "fixed")
}

# The mean factor by which the sandwich multiplies the variances of these coefficients. Rao and
# Scott divide a likelihood-ratio statistic by it.
design_effect <- function(fit, tested) {
  if (!is_robust(fit) || length(tested) == 0) {
    return(1)
  }
  plain <- model_covariance(fit)[tested, tested, drop = FALSE]
  sizes <- tcrossprod(sqrt(diag(plain)))
  effect <- try_or_null(mean(diag(solve(plain / sizes, fit$vcov[tested, tested] / sizes))))
  if (isTRUE(effect > 0)) effect else if (is_clustered(fit)) NA_real_ else weights_effect(fit)
}

# Kish's design effect of unequal weights, for a coefficient that has no variance to go by.
weights_effect <- function(fit) {
  weights <- row_weights(fit)
  sum(weights^2) / sum(weights)
}

adjustment_note <- function(fit) {
  if (is_robust(fit)) {
    source <- if (is_clustered(fit)) "for clusters" else "by the robust variance"
    paste0("The statistics are adjusted ", source, ".")
  }
}

refuse_clusters <- function(fit, what, remedy) {
  if (is_clustered(fit)) abort(c(what, " would ignore the fit's `cluster`."), remedy)
}

free_names <- function(fit) setdiff(names(fit$coefficients), names(fit$fixed))
