library(testthat)
library(curefit)

# CRAN allows a check about ten minutes, so these long grids run only with NOT_CRAN=true.
long_grids <- c(
  "designs", "recovery", "base-(custom|native)", "design-(net-survival|tvc)", "export-verb",
  "fit-(algorithms|firth|format|limits|random|status|verb)", "estimate-(designs|scenario)",
  "infer-(bayes|path)", "plot-(calibration|verb)", "predict-verb",
  "replicate-(forecast|runner|tests)"
)

if (identical(Sys.getenv("NOT_CRAN"), "true")) {
  test_check("curefit")
} else {
  left_out <- paste0("^(", paste(long_grids, collapse = "|"), ")$")
  test_check("curefit", filter = left_out, invert = TRUE)
}
