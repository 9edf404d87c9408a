#!/usr/bin/env bash
# enter_debian.sh SYSTEM UID:GID [NAME=VALUE...] COMMAND...: runs a command as that user, in a root
# that prepare_debian.sh made. It starts in this source tree, which has its usual path there, and
# inherits no variables. It needs root.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

# The mounts and processes below end with these namespaces, however the command ends.
(($$ == 1)) || exec unshare --mount --pid --fork --kill-child "$0" "$@"

source=$(cd "$(dirname "$0")/../.." && pwd)
system=$(realpath "$1")
user=$2
shift 2

mount -t proc proc "$system/proc"
mount --rbind /dev "$system/dev"
mount --rbind /sys "$system/sys"
mount -t tmpfs tmpfs "$system/tmp"
(umask 022 && mkdir -p "$system$source")
mount --bind "$source" "$system$source"

# Process 1 ignores the signals that it does not handle, so the shell stays to hear an interrupt.
trap 'exit 130' INT TERM
chroot --userspec="$user" "$system" env -i --chdir="$source" PATH=/usr/bin HOME=/tmp \
  LC_ALL=C.UTF-8 TERM="${TERM:-dumb}" "$@" <&0 &
wait $!
