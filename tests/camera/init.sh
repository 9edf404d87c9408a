#!/bin/busybox sh
# The emulated machine's first process. It mounts the host's root, runs /command there, writes the
# exit status to the second serial port, and stops the machine.
# SPDX-License-Identifier: LGPL-2.1-or-later
# shellcheck shell=dash
set -eu

/bin/busybox --install -s /bin
mount -t devtmpfs devtmpfs /dev
while read -r module; do
  insmod "/modules/$module"
done </modules/order

mount -t 9p -o ro,trans=virtio,version=9p2000.L,cache=loose,msize=512000 host /host
mount -t devtmpfs devtmpfs /host/dev
mount -t proc proc /host/proc
mount -t sysfs sysfs /host/sys
# Not /tmp, where the source or the build may lie.
mount -t tmpfs tmpfs /host/run
mkdir /host/dev/shm
mount -t tmpfs tmpfs /host/dev/shm

status=0
chroot /host /bin/bash -c "$(cat /command)" || status=$?
echo $status >/dev/ttyS1
reboot -f
