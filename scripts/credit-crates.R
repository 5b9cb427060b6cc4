# Lists the authors and licence of each vendored crate. Usage: credit-crates.R VENDOR OUTPUT

paths <- commandArgs(trailingOnly = TRUE)

credit <- function(folder) {
  manifest <- paste(readLines(file.path(folder, "Cargo.toml"), encoding = "UTF-8"), collapse = "\n")
  field <- function(name) {
    pattern <- paste0("\n", name, " = (\\[[^]]*\\]|\"[^\n]*)")
    value <- c(regmatches(manifest, regexpr(pattern, manifest)), "")[1]
    gsub("\"| *<[^>]*>", "", regmatches(value, gregexpr("\"[^\"]*\"", value))[[1]])
  }
  authors <- field("authors")
  if (length(authors) == 0) authors <- paste("The", field("name"), "developers")
  if (length(field("license")) == 0) stop(basename(folder), " states no licence")
  heading <- paste0(field("name"), " ", field("version"), " (", field("license"), ")")
  c(heading, strwrap(toString(authors), 90, 2, 2))
}

writeLines(con = paths[2], useBytes = TRUE, c(
  "The Rust crates in src/rust/vendor.tar.gz, with their licences and authors.",
  "Each crate's own folder there has its copyright notices.", "",
  unlist(lapply(list.dirs(paths[1], recursive = FALSE), credit))
))
