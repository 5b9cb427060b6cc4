# The performance package's tables of information criteria.

# nolint start: object_name_linter. These are methods of easystats' generics.

#' @exportS3Method performance::model_performance
model_performance.cure_fit <- function(model, metrics = "all", ...) {
  if (is_for_modelsummary()) {
    # It then turns to glance(), which has more.
    return(NULL)
  }
  found <- c(AIC = AIC(model), BIC = BIC(model))
  if (!tolower(metrics[1]) %in% c("all", "common")) {
    found <- found[vapply(metrics, match_choice, "", names(found), "metrics")]
  }
  structure(as.data.frame(as.list(found)), class = c("performance_model", "data.frame"))
}

# compare_performance() drops any model whose class is not on insight's fixed list, just after it
# calls this. So its own copies get the plainest class on that list.
#' @exportS3Method insight::ellipsis_info
ellipsis_info.cure_fit <- function(objects, ..., only_models = TRUE, verbose = TRUE) {
  if (!is_frame_of(parent.frame(), "performance", "compare_performance")) {
    return(NextMethod())
  }
  fits <- if (missing(objects)) list(...) else list(objects, ...)
  if (!all(vapply(fits, inherits, NA, "cure_fit"))) {
    abort(
      "`compare_performance()` can compare a cure model only with other fits of `cure_fit()`.",
      "For an ordinary survival model, fit `family = \"none\"`."
    )
  }
  listed <- Map(fits, comparable_offsets(fits), f = function(fit, offset) {
    structure(replace(fit, "loglik", fit$loglik + offset), class = c(class(fit), "mle"))
  })
  structure(listed, same_response = TRUE)
}

# nolint end
