#!/usr/bin/env bash
# Runs the R tests on current R with current partner packages, which micromamba takes from
# conda-forge. They are kept in .work/current/r; delete that folder to take newer ones.
# Usage: test-current.sh [prepare]. With `prepare`, it only installs those.
source "$(dirname "$0")/common.sh"
if ! command -v micromamba >/dev/null; then
  echo "Skipped the tests on current R: micromamba is not on the PATH."
  exit 0
fi

current=$work/current
packages=(base\>=4.5 survival ggplot2 generics rlang future future.apply progressr nlme mass
  codetools
  testthat pkgload withr callr numderiv tibble data.table haven readr broom emmeans sandwich lmtest mgcv
  car mice insight marginaleffects parameters modelsummary posterior loo glmnet matrix mstate
  ggeffects performance pec prodlim riskregression bayesplot parsnip workflows dials hardhat yardstick)
if [ "$(cat "$current/r/packages" 2>/dev/null)" != "${packages[*]}" ]; then
  rm -rf "$current"
  micromamba create --yes --quiet --prefix "$current/r" --channel conda-forge "${packages[@]/#/r-}"
  echo "${packages[*]}" >"$current/r/packages"
fi

if [ "${1:-}" = prepare ]; then exit 0; fi

# What is linked to one R doesn't serve another, so this has its own sources, build and library.
share_the_core
copy_sources "$current/source"
copy_build "$current/target"
export PATH=$current/r/bin:$PATH CARGO_TARGET_DIR=$current/target
export R_LIBS=$current/library R_LIBS_USER=$current/library R_LIBS_SITE=$current/library
mkdir -p "$current/library"
R CMD INSTALL --library="$current/library" "$current/source"
Rscript -e 'cat(R.version.string, "\n")'
# These slow files mostly test Rust's arithmetic, which is the same on any R.
grids=(base-{custom,translate} designs estimate-designs design-{episodes,net-survival,tvc}
  fit-{algorithms,alike,cox,digest,firth,format,genf,limits,prior}
  fit-{random,reference,robust,spells,spline-cure,status,ties,verb}
  estimate-{ranking,scenario} export-verb fit-causes infer-{bayes,path,power} layers predict-{cohort,registry,steps,verb}
  recovery replicate-{forecast,observation,simulate,study,tests})
CUREFIT_TESTS_LEFT_OUT=$(IFS='|' && echo "^(${grids[*]})\$")
export CUREFIT_TESTS_LEFT_OUT
NOT_CRAN=true Rscript scripts/test.R
