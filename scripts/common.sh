# Sourced by the other scripts: goes to the top of the checkout, and keeps builds in .work/.
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."
work=$PWD/.work
mkdir -p "$work/library"
export PATH=$PATH:$HOME/.cargo/bin
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$work/target}
# Some partners in Suggests are not packaged for Debian.
export _R_CHECK_FORCE_SUGGESTS_=false
# The tests have names with accents.
case "${LC_ALL:-${LANG:-}}" in *[Uu][Tt][Ff]*) ;; *) export LC_ALL=C.UTF-8 ;; esac

# Installs this checkout where only these scripts look.
install_privately() {
  export R_LIBS=$work/library${R_LIBS:+:$R_LIBS}
  R CMD INSTALL --clean --library="$work/library" .
}
