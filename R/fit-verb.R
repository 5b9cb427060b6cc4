#' Fit a cure-rate survival model
#'
#' Each subject has a number `M` of latent causes, with generating function `G`. Each cause stays
#' active with probability `p` and then has a time with distribution `F`. The event comes at the
#' first of these times, and a subject with no active cause is cured:
#' \deqn{S_{pop}(t) = G(1 - p F(t)), \qquad \mathrm{cure} = G(1 - p).}{
#' S_pop(t) = G(1 - p F(t)), cure = G(1 - p).}
#'
#' @section Families:
#' | `family` | G(s) | `phi` |
#' |---|---|---|
#' | `"bernoulli"`, `"mixture"` | (1 + eta s) / (1 + eta) | |
#' | `"poisson"`, `"promotion"`, `"nonmixture"` | exp(-eta (1 - s)) | |
#' | `"geometric"` | 1 / (1 + eta (1 - s)) | |
#' | `"negbin"` | (1 + phi eta (1 - s))^(-1 / phi) | 0 is Poisson, 1 geometric |
#' | `"com-poisson"` | Z(eta s) / Z(eta); see [dcompois()] | 0 geometric, 1 Poisson, Inf Bernoulli |
#' | `"ew-poisson"` | exp(-eta exp(phi) (1 - s)) | an intercept of log eta |
#' | `"lb-poisson"` | s exp(-eta (1 - s)) | |
#' | `"none"` | s | |
#'
#' The mixture model is that of Boag (1949), Berkson and Gage (1952) and Farewell (1982). The
#' Poisson, or promotion-time, model is that of Yakovlev and Tsodikov (1996). Rodrigues and others
#' introduced the COM-Poisson model (2009) and the destructive models (2011).
#'
#' For `"negbin"`, `phi` is 0 or more by default. With `fixed` or [cure_control()] it can go down to
#' -1, which is the Bernoulli. `"ew-poisson"` and `"lb-poisson"` are the exponentially weighted and
#' the length-biased Poisson. They take only the log link, and the second has a cure only when the
#' model is destructive.
#'
#' `"none"` is the ordinary survival model, for comparison. Its formula has only the latency part.
#' [update()][update.cure_fit] and [cure_compare()] drop the other parts when they change a fit to
#' this family. Its Gompertz `shape` may be negative; the curve then has a plateau, which counts as
#' cure. With a Cox baseline it is the model of [survival::coxph()]. That curve stays level after
#' the last event, and has no mean.
#'
#' @section Baselines:
#' | `dist` | Coefficients | Default `effect` |
#' |---|---|---|
#' | `"weibull"` | `shape`, `scale`, as in [pweibull()] | `"ph"` |
#' | `"exponential"`, `"exp"` | `rate` | `"ph"` |
#' | `"lognormal"`, `"lnorm"` | `meanlog`, `sdlog` | `"aft"` |
#' | `"loglogistic"`, `"llogis"` | `shape`, `scale`: S = 1 / (1 + (t / scale)^shape) | `"aft"` |
#' | `"gamma"` | `shape`, `rate` | `"aft"` |
#' | `"gengamma"` | Prentice's `mu`, `sigma`, `Q`; Q = 0 is log-normal, 1 Weibull | `"aft"` |
#' | `"genf"` | Prentice's `mu`, `sigma`, `Q`, `P` >= 0; P = 0 is `"gengamma"` | `"aft"` |
#' | `"gompertz"` | `shape` >= 0, `rate`: h = rate exp(shape t) | `"ph"` |
#' | `"piecewise-linear"` | `psi0`, ...: the hazard at each knot | `"ph"` |
#' | `"piecewise-constant"` | `psi1`, ...: the hazard up to each knot | `"ph"` |
#' | `"spline"` | `gamma0`, ...: Royston and Parmar's log cumulative hazard | `"ph"` |
#' | `"spline-odds"` | the same spline for the log odds of the event | `"po"` |
#' | `"spline-normal"` | the same spline for its probit | `"probit"` |
#' | `"spline-cure"` | `gamma1`, ...: a spline for log F, which is 0 after the last knot | `"ph"` |
#' | `"cox"` | none: it is unspecified; see below | `"ph"` |
#'
#' The baseline is the distribution of a cause's time when the latency covariates are 0. A piecewise
#' hazard is 0 before the first knot, and constant after the last. The splines are those of Royston
#' and Parmar (2002).
#'
#' `"spline-cure"` is the flexible cure model of Andersson and others (2011). With
#' `family = "poisson"` and no latency terms, it is the model of `rstpm2::stpm2(cure = TRUE)`.
#' Everyone who survives past its last knot counts as cured. So the baseline can't imitate a
#' plateau, as `"spline"` can. But it can't extrapolate either, and a warning says if events were
#' still occurring when follow-up ended.
#'
#' @section The Cox baseline:
#' This is the semiparametric model of Sy and Taylor (2000) and Peng and Dear (2000). The baseline
#' survival is a step function that reaches 0 after the last event. It is fitted by nonparametric
#' maximum likelihood, and standard errors come from the profile likelihood. To predict a hazard or
#' a density, the steps are smoothed with Epanechnikov's kernel. Its width follows Silverman's rule.
#'
#' A step function doesn't work under `"aft"`, with a background hazard, or with random intercepts.
#' In those cases the baseline hazard is a smooth sum of up to 19 kernels, whose weights are
#' estimated freely. The number of kernels grows as the cube root of the number of events. Under
#' `"aft"` their places depend on the fit, so compare such fits with `anova()`, and not by AIC.
#' `vignette("methods")` has the details.
#'
#' A Cox baseline can't extrapolate: everyone who survives past its end counts as cured. If many
#' events were still occurring when follow-up ended, the cure fraction is only an upper bound. A
#' warning of class `curefit_warning_followup` then says so.
#'
#' With delayed entry, a warning of class `curefit_warning_entry` says if too few were at risk early
#' on to identify the baseline there.
#'
#' @section Episodes:
#' For covariates that change with time, give each subject several rows of
#' `Surv(start, stop, status)`, and name the subject in `id`. These rows are its *episodes*.
#' [survival::tmerge()] and [survival::survSplit()] make such data. The rows may be in any order,
#' but they must have no gaps.
#'
#' * Latency covariates may change between episodes. Under `"ph"` they multiply a cause's hazard
#'   during their episode. Under `"aft"` they change the speed at which its time passes.
#' * Weights may change too, and under `"ph"` so may the stratum. Everything else must be constant
#'   within a subject.
#' * If the first episode starts after 0, that is a delayed entry. Its covariates are assumed to
#'   have had the same values since time 0.
#' * An `NA` in one episode drops the whole subject.
#' * `nobs()`, residuals, robust errors and the bootstrap count subjects, and not rows. Subjects are
#'   in the order in which they first appear, and each has the weight of its first episode.
#' * For a life table, give the age and the date at time 0. They are read from the first episode.
#'
#' Without `id` each row is a subject, and a warning of class `curefit_warning_episodes` says if the
#' rows look like episodes.
#'
#' @section Strata, clusters and random intercepts:
#' * `strata(g)` in the latency part gives each level its own baseline, with coefficients such as
#'   `shape[a]`, and with the same knots. `x:strata(g)` gives each its own effect of `x`. In a
#'   formula of one part, such terms go to the latency alone.
#' * `cluster`, or a term `cluster(centre)`, leaves the estimates as they are, and makes every
#'   standard error, interval and test allow for dependence within clusters. There is no correction
#'   for few clusters; under 20, a warning of class `curefit_warning_clusters` says so.
#' * `(1 | centre)` adds a normal random intercept to the latency part, the incidence part or both,
#'   for one grouping factor. The coefficients are `sd_incidence`, `sd_latency` and, with both,
#'   `cor`. The other coefficients are then effects within a group. With delayed entry, the normal
#'   distribution describes the groups in the data, and not those at time 0. With no other term,
#'   write `1 + (1 | centre)`. See [ranef.cure_fit()]. For random slopes or more grouping factors,
#'   see [curefit-smooths].
#'
#' @section Outside counts:
#' `external` adds counts of survivors from another source, such as a registry. Each row says that
#' `r` of the `n` people who were alive at time `start` survived to time `stop`. The row also has
#' their covariates. Its binomial likelihood is added to the likelihood of the data, as in
#' survextrap (Jackson, 2023). `logLik()` and AIC use only the individual data. Plots show the
#' counts.
#'
#' With a life table the counts are of all deaths, so each row also needs that table's variables,
#' with their values at time 0. A Cox baseline takes no counts, and a bootstrap can't vary them.
#'
#' With no `data`, the counts are the whole likelihood, as for a registry's grouped table:
#' `cure_fit(~ stage, external = table)`. Two rows must then have the same interval, or not overlap.
#'
#' @section Competing events:
#' If other events can come first, give the status as a factor: see [curefit-causes]. If you censor
#' those events instead, "cure" means never having this event if the other events could not happen.
#' One minus that cure fraction is then more than the share who really have the event. It also
#' assumes that the causes are independent.
#'
#' @section Aliased columns:
#' A column that is constant, or that follows from the others of its part, has no estimate. As in
#' [glm()], its coefficient is `NA`, and the others are those of the model without it. A warning of
#' class `curefit_warning_aliased` names it, and comes again if a prediction would depend on it.
#'
#' @section Status:
#' `fit$status` says what kind of point the estimate is.
#' * `"converged"`: an interior maximum.
#' * `"boundary"`: a maximum at an end of a coefficient's range, such as `phi` = 0. That coefficient
#'   has no standard error. The other standard errors take it as known, but the default intervals
#'   allow for its uncertainty.
#' * `"unidentified"`: the data can't give some of the coefficients. The likelihood is flat, or
#'   rises as a coefficient goes to infinity, or is unbounded at one event time. A warning of class
#'   `curefit_warning_unidentified` names the coefficients. They have no standard errors, but do
#'   have [profile limits][curefit-intervals], often one-sided.
#' * `"failed"`: the search ran out of iterations or found no finite point. The warning has class
#'   `curefit_warning_convergence`.
#'
#' Whatever the status, `print()` and `summary()` say how much of the cure fraction is extrapolated.
#' They also say if there is another maximum within 2 units of log-likelihood, and if the times are
#' so coarse that they bias the fit. A warning of class `curefit_warning_background` says if
#' `bhazard` alone predicts more deaths than were seen.
#'
#' Errors have class `curefit_error`. See [curefit-limits] for the limits on size, and
#' [curefit-designs] for what works with each kind of data.
#'
#' @param formula `Surv(...) ~ latency | incidence | activation`. Latency covariates act on a
#'   cause's time, and incidence covariates on the number of causes: **a positive incidence
#'   coefficient means less likely cured**. With no `|`, the same terms go in both. A third part
#'   makes the model destructive, with `logit(p)` linear in its terms. The response may be right-,
#'   left- or interval-censored, and `Surv(entry, exit, status)` is delayed entry. See
#'   [curefit-causes] for competing risks, and below for `strata()`, `cluster()` and `(1 | centre)`.
#'   Any part may have [smooth terms][curefit-smooths] such as `s(age)`, and the latency part may
#'   have effects that change with time, by [tvc()].
#' @param data A data frame.
#' @param family,dist The distribution of the number of causes, and the baseline distribution of a
#'   cause's time: see below. Letter case, and `_` or a space for `-`, don't matter. To write your
#'   own, see [cure_family()] and [cure_dist()].
#' @param effect How the latency predictor `x'g` acts. `"ph"` multiplies the hazard by `exp(x'g)`,
#'   `"aft"` multiplies the time, and `"po"` multiplies the odds of survival. `"probit"` adds
#'   `x'g` to the probit of survival.
#' @param link `"logit"`, `"probit"` or `"cloglog"` for P(M > 0), or `"log"` for eta. The default is
#'   `"log"` for destructive models, `"negbin"` and the weighted Poissons, and otherwise `"logit"`.
#' @param method `"newton"`; `"em"`, accelerated; or `"sem"`, stochastic EM (Pal, 2020), which
#'   follows [set.seed()]. After EM or stochastic EM, Newton's method continues from the estimate,
#'   to find the status. If the status is `"unidentified"`, EM reports the point that Newton's
#'   method reached. Stochastic EM always reports its own.
#' @param weights Whole weights count people: 2 is a repeated row, and 0 drops the row. Any others
#'   are sampling weights; see `robust`.
#' @param robust Whether errors, limits and tests use the sandwich variance. As in
#'   [survival::coxph()], they do by default if there is a `cluster`, or if some weight is not a
#'   whole number. Likelihood-ratio statistics are then divided by the factor by which the sandwich
#'   multiplies the variance (Rao and Scott's correction), and a posterior's draws are rescaled to
#'   have that variance. There is one exception. If the estimates are finite only because of Firth's
#'   penalty, the sandwich variance is too small, so such weights don't turn it on.
#' @param subset,na.action As in [lm()].
#' @param bhazard The background hazard at exit, for a model of relative survival. The
#'   log-likelihood leaves out the background survival, a constant. Interval censoring needs
#'   `ratetable` instead.
#' @param ratetable,rmap,scale,smr A life table from which to work out `bhazard`, as in
#'   [cure_bhazard()]. The fit remembers all four, so that predictions and plots need none. `scale`
#'   alone gives the unit of time, for discounting.
#' @param knots For a piecewise or spline baseline: increasing times, both ends included, or a rule
#'   from [cure_knots()], which is the default.
#' @param anc Covariates on baseline parameters, as in `list(shape = ~ trt)`. They act on the log of
#'   a parameter that can't be negative.
#' @param fixed,start Named values of any coefficients. Those in `fixed` are not estimated, and
#'   those in `start` are where the search begins. With all of them fixed, the call evaluates the
#'   likelihood. `start` may also be an earlier fit, to other data or with other terms. The search
#'   then starts from those of its coefficients that still mean the same.
#' @param id,cluster Each row's subject and its cluster, evaluated in `data`; see below.
#' @param prior,penalty Outside evidence as a list of formulas, and `"firth"` for Firth's penalty;
#'   see [curefit-priors].
#' @param external Outside counts of survivors, as a data frame; see below.
#' @param control See [cure_control()].
#' @param join For a factor status, how its causes are joined; see [curefit-causes].
#' @param ... Must be empty.
#' @return With a factor status, see [curefit-causes]. Otherwise a list of class `cure_fit`, which
#'   is plain data and can be saved. Besides what [its methods][cure_fit-methods] give, it has
#'   `status`, `iterations`, `starts`, `knots`, `format`, and `history`: a matrix of the
#'   coefficients and the log-likelihood at the start and after each iteration, which for stochastic
#'   EM is the chain. `rivals` has the `coefficients` and `loglik` of any other maxima that the
#'   search found within 2 of the best.
#' @seealso [predict.cure_fit()], [plot.cure_fit()], [cure_compare()], [cure_followup()]
#' @references
#' Andersson, T. M.-L., Dickman, P. W., Eloranta, S. and Lambert, P. C. (2011). Estimating and
#' modelling cure in population-based cancer studies within the framework of flexible parametric
#' survival models. *BMC Medical Research Methodology*, 11, 96.
#'
#' Berkson, J. and Gage, R. P. (1952). Survival curve for cancer patients following treatment.
#' *Journal of the American Statistical Association*, 47, 501-515.
#'
#' Boag, J. W. (1949). Maximum likelihood estimates of the proportion of patients cured by cancer
#' therapy. *Journal of the Royal Statistical Society B*, 11, 15-53.
#'
#' Farewell, V. T. (1982). The use of mixture models for the analysis of survival data with
#' long-term survivors. *Biometrics*, 38, 1041-1046.
#'
#' Jackson, C. H. (2023). survextrap: a package for flexible and transparent survival extrapolation.
#' *BMC Medical Research Methodology*, 23, 282.
#'
#' Pal, S. (2020). A simplified stochastic EM algorithm for negative binomial cure rate model and
#' comparison with EM algorithm. arXiv:2008.00532.
#'
#' Peng, Y. and Dear, K. B. G. (2000). A nonparametric mixture model for cure rate estimation.
#' *Biometrics*, 56, 237-243.
#'
#' Rodrigues, J., de Castro, M., Cancho, V. G. and Balakrishnan, N. (2009). COM-Poisson cure rate
#' survival models and an application to a cutaneous melanoma data. *Journal of Statistical Planning
#' and Inference*, 139, 3605-3611.
#'
#' Rodrigues, J., de Castro, M., Balakrishnan, N. and Cancho, V. G. (2011). Destructive weighted
#' Poisson cure rate models. *Lifetime Data Analysis*, 17, 333-346.
#'
#' Royston, P. and Parmar, M. K. B. (2002). Flexible parametric proportional-hazards and
#' proportional-odds models for censored survival data. *Statistics in Medicine*, 21, 2175-2197.
#'
#' Sy, J. P. and Taylor, J. M. G. (2000). Estimation in a Cox proportional hazards cure model.
#' *Biometrics*, 56, 227-236.
#'
#' Yakovlev, A. Y. and Tsodikov, A. D. (1996). *Stochastic Models of Tumor Latency and Their
#' Biostatistical Applications*. World Scientific.
#' @examples
#' fit <- cure_fit(Surv(recyrs, censrec) ~ group, breast, family = "com-poisson")
#' summary(fit)
#'
#' # A spline baseline, for a hazard that rises and then falls.
#' spline <- cure_fit(Surv(recyrs, censrec) ~ 1 | group, breast,
#'   family = "poisson", dist = "spline", knots = cure_knots(pieces = 2)
#' )
#' predict(spline, data.frame(group = "Poor"), "hazard", times = c(0.5, 2, 5))
#'
#' # Interval censoring: had visits been yearly, each relapse would lie between two of them.
#' yearly <- transform(breast,
#'   left = ifelse(censrec == 1, floor(recyrs), recyrs),
#'   right = ifelse(censrec == 1, floor(recyrs) + 1, NA)
#' )
#' cure_fit(Surv(left, right, type = "interval2") ~ 1 | group, yearly, family = "poisson")
#'
#' # A destructive model: thickness sets the chance that a cause stays active.
#' if (requireNamespace("MASS")) {
#'   cure_fit(Surv(time / 365.25, status == 1) ~ thickness + ulcer | 0 + ulcer | thickness,
#'     MASS::Melanoma,
#'     family = "negbin"
#'   )
#' }
#' @export
cure_fit <- function(formula, data, family = "bernoulli", dist = "weibull", effect = NULL,
                     link = NULL, method = "newton", weights, subset,
                     na.action, # nolint: object_name_linter.
                     bhazard, knots = NULL, anc = NULL, fixed = NULL, start = NULL,
                     control = cure_control(), ..., ratetable = NULL, rmap = NULL, scale = 365.25,
                     smr = 1, id = NULL, cluster = NULL, prior = NULL, penalty = "none",
                     robust = NULL, join = "independent", external = NULL) {
  check_no_dots(...)
  local_progress("Fitting")
  setup <- called_setup(environment(), parent.frame())
  estimate_each(with_call(setup, match.call()), checked_fit)
}

# The setup from the `frame` of a call that has cure_fit()'s arguments.
called_setup <- function(frame, caller, is_wide = FALSE) {
  given <- eval(quote(c(
    formula = !missing(formula), data = !missing(data), na_action = !missing(na.action),
    scale = !missing(scale)
  )), frame)
  if (!given[["formula"]]) {
    abort("`formula` is missing.", "For example: `Surv(time, status) ~ x | z`.")
  }
  data <- if (given[["data"]]) as_plain_data(frame$data)
  formula <- frame$formula
  home <- environment(first_formula(formula))
  external <- read_external(frame$external)
  is_table <- !is.null(external) && is.null(data) && has_only_counts(formula)
  if (is_table) data <- count_rows(external)
  extras <- lapply(setNames(nm = extra_arguments), evaluate_argument, data, home, frame, caller)
  arguments <- mget(c(fit_arguments[-1], "ratetable", "robust", "join"), frame)
  arguments$external <- if (!is_table) external
  arguments[c("na.action", "scale")] <- list(
    as_na_action(if (given[["na_action"]]) frame$na.action else getOption("na.action")),
    if (given[["scale"]]) frame$scale
  )
  is_at_top <- all(vapply(c(caller, home), identical, NA, globalenv()))
  if (is_table) {
    if (!is.null(extras$weights)) abort("With no `data`, the counts in `external` are the weights.")
    extras$weights <- evaluate_extra(quote(.count), "weights", data, list(home))
    formula <- new_formula(
      quote(Surv(start, stop, .died)), formula[[length(unclass(formula))]], home
    )
    arguments$control <- replace(as_control(arguments$control), "ties", "grouped")
  }
  prepare_causes(formula, data, extras, arguments, is_wide, is_at_top)
}

# A function that takes cure_fit()'s arguments and gives its frame, for a verb that passes them on.
fit_frame <- `body<-`(cure_fit, value = quote({
  check_no_dots(...)
  environment()
}))

# cure_fit()'s own defaults, for whatever refits a model.
with_defaults <- function(arguments = list()) {
  defaults <- lapply(formals(cure_fit)[c("family", "dist", "method", "control")], eval, topenv())
  unset <- setdiff(names(defaults), names(Filter(Negate(is.null), arguments)))
  replace(arguments, unset, defaults[unset])
}
