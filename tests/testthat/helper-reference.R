# The reference fits in reference/, and the data sets that can't ship with the package.

shared_folder <- function() {
  above <- Reduce(function(path, i) dirname(path), 1:5, normalizePath("."), accumulate = TRUE)
  places <- c(Sys.getenv("CUREFIT_DATA"), file.path(above, "shared", "data"))
  places[file.exists(file.path(places, "e1690.csv"))][1]
}

shared_data <- function(name) {
  folder <- shared_folder()
  if (is.na(folder)) {
    if (identical(Sys.getenv("CUREFIT_REQUIRE_DATA"), "true")) stop("../shared/data is missing")
    testthat::skip("their data can't ship with curefit; CUREFIT_DATA names a folder that has them")
  }
  read.csv(file.path(folder, paste0(name, ".csv")), stringsAsFactors = TRUE)
}

e1690 <- function() {
  data <- shared_data("e1690")
  data[!is.na(data$breslow), ]
}

reference_table <- function(name) {
  read.csv(testthat::test_path("reference", paste0(name, ".csv")), na.strings = c("", "NA"))
}

# Fits one row of fits.csv, without the warning that its status may bring.
fit_reference <- function(row, ...) {
  # `breast` has the rows of flexsurv's `bc`.
  data <- switch(row$data,
    bc = curefit::breast, "MASS::Melanoma" = MASS::Melanoma, shared_data(row$data)
  )
  given <- Filter(Negate(is.na), as.list(row[c("subset", "fixed", "knots", "weights", "bhazard")]))
  arguments <- c(
    list(as.formula(row$formula), data), as.list(row[c("family", "dist", "effect", "link")]),
    lapply(given, str2lang), list(...)
  )
  quietly(do.call(cure_fit, arguments))
}

reference_fit <- function(id, ...) {
  fits <- reference_table("fits")
  fit_reference(fits[fits$id == id, ], ...)
}

quietly <- function(expression) suppressWarnings(expression, classes = "curefit_warning")
