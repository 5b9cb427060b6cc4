# The model's choices. Rust holds their definitions; this file reads them and checks combinations.

catalogue <- local({
  known <- NULL
  function() {
    if (is.null(known)) {
      all <- call_rust(rust_catalogue, list(threads = 1))
      for (kind in c("family", "dist")) {
        names(all[[kind]]) <- vapply(all[[kind]], `[[`, "", "name")
        spellings <- lapply(all[[kind]], function(one) c(one$name, one$aliases))
        all$spellings[[kind]] <- setNames(
          rep(names(spellings), lengths(spellings)), unlist(spellings)
        )
      }
      known <<- all
    }
    known
  }
})

family_of <- function(object) catalogue()$family[[object$family]]

dist_of <- function(object) catalogue()$dist[[object$dist]]

# Whether the baseline is a step function that only data can give.
is_stepwise <- function(object) dist_of(object)$form == "unspecified"

# Whether it is an ordinary survival model, with no incidence part.
is_ordinary <- function(object) family_of(object)$is_ordinary

is_destructive <- function(object) !is.null(object$parts$activation)

# The parts on which the chance of cure depends.
cure_parts <- function(object) {
  if (is_ordinary(object)) names(object$parts) else c("incidence", "activation")
}

# Refuses `what` where the baseline is a step function, with no parameters and no hazard.
refuse_stepwise <- function(object, what, remedy) {
  if (is_stepwise(object)) {
    abort(c(what, " is not available with a Cox baseline, which is a step function."), remedy)
  }
}

is_regular <- function(status) status %in% c("converged", "boundary")

# The kinds of coefficient that belong to no term of a formula.
lone_parts <- c("baseline", "phi", "random")
