#' Covariance of a cure model's coefficients
#'
#' @param object A [cure_fit()].
#' @param type `"model"` inverts the observed information, with a Cox baseline profiled out.
#'   `"robust"` is the sandwich estimate, which treats `weights` as sampling weights. It has no
#'   correction for a small number of clusters.
#' @param cluster For `"robust"`: a one-sided formula such as `~ centre`, or a value for each row of
#'   the data or of the fit. Giving it makes `"robust"` the default.
#' @param complete Not used; other packages pass it.
#' @param ... Must be empty.
#' @return A matrix in the order of `coef()`. A fixed coefficient has rows of 0, and one that is on
#'   an edge or unidentified has rows of `NA`.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast)
#' cbind(model = sqrt(diag(vcov(fit))), robust = sqrt(diag(vcov(fit, type = "robust"))))
#' @export
vcov.cure_fit <- function(object, type = c("model", "robust"), cluster = NULL, complete = TRUE,
                          ...) {
  check_no_dots(...)
  if (missing(type) && !is.null(substitute(cluster))) type <- "robust"
  type <- match_default(type, c("model", "robust"), "type")
  places <- list(parent.frame())
  cluster <- evaluate_extra(substitute(cluster), "cluster", object$data, places)$value
  if (type == "model") {
    if (!is.null(cluster)) abort("`cluster` needs `type = \"robust\"`.")
    return(object$vcov)
  }
  if (object$status == "failed") {
    return(object$vcov)
  }
  scores <- fit_scores(object)
  if (!is.null(cluster)) scores <- rowsum(scores, cluster_labels(object, cluster))
  known <- object$parameters$standing == "estimated"
  robust <- object$vcov
  influence <- scores[, known, drop = FALSE] %*% object$vcov[known, known, drop = FALSE]
  if (object$status == "unidentified") {
    influence <- unidentified_influence(object, scores)[, known, drop = FALSE]
  }
  robust[known, known] <- crossprod(influence)
  robust
}

# Each row's weighted gradient by the natural coefficients; 0 for those fixed or on an edge.
fit_scores <- function(fit) {
  input <- c(native_problem(fit), list(coefficients = fit$coefficients))
  scores <- t(t(call_rust(rust_scores, input)) / working_slopes(fit))
  scores[, fit$parameters$standing %in% c("fixed", "edge")] <- 0
  dimnames(scores) <- list(rownames(fit$model), names(fit$coefficients))
  scores
}

# On a ridge, the coefficients without a standard error still take part in the others' errors.
unidentified_influence <- function(fit, scores) {
  slopes <- working_slopes(fit)
  slopes[!is.finite(slopes)] <- 0
  scores %*% (fit$uncertainty$covariance * outer(slopes, slopes))
}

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

cluster_labels <- function(fit, cluster) {
  if (inherits(cluster, "formula")) {
    rhs <- cluster[[length(cluster)]]
    cluster <- evaluate_extra(rhs, "cluster", fit$data, list(environment(cluster)))$value
  }
  if (length(cluster) == fit$size && !is.null(fit$rows)) cluster <- cluster[fit$rows]
  if (!is.atomic(cluster) || length(cluster) != nrow(fit$model) || anyNA(cluster)) {
    abort(
      "`cluster` must give one label, and no `NA`, for each row of the fit or of its data.",
      "For example: `cluster = ~ centre`."
    )
  }
  if (length(unique(cluster)) < 2) abort("`cluster` must have at least two groups.")
  cluster
}

# One NA would spread through a product of matrices, so such coefficients are left out.
has_variance <- function(fit) {
  if (fit$status == "failed") refuse_irregular(fit, "work with")
  fit$parameters$standing %in% c("estimated", "fixed")
}
