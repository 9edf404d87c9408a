#!/usr/bin/env bash
# run.sh BUILD_FOLDER [TEST...]: runs this folder's tests on the kernel's vivid and v4l2loopback
# drivers, in an emulated machine that sees this one's files read-only. A TEST is a name for
# Python's unittest, such as test_elements.Capture. It needs Debian on x86-64, no root, and
# beside the packages for building:
#   qemu-system-x86 busybox-static kmod make libelf1 v4l-utils ffmpeg gstreamer1.0-tools
#   gstreamer1.0-plugins-base gstreamer1.0-plugins-good python3-gi gir1.2-gst-plugins-base-1.0
# The kernel and the module's source are unpacked into BUILD_FOLDER/camera, and not installed.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

fail() {
  echo "run.sh: $*" >&2
  exit 1
}

(($# >= 1)) || fail "usage: run.sh BUILD_FOLDER [TEST...]"
[[ -f $1/gst/libgstguided.so ]] || fail "$1 has no gst/libgstguided.so: build it first"
[[ $(dpkg --print-architecture 2>/dev/null) == amd64 ]] || fail "this needs Debian on x86-64"
here=$(cd "$(dirname "$0")" && pwd -P)
build=$(realpath "$1")
folder=$build/camera
shift

export PATH=$PATH:/usr/sbin:/sbin
for program in qemu-system-x86_64 busybox modprobe make v4l2-ctl ffprobe gst-inspect-1.0; do
  command -v $program >/dev/null ||
    fail "$program is missing; the top of this script names the packages"
done
[[ -f $folder/kernel/vmlinuz ]] || "$here/prepare_kernel.sh" "$folder/kernel"

# Scanning the plugins under emulation would take minutes.
export GST_PLUGIN_PATH=$build/gst GST_REGISTRY=$folder/registry.bin
gst-inspect-1.0 guided >/dev/null

# The initramfs: busybox, the modules that mount this machine's root, and the command to run there.
initramfs=$folder/initramfs
rm -rf "$initramfs"
mkdir -p "$initramfs"/{bin,dev,host,modules}
cp "$(command -v busybox)" "$initramfs/bin/busybox"
cp "$here/init.sh" "$initramfs/init"
release=$(ls "$folder/kernel/lib/modules")
modprobe -d "$folder/kernel" -S "$release" -C /dev/null --show-depends \
  -a virtio_pci 9pnet_virtio 9p |
  awk '$1 == "insmod" && !seen[$2]++ { print $2 }' |
  while read -r module; do
    cp "$module" "$initramfs/modules"
    basename "$module" >>"$initramfs/modules/order"
  done
printf '%q ' env -i --chdir="$here" PATH=/usr/bin:/usr/sbin:/sbin LC_ALL=C.UTF-8 HOME=/run \
  TMPDIR=/run GF_BUILD="$build" GF_KERNEL="$folder/kernel" \
  GST_GUIDED_CPU=c GST_PLUGIN_PATH="$GST_PLUGIN_PATH" \
  GST_REGISTRY="$GST_REGISTRY" GST_REGISTRY_UPDATE=no PYTHONPATH="$here/../integration" \
  /usr/bin/python3 -B -X faulthandler -m unittest --verbose "$@" >"$initramfs/command"
(cd "$initramfs" && find . | busybox cpio -o -H newc 2>/dev/null) >"$folder/initramfs.cpio"

# The first serial port has the tests' output, and the second their exit status.
rm -f "$folder/status"
(cd "$folder" && timeout --foreground 1800 qemu-system-x86_64 -accel tcg -cpu max -m 1536 \
  -nodefaults -nic none -display none -no-reboot -serial stdio -serial file:status \
  -kernel kernel/vmlinuz -initrd initramfs.cpio -append 'console=ttyS0 loglevel=1 panic=-1' \
  -virtfs local,path=/,mount_tag=host,readonly=on,security_model=none,multidevs=remap </dev/null) ||
  fail "the emulator failed, or ran out of time"
status=$(tr -dc 0-9 <"$folder/status")
[[ $status ]] || fail "the emulated machine stopped before the tests ended"
exit "$status"
