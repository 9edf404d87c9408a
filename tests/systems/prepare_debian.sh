#!/usr/bin/env bash
# prepare_debian.sh SYSTEM SUITE PACKAGE...: makes the folder SYSTEM a root of that Debian suite,
# with these packages. What is there already is kept. It needs root.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail
umask 022

system=$(realpath -m "$1")
suite=$2
shift 2

# A mount that debootstrap or a package makes ends with this namespace, and so does a daemon.
isolated() {
  unshare --mount --pid --fork --kill-child --mount-proc "$@"
}

quietly() {
  local log

  log=$("$@" 2>&1) && return
  tail -n 20 <<<"$log" >&2
  exit 1
}

if [[ ! -f $system/.complete ]]; then
  # This machine's Debian mirror. Ubuntu has none, which leaves debootstrap's default.
  # shellcheck disable=SC2016
  mirror=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | sed -n 1p)
  proxy=
  eval "$(apt-config shell proxy Acquire::http::Proxy)"
  [[ $proxy != *://* ]] || export http_proxy=$proxy

  echo "Installing Debian $suite in $system"
  # Only what an interrupted run of this script left is removed.
  [[ ! -f $system/.started ]] || rm -rf --one-file-system "$system"
  mkdir "$system"
  touch "$system/.started"
  quietly isolated debootstrap --variant=minbase --force-check-gpg "$suite" "$system" \
    ${mirror:+"$mirror"}
  touch "$system/.complete"
fi

missing=()
for package in "$@"; do
  [[ $(chroot "$system" dpkg-query -W -f "\${db:Status-Status}" "$package" 2>/dev/null) == \
    installed* ]] || missing+=("$package")
done
((${#missing[@]})) || exit 0

# The root reaches the mirror as this machine does.
cp --dereference /etc/hosts /etc/resolv.conf "$system/etc"
(
  umask 077
  apt-config dump Acquire | sed -nE '/^Acquire::(https?::|Check-)/p' \
    >"$system/etc/apt/apt.conf.d/50host"
)

echo "Installing in $system: ${missing[*]}"
# shellcheck disable=SC2016
quietly isolated env DEBIAN_FRONTEND=noninteractive LC_ALL=C.UTF-8 TMPDIR=/tmp chroot "$system" sh -ec '
  mount -t proc proc /proc
  dpkg --configure --pending
  apt-get update -qq
  apt-get install -y -qq --no-install-recommends -o Dpkg::Use-Pty=0 "$@"
  apt-get clean' sh "${missing[@]}"
