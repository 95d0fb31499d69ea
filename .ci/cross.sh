# What the scripts for other machines share. They source it from the top of the repository.
export CARGO_INCREMENTAL=0 CARGO_PROFILE_DEV_DEBUG=false

ARM=aarch64-unknown-linux-gnu
MACOS=aarch64-apple-darwin
WINDOWS=x86_64-pc-windows-gnu

# QEMU's default CPU has SVE and signed pointers, which are slow to emulate.
QEMU="qemu-aarch64 -cpu neoverse-n1 -L /usr/aarch64-linux-gnu"
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_LINKER=aarch64-linux-gnu-gcc
export CARGO_TARGET_AARCH64_UNKNOWN_LINUX_GNU_RUNNER=$QEMU

# Installs those of Debian's packages that are missing.
install_packages() {
  local package missing=() as_root=(env DEBIAN_FRONTEND=noninteractive)
  for package; do
    [[ $(dpkg-query -W -f '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] || missing+=("$package")
  done
  ((${#missing[@]})) || return 0
  ((EUID == 0)) || as_root=(sudo "${as_root[@]}")
  "${as_root[@]}" apt-get update -qq
  "${as_root[@]}" apt-get install -y -qq --no-install-recommends "${missing[@]}"
}

install_targets() {
  local target
  for target; do
    [[ -d $(rustc --print target-libdir --target "$target") ]] || rustup target add "$target"
  done
}

prepare_arm() {
  install_packages gcc-aarch64-linux-gnu libc6-dev-arm64-cross qemu-user
  install_targets $ARM
}

# Lints for other targets. Nothing is linked, so `true` stands in for the C compilers that METIS would need.
lint_targets() {
  cargo clippy --version >/dev/null 2>&1 || rustup component add clippy
  install_targets $ARM $MACOS $WINDOWS
  # A folder of its own keeps that from the real builds.
  CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-target}/lints TARGET_CC=true TARGET_AR=true \
    cargo clippy --locked "$@" -- -D warnings
}
