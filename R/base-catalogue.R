# The model's choices. Rust holds their definitions; this file reads them and checks combinations.

catalogue <- local({
  known <- NULL
  function() {
    if (is.null(known)) {
      all <- call_rust(rust_catalogue, list(threads = 1))
      all$dist <- Filter(function(dist) dist$form != "kernels", all$dist)
      for (kind in c("family", "dist")) {
        names(all[[kind]]) <- vapply(all[[kind]], `[[`, "", "name")
        spellings <- lapply(all[[kind]], function(one) c(one$name, one$aliases))
        all$spellings[[kind]] <- setNames(
          rep(names(spellings), lengths(spellings)), unlist(spellings)
        )
      }
      names(all$join) <- vapply(all$join, `[[`, "", "name")
      known <<- all
    }
    known
  }
})

family_of <- function(object) catalogue()$family[[object$family]]

dist_of <- function(object) catalogue()$dist[[object$dist]]

# Whether the baseline is one that only data can give. That is a step function or, where it needs a
# density, a sum of kernels whose weights users don't see.
is_cox <- function(object) dist_of(object)$form == "unspecified"

is_spline <- function(object) dist_of(object)$form %in% c("spline", "curespline")

# Whether it is a spline that has no events after its last knot.
is_cure_spline <- function(object) dist_of(object)$form == "curespline"

is_smoothed <- function(object) isTRUE(object[["is_smoothed"]])

is_stepwise <- function(object) is_cox(object) && !is_smoothed(object)

# Under AFT the kernels lie among the residuals, and so are each fit's own.
has_residual_kernels <- function(object) is_cox(object) && object$effect == "aft"

# Whether it is an ordinary survival model, with no incidence part.
is_ordinary <- function(object) family_of(object)$is_ordinary

is_destructive <- function(object) !is.null(object$parts$activation)

# The parts on which the chance of cure depends.
cure_parts <- function(object) {
  if (is_ordinary(object)) names(object$parts) else c("incidence", "activation")
}

refuse_cox <- function(object, what, remedy) {
  if (is_cox(object)) {
    abort(c(what, " is not available with a Cox baseline, which has no parameters."), remedy)
  }
}

is_regular <- function(status) status %in% c("converged", "boundary")

# The kinds of coefficient that belong to no term of a formula.
lone_parts <- c("baseline", "phi", "random", "tau")
