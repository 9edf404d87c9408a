#!/usr/bin/env bash
# build_deb.sh BUILD FOLDER: packs the plugin and the command of a Meson build into two .debs in
# FOLDER. They are separate because the command's libraries put it under the GPL.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail
umask 022

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(realpath "$1")
folder=$(realpath "$2")
version=$(sed -n 's/^#define VERSION "\(.*\)"/\1/p' "$build/config.h")
maintainer="${DEBFULLNAME:-The gst-guided authors} <${DEBEMAIL:-nobody@gst-guided.invalid}>"
architecture=$(dpkg --print-architecture)
# GStreamer refuses a plugin built for a later series, whatever symbols it uses.
series=$(pkg-config --modversion gstreamer-1.0 | cut -d. -f1,2)

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
mkdir debian
touch debian/control

# pack NAME BINARY FURTHER_DEPENDS FURTHER_LICENCE: packs debian/NAME. Standard input has the last
# fields of its control file.
pack() {
  local name=$1 stage=debian/$1 docs=debian/$1/usr/share/doc/$1 libraries
  local package=$folder/${name}_${version}_$architecture.deb

  mkdir -p "$docs" "$stage/DEBIAN"
  cat >"$docs/copyright" <<END
Copyright $(date -u +%Y) The gst-guided authors

The source of gst-guided is under the GNU Lesser General Public License,
version 2.1 or later. Its text is in /usr/share/common-licenses/LGPL-2.1.$4
END
  gzip -9n >"$docs/changelog.gz" <<END
$name ($version) unstable; urgency=medium

  * Build of version $version.

 -- $maintainer  $(date -uR)
END
  (cd "$stage" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)
  libraries=$(dpkg-shlibdeps -O -xlibgstreamer1.0-0 "$2" </dev/null)

  cat - /dev/fd/3 3<&0 >"$stage/DEBIAN/control" <<END
Package: $name
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$stage/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libgstreamer1.0-0 (>= $series)$3
Section: video
Priority: optional
END
  dpkg-deb --root-owner-group --build "$stage" "$package" >/dev/null
  echo "Wrote $package"
}

plugin=debian/gstreamer1.0-guided$(pkg-config --variable=pluginsdir gstreamer-1.0)/libgstguided.so
install -D -m 644 --strip "$build/gst/libgstguided.so" "$plugin"
pack gstreamer1.0-guided "$plugin" "" "" <<END
Recommends: gstreamer1.0-tools, gstreamer1.0-plugins-base, gstreamer1.0-plugins-good
Suggests: gst-guided
Description: GStreamer plugin of edge-preserving video filters
 The guided filter over space and time, and elements built on it, among them a
 camera denoiser with nothing to tune. "gst-inspect-1.0 guided" lists them.
END

command=debian/gst-guided/usr/bin/gst-guided
manuals=debian/gst-guided/usr/share/man/man1
install -D -m 755 --strip "$build/gst/tool/gst-guided" "$command"
mkdir -p "$manuals"
gzip -9n <"$root/gst/tool/gst-guided.1" >"$manuals/gst-guided.1.gz"
# The plugin's package of version 0.1.0 had the command.
pack gst-guided "$command" ", gstreamer1.0-plugins-base, gstreamer1.0-plugins-good" "

This program is linked with Debian's builds of FFmpeg and libvips, and is
therefore distributed under the GNU General Public License, version 3 or later.
Its text is in /usr/share/common-licenses/GPL-3." <<END
Recommends: gstreamer1.0-libav, gstreamer1.0-plugins-bad, gstreamer1.0-pipewire, gstreamer1.0-x
Replaces: gstreamer1.0-guided (<= 0.1.0)
Description: denoiser of videos, pictures and live cameras
 The gst-guided command removes camera noise and keeps all else in a file. It
 also records a camera, serves it over RTSP, and offers it as a virtual camera.
END
