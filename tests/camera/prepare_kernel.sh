#!/usr/bin/env bash
# prepare_kernel.sh FOLDER: unpacks Debian's kernel into FOLDER, and adds v4l2loopback to its
# modules. FOLDER/vmlinuz is made last, and so marks a complete folder.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

# dependencies PACKAGE PATTERN: the packages that it depends on and whose names match.
dependencies() {
  LC_ALL=C apt-cache depends "$1" |
    awk -v pattern="$2" '$1 == "Depends:" && $2 ~ pattern { print $2 }'
}

image=$(dependencies linux-image-amd64 '^linux-image-')
[[ $image ]] || { echo "apt knows no linux-image-amd64: run apt-get update" >&2 && exit 1; }
release=${image#linux-image-}
mapfile -t tools < <(dependencies "linux-headers-$release" '^linux-(headers|kbuild)-')

echo "Unpacking Linux $release and v4l2loopback into $1"
rm -rf "$1"
mkdir -p "$1/packages" "$1/usr/lib"
cd "$1"
folder=$PWD
ln -s usr/lib lib
(cd packages &&
  apt-get download -qq "$image" "linux-headers-$release" "${tools[@]}" v4l2loopback-dkms)
for package in packages/*.deb; do
  dpkg-deb --fsys-tarfile "$package" | tar -x --keep-directory-symlink
done

headers=$folder/usr/src/linux-headers-$release
sources=("$folder"/usr/src/v4l2loopback-*)
sed -i "s| /usr/src/| $folder/usr/src/|" "$headers/Makefile"
log=$(make -C "$headers" M="${sources[0]}" modules 2>&1) || { echo "$log" >&2 && exit 1; }
cp "${sources[0]}/v4l2loopback.ko" "lib/modules/$release/kernel"

# Of several hundred megabytes, only these are used.
rm -r packages usr/src usr/share
find "lib/modules/$release/kernel/drivers" -mindepth 1 -maxdepth 1 ! -name media ! -name virtio \
  -exec rm -r {} +
depmod -b "$folder" "$release"
mv "boot/vmlinuz-$release" vmlinuz
