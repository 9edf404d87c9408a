#!/usr/bin/env bash
# prepare_arm.sh DIRECTORY arm64|armhf true|false: unpacks Debian's GLib and ORC for that
# architecture there, with GStreamer if the last is true, and writes a Meson cross file that uses
# them. The machine's own packages are left alone.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail

architecture=$2
if [[ $architecture == arm64 ]]; then
  cpu=aarch64 triplet=aarch64-linux-gnu
else
  cpu=arm triplet=arm-linux-gnueabihf
fi

mkdir -p "$1"/{lists/partial,cache,debs/partial,sysroot}
cd "$1"
sysroot=$PWD/sysroot
libraries=$sysroot/usr/lib/$triplet
search=$libraries:$sysroot/lib/$triplet

apt_foreign() {
  apt-get -qq -o Dir::State::Lists="$sysroot/../lists" -o Dir::Cache="$sysroot/../cache" \
    -o Dir::State::Status=/dev/null -o APT::Sandbox::User="$(id -un)" \
    -o APT::Architecture="$architecture" -o APT::Architectures="$architecture" "$@"
}

apt_foreign update || echo "Going on with the package lists at hand."
(cd debs && apt_foreign download libglib2.0-{0,dev} libpcre2-{8-0,dev} liborc-0.4-{0,dev})
if [[ $3 == true ]]; then
  apt_foreign -o Dir::Cache::Archives="$PWD/debs" install --download-only --no-install-recommends \
    libgstreamer1.0-dev gstreamer1.0-plugins-base
  # Its own dependencies are for OpenGL.
  (cd debs && apt_foreign download libgstreamer-plugins-base1.0-dev)
  rm -f debs/libc6* # the cross compiler has its own
fi
for package in debs/*.deb; do
  dpkg-deb --extract "$package" "$sysroot"
done

cat >cross.ini <<END
[binaries]
c = '$triplet-gcc'
ar = '$triplet-ar'
strip = '$triplet-strip'
pkgconfig = 'pkg-config'
exe_wrapper = ['qemu-$cpu', '-L', '/usr/$triplet', '-E', 'LD_LIBRARY_PATH=$search',
  '-E', 'GST_PLUGIN_SYSTEM_PATH=$libraries/gstreamer-1.0']

[built-in options]
c_link_args = ['-Wl,-rpath-link,$search']

[properties]
sys_root = '$sysroot'
pkg_config_libdir = '$libraries/pkgconfig'

[host_machine]
system = 'linux'
cpu_family = '$cpu'
cpu = '$cpu'
endian = 'little'
END
