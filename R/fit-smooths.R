#' Smooth terms and further random effects
#'
#' Any part of a formula may have the smooth terms of the package mgcv: `s()`, `te()` and `ti()`,
#' with their usual arguments. So `s(age)` lets the data choose the shape of the effect of age. mgcv
#' must be installed, but need not be attached.
#'
#' | Term | Meaning |
#' |---|---|
#' | `s(age)` | a smooth curve |
#' | `arm + s(age, by = arm)` | a curve for each arm |
#' | `te(age, size)` | a smooth surface |
#' | `s(region, bs = "re")` | a random intercept for each level of a factor |
#' | `s(age, region, bs = "re")` | a random slope for each level |
#'
#' A penalty keeps each curve smooth. Its size is chosen to maximise Laplace's approximation of the
#' marginal likelihood, as in `mgcv::gam(method = "REML")`. To set it yourself, give `sp`.
#'
#' @section Reading the fit:
#' `plot(fit, "terms")` draws each curve with its band. Standard errors and bands are Bayesian, as
#' in mgcv: they cover the true curve at about the stated rate, on average along the curve.
#'
#' A curve uses fewer degrees of freedom than it has coefficients. `summary()` gives these effective
#' degrees of freedom as `edf`, and `AIC()` counts them. An `edf` of 1 is a straight line. The table
#' also has an approximate test that the term has no effect. To test a curve against a straight
#' line, give `anova()` the fit with `age` and the fit with `s(age)`.
#'
#' @section Limits:
#' A random effect by `s()` is for the levels in the data, so predictions refuse a new level. To
#' predict for a new group, use `(1 | group)`, which is also more accurate for small groups.
#'
#' [cure_bayes()] holds the penalty's size at the value that its first fit chose. A bootstrap
#' chooses it again in each replicate. Firth's penalty, the lasso, bootstrap tests and joined causes
#' take no smooth term: use `splines::ns()` with those.
#'
#' @references Wood, S. N., Pya, N. and Saefken, B. (2016). Smoothing parameter and model selection
#'   for general smooth models. *Journal of the American Statistical Association*, 111, 1548-1563.
#'
#' Wood, S. N. (2013). On p-values for smooth components of an extended generalized additive model.
#' *Biometrika*, 100, 221-228.
#' @examplesIf requireNamespace("mgcv")
#' fit <- cure_fit(Surv(rfstime, status) ~ hormon | hormon + s(age) + s(log(nodes)), survival::gbsg,
#'   dist = "lognormal"
#' )
#' summary(fit)$smooths
#' plot(fit, "terms")
#' @name curefit-smooths
NULL

# The penalties of a fit's smooth terms, and the degrees of freedom that they leave.
#
# Each of a fit's `smooths` has a `label`, the `names` of its coefficients, and its `penalties`,
# each with a `root` and a `lambda`. Fitting adds its `penalty`, `lost_df` and `lost_test_df`.

has_smooths <- function(fit) length(fit[["smooths"]]) > 0

# The `bases` are those of with_smooth_bases(), if there are any.
with_smooth_penalties <- function(setup, bases, is_wide) {
  if (!is.null(bases)) {
    check_smooth_support(setup, bases, is_wide)
    setup$smooths <- smooth_penalties(setup, bases)
  }
  setup
}

smooth_penalties <- function(setup, bases) {
  design <- setup$design$episodes %||% setup$design
  of_part <- function(name, part, columns) {
    uses <- attr(part, "factors")
    of_variable <- function(variable, row) {
      terms <- if (deparse1(variable) %in% names(bases) && length(uses) > 0) which(uses[row, ] > 0)
      if (any(attr(part, "order")[terms] > 1)) {
        refuse_smooth(
          variable, "it is in an interaction",
          "Write `s(x, by = g)` for a curve in each level of `g`, or `te(x, z)` for a surface."
        )
      }
      if (length(terms) == 1) {
        label <- paste0(part_prefix(name), "_", colnames(uses)[terms])
        term_smooths(bases[[deparse1(variable)]]$blocks, label, columns, columns$assign == terms)
      }
    }
    unlist(Map(of_variable, term_variables(part), seq_along(term_variables(part))), FALSE)
  }
  unlist(unname(Map(of_part, names(setup$parts), setup$parts, design$parts)), FALSE)
}

term_smooths <- function(blocks, label, part, is_in_term) {
  owners <- rep(seq_along(blocks), vapply(blocks, `[[`, 1, "width"))
  Map(blocks, split(which(is_in_term), owners), f = function(block, columns) {
    lambdas <- rep_len(as.double(block$lambdas %||% -1), length(block$penalties))
    penalties <- Map(block$penalties[lambdas != 0], lambdas[lambdas != 0], f = function(x, lambda) {
      list(
        root = penalty_axes(x, TRUE), lambda = if (lambda > 0) lambda else NaN, is_held = lambda > 0
      )
    })
    sizes <- lapply(penalties, function(one) tcrossprod(one$root) / sum(one$root^2))
    rows <- thinned(length(part$blocks[[columns[1]]]), 2e4)
    list(
      label = paste0(label, if (!is.null(block$level)) ":", block$level),
      names = part$names[columns], penalties = penalties,
      range = if (length(sizes) > 0) penalty_axes(Reduce(`+`, sizes)) else matrix(0, 0, 0),
      squares = crossprod(block_matrix(part$blocks[columns], rows))
    )
  })
}

# The eigenvectors of a penalty that have positive eigenvalues. If they are `scaled`, their outer
# product is the penalty.
penalty_axes <- function(penalty, scaled = FALSE) {
  used <- which(diag(penalty) > 0)
  axes <- eigen(penalty[used, used, drop = FALSE], symmetric = TRUE)
  kept <- which(axes$values > rank_tolerance * axes$values[1])
  columns <- matrix(0, nrow(penalty), length(kept))
  columns[used, ] <- axes$vectors[, kept]
  if (scaled) columns * rep(sqrt(axes$values[kept]), each = nrow(columns)) else columns
}

smooth_names <- function(fit) as.character(unlist(lapply(fit[["smooths"]], `[[`, "names")))

penalised_names <- function(fit) {
  as.character(unlist(lapply(fit[["smooths"]], function(one) one$names[rowSums(one$range^2) > 0])))
}

check_smooth_support <- function(setup, bases, is_wide) {
  is_revealing <- vapply(bases, `[[`, NA, "holds_values")
  if (setup$control$keep == "none" && any(is_revealing)) {
    abort(
      c("With `keep = \"none\"` the fit can't hold values from the rows, as the basis of ",
        code(names(bases)[is_revealing][1]), " does."),
      "Add `bs = \"cr\"` to that term."
    )
  }
  if (is_wide || !is.null(setup[["penalty"]])) {
    abort(
      c("A smooth term has its own penalty, and can't be combined with ",
        if (is_wide) "the lasso" else "Firth's `penalty`", "."),
      "Use `splines::ns()` for that term."
    )
  }
}

refuse_smooths <- function(fit, what, remedy) {
  if (has_smooths(fit)) abort(c(what, " is not available for a fit with a smooth term."), remedy)
}

# `smooths`, with what a fit `found` for each.
with_smoothness <- function(smooths, found) {
  Map(smooths, found, f = function(smooth, one) {
    smooth$penalties <- Map(`[[<-`, smooth$penalties, "lambda", one$lambdas)
    replace(smooth, setdiff(names(one), "lambdas"), one[names(one) != "lambdas"])
  })
}

with_fitted_smooths <- function(fit, result) {
  if (has_smooths(fit)) {
    fit$smooths <- with_smoothness(fit$smooths, result$smoothness)
    fit[c("added", "df")] <- list(result$added, fit$df - smooth_total(fit$smooths, "lost_df"))
  }
  fit
}

smooth_total <- function(smooths, field) sum(vapply(smooths, `[[`, 1, field))

# `smooths`, with the smoothing parameters held at those of the same terms among `others`.
held_like <- function(smooths, others) {
  lapply(smooths, function(smooth) {
    same <- Find(function(other) is_same_smooth(smooth, other), others)
    if (!is.null(same)) smooth$penalties <- lapply(same$penalties, `[[<-`, "is_held", TRUE)
    smooth
  })
}

is_same_smooth <- function(a, b) identical(a[c("names", "range")], b[c("names", "range")])

# The number of free coefficients, whether or not a penalty acts on them.
free_count <- function(fit) fit$df + smooth_total(fit[["smooths"]], "lost_df")
