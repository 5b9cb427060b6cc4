# Finds a recent enough Rust toolchain and writes src/Makevars. It never installs Rust.

requirements <- read.dcf("DESCRIPTION", "SystemRequirements")
needed <- sub(".*rustc \\(>= ([0-9.]+)\\).*", "\\1", requirements)
is_windows <- .Platform$OS.type == "windows"

give_up <- function(problem) {
  message(
    "\n", problem, "\n",
    "curefit needs Rust's cargo and rustc, version ", needed, " or later.\n",
    "Install them with rustup (https://rustup.rs), or update them with `rustup update`.\n",
    "A system package also serves if it is new enough: `cargo` or `cargo-web` on Debian,\n",
    "`rust` with Homebrew.\n"
  )
  quit(status = 1)
}

find_tool <- function(tool) {
  home <- Sys.getenv(if (is_windows) "USERPROFILE" else "HOME")
  places <- c(Sys.which(tool), file.path(home, ".cargo", "bin", paste0(tool, c("", ".exe"))))
  path <- unname(places[nzchar(places) & file.exists(places)][1])
  if (is.na(path)) give_up(paste(tool, "was not found."))
  banner <- suppressWarnings(system2(path, "--version", stdout = TRUE))[1]
  version <- regmatches(banner, regexpr("[0-9]+\\.[0-9]+\\.[0-9]+", banner))
  if (length(version) == 0) give_up(paste(tool, "was found, but it does not run."))
  if (package_version(version) < needed) give_up(paste(tool, version, "is too old."))
  message("Using ", banner)
  path
}

# R on Windows links with MinGW, but rustup installs only the MSVC target unless asked.
windows_target <- function(rustc) {
  is_arm <- R.version$arch == "aarch64"
  target <- if (is_arm) "aarch64-pc-windows-gnullvm" else "x86_64-pc-windows-gnu"
  question <- c("--print", "target-libdir", "--target", target)
  folder <- suppressWarnings(system2(rustc, question, stdout = TRUE))[1]
  if (is.na(folder) || length(list.files(folder, "^libstd-")) == 0) {
    message(
      "\nRust's target ", target, " is not installed, and R on Windows needs it.\n",
      "Add it with `rustup target add ", target, "`, and install curefit again.\n"
    )
    quit(status = 1)
  }
  target
}

cargo <- find_tool("cargo")
rustc <- find_tool("rustc")
settings <- c(
  CARGO = chartr("\\", "/", cargo),
  RUSTC = chartr("\\", "/", rustc),
  TARGET = if (is_windows) windows_target(rustc) else "",
  # A release tarball holds the crates, and must build with no network and two jobs.
  OFFLINE = if (file.exists("src/rust/vendor.tar.gz")) "-j 2 --offline" else ""
)
makevars <- if (is_windows) "src/Makevars.win" else "src/Makevars"
text <- readLines(paste0(makevars, ".in"))
for (name in names(settings)) {
  text <- gsub(paste0("@", name, "@"), settings[[name]], text, fixed = TRUE)
}
connection <- file(makevars, "wb")
writeLines(text, connection)
close(connection)
