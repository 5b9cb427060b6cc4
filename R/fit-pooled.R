# mice::D3() refits each model with its slopes held at their pooled values. It does so through
# mice::fix.coef(), which is not generic and makes an offset from one design matrix. A cure model
# has two, so formula() and update() notice that call, and give it what it needs.

is_fixing_slopes <- function(frame) is_frame_of(frame, "mice", "fix.coef")

# A formula whose design has a column for each of fix.coef()'s values. Its offset is not used.
placeholder_formula <- function(fit, values) {
  zeros <- matrix(0, nrow(fit$model), length(values))
  new_formula(NULL, quote(0 + zeros), list2env(list(zeros = zeros), parent = baseenv()))
}
