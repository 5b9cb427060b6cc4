#!/usr/bin/env bash
# Installs what is missing of R and of the packages that curefit needs: from apt where there is
# apt, and otherwise with install.packages(). Rust is never installed.
# Usage: setup.sh [run | test | ci | develop]
set -euo pipefail

packages=(survival ggplot2 generics rlang future future.apply progressr nlme MASS posterior)
tools=()
if [ "${1:-run}" != run ]; then
  packages+=(testthat pkgload withr callr numDeriv tibble data.table haven readr broom emmeans sandwich
    lmtest car mgcv mice riskRegression loo glmnet Matrix relsurv openxlsx jsonlite knitr rmarkdown lintr)
  tools+=(pandoc:pandoc qpdf:qpdf checkbashisms:devscripts)
fi
# These read the exported files. Without them, those tests skip.
if [ "${1:-run}" = ci ] || [ "${1:-run}" = develop ]; then
  packages+=(RSQLite)
  tools+=(soffice:libreoffice-calc)
fi
if [ "${1:-run}" = develop ]; then
  packages+=(devtools roxygen2 pkgdown covr)
fi

missing_packages() {
  Rscript -e 'p <- commandArgs(TRUE); cat(p[!nzchar(sapply(p, \(x) system.file(package = x)))])' \
    "${packages[@]}" 2>/dev/null || echo "${packages[@]}"
}

if command -v apt-get >/dev/null; then
  wanted=()
  for tool in R:r-base-dev make:r-base-dev ${tools[@]+"${tools[@]}"}; do
    command -v "${tool%:*}" >/dev/null || wanted+=("${tool#*:}")
  done
  for package in $(missing_packages); do
    wanted+=("r-cran-$(echo "$package" | tr '[:upper:]' '[:lower:]')")
  done
  if [ ${#wanted[@]} -gt 0 ]; then
    sudo=$([ "$(id -u)" = 0 ] || echo sudo)
    $sudo apt-get update
    $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -y --no-install-recommends "${wanted[@]}"
  fi
elif ! command -v Rscript >/dev/null; then
  echo "Install R 4.2 or later, and run this again." >&2
  exit 1
fi

Rscript -e 'if (file.access(.libPaths()[1], 2) != 0) {
  invisible(dir.create(Sys.getenv("R_LIBS_USER"), showWarnings = FALSE, recursive = TRUE))
}'
missing=$(missing_packages)
if [ -n "$missing" ]; then
  # shellcheck disable=SC2086
  Rscript -e 'utils::chooseCRANmirror(ind = 1); install.packages(commandArgs(TRUE))' $missing
fi
