# Other programs that read what cure_export() writes. Under .ci/run they must be there.

need <- function(is_there, name) {
  if (!is_there && identical(Sys.getenv("CUREFIT_REQUIRE_READERS"), "true")) {
    stop(name, " is missing")
  }
  testthat::skip_if_not(is_there, paste(name, "is not installed"))
}

need_package <- function(name) need(requireNamespace(name, quietly = TRUE), name)

# The workbooks in a folder, as LibreOffice calculates them.
recalculated <- function(files) {
  need(nzchar(Sys.which("soffice")), "LibreOffice")
  folder <- tempfile()
  arguments <- c(
    paste0("-env:UserInstallation=file://", tempdir(), "/office"), "--headless", "--convert-to",
    "xlsx", "--outdir", folder, files
  )
  # R's own libraries would hide LibreOffice's.
  withr::with_envvar(c(LD_LIBRARY_PATH = NA), system2("soffice", shQuote(arguments), FALSE, FALSE))
  file.path(folder, basename(files))
}

queried <- function(x, data, ..., table = "data") {
  need_package("RSQLite")
  database <- DBI::dbConnect(RSQLite::SQLite(), ":memory:")
  on.exit(DBI::dbDisconnect(database))
  RSQLite::initExtension(database)
  DBI::dbWriteTable(database, table, data)
  file <- cure_export(x, tempfile(fileext = ".sql"), ..., table = table)
  DBI::dbGetQuery(database, paste(readLines(file, encoding = "UTF-8"), collapse = "\n"))
}

# One row's cure fraction and survival, by the rules in ?cure_export.
json_scores <- function(content, row, time) {
  steps <- list()
  value <- function(formula) {
    if (!is.list(formula)) {
      return(formula %||% NaN)
    }
    a <- if (formula$op %in% c("column", "text")) formula$args else lapply(formula$args, value)
    switch(formula$op,
      column = as.vector(row[[a[[1]]]]), text = a[[1]], step = steps[[a[[1]]]], time = time,
      equal = as.double(a[[1]] == a[[2]]),
      if_less = if (isTRUE(a[[1]] < a[[2]])) a[[3]] else a[[4]],
      suppressWarnings(do.call(c(
        add = "+", subtract = "-", negate = "-", multiply = "*", divide = "/", power = "^",
        exp = "exp", log = "log", sqrt = "sqrt"
      )[[formula$op]], a))
    )
  }
  for (step in content$steps) steps <- c(steps, value(step))
  c(value(content$cure), value(content$survival))
}
