#' Cure models in tidymodels
#'
#' With curefit loaded, `parsnip::survival_reg()` has the engine `"curefit"`. It works in workflows,
#' and with tune and yardstick. To tune a survival model, tune also needs the censored package.
#'
#' Give `dist` to `survival_reg()`. Give `family`, `penalty` and any other argument of [cure_fit()]
#' to `set_engine()`. Those three can be marked with `tune()`. An argument that names a column must
#' be a formula, as in `cluster = ~ centre`.
#'
#' A `penalty` above 0 is the `lambda` of the lasso in [cure_path()], whose `alpha` and
#' `penalty_factor` can be given too. `penalty = "firth"` is Firth's penalty.
#'
#' In a workflow, the predictors go in both the latency and the incidence. For different terms in
#' each, give `add_model()` a `formula` with a `|`.
#'
#' | `type` | The prediction |
#' |---|---|
#' | `"survival"`, `"hazard"` | for the whole population, at `eval_time` |
#' | `"time"` | the mean survival up to the end of the fit's follow-up |
#' | `"quantile"` | the time by which a share has had the event; `Inf` if it never does |
#' | `"linear_pred"` | the incidence's linear predictor; with no covariates there, the latency's |
#'
#' `"time"` is a restricted mean, because the median of a cure model is often infinite. The sign of
#' `"linear_pred"` is set so that a larger value means longer survival; `increasing = FALSE`
#' reverses it. With a life table, the other types include background deaths.
#'
#' For the cure fraction and all else, take the fit out with `parsnip::extract_fit_engine()`.
#'
#' @examplesIf requireNamespace("parsnip", quietly = TRUE) && packageVersion("parsnip") >= "1.3.0"
#' model <- parsnip::survival_reg(dist = "lognormal") |>
#'   parsnip::set_engine("curefit", family = "poisson") |>
#'   parsnip::fit(Surv(recyrs, censrec) ~ 1 | group, breast)
#' predict(model, breast[1:2, ], type = "time")
#' predict(model, breast[1:2, ], type = "survival", eval_time = c(2, 5))$.pred
#' @name curefit-tidymodels
NULL

register_with_parsnip <- function() {
  model <- list(model = "survival_reg", eng = "curefit")
  register <- function(setter, ...) do.call(setter, c(model, list(...)), quote = TRUE)
  is_registered <- "curefit" %in% parsnip::get_from_env("survival_reg")$engine
  # Earlier versions have another contract for censored data.
  if (is_registered || package_version(getNamespaceVersion("parsnip")) < "1.3.0") {
    return(invisible())
  }
  mode <- "censored regression"
  register(parsnip::set_model_engine, mode = mode)
  register(parsnip::set_dependency, pkg = "curefit", mode = mode)
  for (name in names(tuning_ranges)) {
    # parsnip drops an engine's argument that has the `original` name of a registered one.
    register(
      parsnip::set_model_arg, parsnip = name, func = tuning_ranges[[name]], has_submodel = FALSE,
      original = if (name == "dist") name else paste0(".", name)
    )
  }
  register(parsnip::set_encoding, mode = mode, options = list(
    predictor_indicators = "none", compute_intercept = FALSE, remove_intercept = FALSE,
    allow_sparse_x = FALSE
  ))
  # parsnip calls only exported functions, and these two need not be part of the interface.
  through_exec <- function(name) list(.fn = bquote(asNamespace("curefit")[[.(name)]]))
  exec <- c(pkg = "rlang", fun = "exec")
  register(parsnip::set_fit, mode = mode, value = list(
    interface = "formula", protect = c("formula", "data", "weights"), func = exec,
    defaults = through_exec("engine_fit")
  ))
  for (type in names(engine_arguments)) {
    given <- list(x = quote(object$fit), newdata = quote(new_data), type = type)
    register(parsnip::set_pred, mode = mode, type = type, value = list(
      pre = NULL, post = NULL, func = exec,
      args = c(through_exec("engine_predict"), given, engine_arguments[[type]])
    ))
  }
}

tuning_ranges <- list(
  dist = list(
    pkg = "dials", fun = "surv_dist",
    values = c("weibull", "lognormal", "loglogistic", "gamma", "exponential")
  ),
  family = list(pkg = "dials", fun = "surv_dist", values = c("bernoulli", "poisson", "geometric")),
  penalty = list(pkg = "dials", fun = "penalty", range = c(-4, -1))
)

# For each type, what to pass on from parsnip's own function.
engine_arguments <- list(
  survival = alist(at = eval_time, interval = interval, level = level),
  hazard = alist(at = eval_time),
  time = list(),
  quantile = alist(at = quantile_levels, interval = interval, level = level),
  linear_pred = list(increasing = quote(list(...)$increasing))
)

engine_fit <- function(formula, data, weights = NULL, penalty = 0, ...) {
  if (!rlang::is_string(penalty) && !(is_number(penalty) && penalty >= 0)) {
    abort("`penalty` must be one number that is 0 or more, or \"firth\".")
  }
  arguments <- c(
    list(formula, quote(data), ...), if (!is.null(weights)) list(weights = quote(.case_weights))
  )
  scope <- list2env(list(data = data, .case_weights = as.double(weights)), parent = topenv())
  if (is.numeric(penalty) && penalty > 0) {
    do.call("cure_path", c(arguments, lambda = penalty, folds = 0), envir = scope)
  } else {
    arguments[c("alpha", "penalty_factor")] <- NULL
    arguments$penalty <- if (is.character(penalty)) penalty
    do.call("cure_fit", arguments, envir = scope)
  }
}

engine_predict <- function(x, newdata, type, at = NULL, interval = "none", level = 0.95,
                           increasing = NULL) {
  fit <- estimate_fit(x)
  if (is_system(fit)) abort("tidymodels takes one event, and this has several.", one_event_remedy)
  if (type == "linear_pred") {
    is_increasing <- check_flag(increasing %||% TRUE, "increasing")
    return(survival_predictor(x, newdata) * if (is_increasing) 1 else -1)
  }
  if (type == "time") at <- follow_up(fit)
  has_limits <- match_choice(interval, c("none", "confidence"), "interval") == "confidence"
  found <- predict(
    x, newdata, observed_type(fit, if (type == "time") "rmst" else type),
    times = if (type != "quantile") at, p = if (type == "quantile") at, level = level,
    interval = if (has_limits) "auto" else "none"
  )
  columns <- found[c(".estimate", if (has_limits) c(".lower", ".upper"))]
  names(columns) <- paste0(".pred_", c(type, "lower", "upper"))[seq_along(columns)]
  switch(type,
    time = new_tibble(as.list(columns)),
    quantile = new_tibble(lapply(columns, function(values) {
      # An old hardhat lacks it, but parsnip 1.3 needs a new one.
      as_quantiles <- getExportedValue("hardhat", "quantile_pred")
      as_quantiles(matrix(values, ncol = length(at), byrow = TRUE), at)
    })),
    new_tibble(list(.pred = lapply(unname(split_table(columns, found$.row)), function(one) {
      new_tibble(c(list(.eval_time = at), one))
    })))
  )
}

# One linear predictor, which is larger for those who survive longer.
survival_predictor <- function(x, newdata) {
  fit <- estimate_fit(x)
  has_terms <- !is_ordinary(fit) && length(all.vars(fit$parts$incidence)) > 0
  part <- if (has_terms) "incidence" else "latency"
  found <- predict(x, newdata, "lp", interval = "none")
  found$.estimate[found$.part == part] * if (has_terms || fit$effect == "ph") -1 else 1
}
