#!/usr/bin/env bash
# Builds the committed tree into a tarball that holds its Rust crates, and so installs with no
# network. With `check`, also runs R CMD check --as-cran on it, which builds it with the oldest
# Rust that DESCRIPTION allows.
source "$(dirname "$0")/common.sh"
bash scripts/setup.sh test
top=$PWD

# Prints the folder of that Rust's programs, from micromamba or else from rustup.
oldest_rust() {
  if command -v micromamba >/dev/null; then
    [ -x "$work/rust-$1/bin/cargo" ] ||
      micromamba create --yes --quiet --prefix "$work/rust-$1" --channel conda-forge "rust=$1" >&2
    echo "$work/rust-$1/bin"
  elif rustup toolchain list 2>/dev/null | grep -q "^$1"; then
    dirname "$(rustup which --toolchain "$1" cargo)"
  else
    echo "The check needs Rust $1. Run \`rustup toolchain install $1\`, and then this again." >&2
    return 1
  fi
}

if [ "${1:-}" = check ]; then
  version=$(sed -n 's/.*rustc (>= \([0-9.]*\)).*/\1/p' DESCRIPTION)
  toolchain=$(oldest_rust "$version")
fi

stage=$work/release
rm -rf "$stage" && mkdir -p "$stage/curefit"
git archive HEAD | tar -xf - -C "$stage/curefit"

cd "$stage/curefit/src/rust"
cargo vendor --locked --quiet vendor >/dev/null
Rscript "$top/scripts/credit-crates.R" vendor ../../inst/AUTHORS
tar -cf - vendor | gzip -9n >vendor.tar.gz
rm -rf vendor

cd "$stage"
unset CARGO_TARGET_DIR
R CMD build --compact-vignettes curefit
cp curefit_*.tar.gz "$top"
if [ "${1:-}" = check ]; then
  command -v pdflatex >/dev/null && manual=() || manual=(--no-manual)
  PATH=$toolchain:$PATH R CMD check --as-cran ${manual[@]+"${manual[@]}"} curefit_*.tar.gz
  if grep -E '^Status:.*(ERROR|WARNING)' curefit.Rcheck/00check.log; then exit 1; fi
  grep "^Using rustc $version" curefit.Rcheck/00install.out
fi
echo "Built $(basename curefit_*.tar.gz)"
