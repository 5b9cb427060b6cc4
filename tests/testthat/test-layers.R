layers <- c(
  "base", "design", "fit", "predict", "infer", "replicate", "estimate", "export", "plot", "interop"
)

source_files <- function(...) {
  files <- list.files(testthat::test_path("..", "..", ...), recursive = TRUE, full.names = TRUE)
  testthat::skip_if(length(files) == 0, "the sources are not here")
  files
}

# The top-level assignments of each file in R/.
definitions <- function() {
  files <- source_files("R")
  lapply(setNames(files, basename(files)), function(file) {
    is_assignment <- function(x) is.call(x) && identical(x[[1]], quote(`<-`))
    found <- Filter(is_assignment, as.list(parse(file, keep.source = FALSE)))
    setNames(lapply(found, `[[`, 3), vapply(found, function(x) as.character(x[[2]]), ""))
  })
}

# The nodes that lie on a cycle, or between two, of a list of each node's targets.
on_cycles <- function(uses) {
  repeat {
    uses <- lapply(uses, intersect, names(uses))
    is_kept <- lengths(uses) > 0 & names(uses) %in% unlist(uses)
    if (all(is_kept)) {
      return(as.character(names(uses)))
    }
    uses <- uses[is_kept]
  }
}

file_uses <- function(defined) {
  home <- setNames(rep(names(defined), lengths(defined)), unlist(lapply(defined, names)))
  globals <- function(value) codetools::findGlobals(as.function(list(value)))
  Map(defined, names(defined), f = function(own, file) {
    setdiff(home[intersect(unlist(lapply(own, globals)), names(home))], file)
  })
}

test_that("no two functions of the package share a name", {
  names <- unlist(lapply(definitions(), names), use.names = FALSE)
  expect_identical(names[duplicated(names)], character())
})

test_that("a file of R/ calls its own layer and lower ones, and never in a circle", {
  skip_if_not_installed("codetools")
  expect_setequal(on_cycles(list(a = "b", b = c("a", "c"), c = NULL, d = "a")), c("a", "b"))
  uses <- file_uses(definitions())
  layer <- function(file) match(sub("-.*", "", file), layers)
  expect_false(anyNA(layer(names(uses))))
  upward <- unlist(Map(uses, names(uses), f = function(used, file) used[layer(used) > layer(file)]))
  expect_identical(upward, character())
  expect_identical(on_cycles(uses), character())
})
