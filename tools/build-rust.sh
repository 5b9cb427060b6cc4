#!/bin/sh
# Builds the Rust library for a release and leaves it at src/libcurefit.a. Run from src/.
# Usage: build-rust.sh CARGO RUSTC TARGET [cargo flags]
set -e
cargo=$1
RUSTC=$2
target=$3
shift 3
export RUSTC

# Developers set CARGO_TARGET_DIR to keep the build. Otherwise nothing may be left behind.
build=${CARGO_TARGET_DIR:-$PWD/rust/target}
trap 'rm -rf .cargo rust/vendor; [ -n "$CARGO_TARGET_DIR" ] || rm -rf rust/target' EXIT

if [ -f rust/vendor.tar.gz ]; then
  tar -xzf rust/vendor.tar.gz -C rust
  # A cargo home of its own keeps the build out of the user's.
  mkdir -p .cargo
  cp ../tools/vendored.toml .cargo/config.toml
  CARGO_HOME=$PWD/.cargo
  export CARGO_HOME
fi

if [ -n "$target" ]; then
  set -- "$@" --target "$target"
fi
"$cargo" build --lib --release --locked --manifest-path rust/Cargo.toml --target-dir "$build" "$@"
cp "$build/$target/release/libcurefit.a" libcurefit.a
