#!/usr/bin/env bash
# build_deb.sh BUILD FOLDER: packs the plugin of a Meson build into a .deb in FOLDER.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail
umask 022

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(realpath "$1")
folder=$(realpath "$2")
name=gstreamer1.0-guided
version=$(sed -n 's/^#define VERSION "\(.*\)"/\1/p' "$build/config.h")
architecture=$(dpkg --print-architecture)
package=$folder/${name}_${version}_$architecture.deb

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
stage=debian/$name
plugin=$stage$(pkg-config --variable=pluginsdir gstreamer-1.0)/libgstguided.so

install -D -m 644 --strip "$build/gst/libgstguided.so" "$plugin"
install -D -m 644 "$root/COPYING" "$stage/usr/share/doc/$name/copyright"
mkdir "$stage/DEBIAN"
(cd "$stage" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)

# GStreamer refuses a plugin built for a later series, whatever symbols it uses.
series=$(pkg-config --modversion gstreamer-1.0 | cut -d. -f1,2)
touch debian/control
libraries=$(dpkg-shlibdeps -O -xlibgstreamer1.0-0 "$plugin")

cat >"$stage/DEBIAN/control" <<END
Package: $name
Version: $version
Architecture: $architecture
Maintainer: ${DEBFULLNAME:-The gst-guided authors} <${DEBEMAIL:-root@localhost}>
Installed-Size: $(du -sk "$stage/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libgstreamer1.0-0 (>= $series)
Recommends: gstreamer1.0-tools, gstreamer1.0-plugins-base, gstreamer1.0-plugins-good
Suggests: gstreamer1.0-libav, gstreamer1.0-plugins-ugly, gstreamer1.0-x
Section: libs
Priority: optional
Multi-Arch: same
Description: GStreamer plugin of edge-preserving video filters
 The guided filter over space and time, and elements built on it, among them a
 camera denoiser with nothing to tune. "gst-inspect-1.0 guided" lists them.
END
dpkg-deb --root-owner-group --build "$stage" "$package" >/dev/null
echo "Wrote $package"
