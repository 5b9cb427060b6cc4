# Contrasts of the later groups of a plan with its first.

has_contrast <- function(plan) isTRUE(plan$contrast != "none")

# The later rows of a matrix against its first `count`.
against_first <- function(values, count, contrast) {
  others <- values[-seq_len(count), , drop = FALSE]
  contrasted(others, values[rep_len(seq_len(count), nrow(others)), , drop = FALSE], contrast)
}

contrasted <- function(other, base, contrast) {
  values <- if (contrast == "ratio") other / base else other - base
  replace(values, is.nan(values), NA)
}
