#!/usr/bin/env bash
# prepare_arm.sh DIRECTORY: unpacks Debian's arm64 GLib and ORC there, and writes a
# Meson cross file that uses them. The machine's own packages are left alone.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

mkdir -p "$1"/{lists/partial,cache,debs,sysroot}
cd "$1"
sysroot=$PWD/sysroot
libraries=$sysroot/usr/lib/aarch64-linux-gnu

apt_arm64() {
  apt-get -qq -o Dir::State::Lists="$sysroot/../lists" -o Dir::Cache="$sysroot/../cache" \
    -o Dir::State::Status=/dev/null -o APT::Sandbox::User="$(id -un)" \
    -o APT::Architecture=arm64 -o APT::Architectures=arm64 "$@"
}

apt_arm64 update || echo "Going on with the package lists at hand."
(cd debs && apt_arm64 download libglib2.0-{0,dev} libpcre2-{8-0,dev} liborc-0.4-{0,dev})
for package in debs/*.deb; do
  dpkg-deb --extract "$package" "$sysroot"
done

cat >cross.ini <<END
[binaries]
c = 'aarch64-linux-gnu-gcc'
ar = 'aarch64-linux-gnu-ar'
strip = 'aarch64-linux-gnu-strip'
pkgconfig = 'pkg-config'
exe_wrapper = ['qemu-aarch64', '-L', '/usr/aarch64-linux-gnu', '-E', 'LD_LIBRARY_PATH=$libraries']

[built-in options]
c_link_args = ['-Wl,-rpath-link,$libraries']

[properties]
sys_root = '$sysroot'
pkg_config_libdir = '$libraries/pkgconfig'

[host_machine]
system = 'linux'
cpu_family = 'aarch64'
cpu = 'aarch64'
endian = 'little'
END
