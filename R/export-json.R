# A scoring rule as JSON.

json_format <- 1L

write_json <- function(rule, file) {
  fit <- rule$fit
  # jsonlite keeps only 15 digits of a number.
  exact <- function(value) {
    text <- if (is.finite(value)) gsub("[()]", "", printed_number(value)) else "null"
    structure(text, class = "json")
  }
  content <- list(
    format = json_format,
    model = c(lapply(fit[c("family", "link", "dist", "effect")], as.vector), list(
      formula = deparse1(fit$formula), is_relative = is_relative(fit), knots = as.list(fit$knots)
    )),
    coefficients = as.list(coef(fit)),
    columns = lapply(rule$columns, function(column) {
      without_nulls(
        list(name = column$name, values = if (!is.null(column$values)) as.list(column$values))
      )
    })
  )
  content <- c(content, rule[c("steps", "cure", "survival")])
  content <- rapply(content, exact, "numeric", how = "replace")
  text <- jsonlite::toJSON(content, auto_unbox = TRUE, json_verbatim = TRUE, pretty = FALSE)
  writeLines(enc2utf8(text), file, useBytes = TRUE)
}
