#!/usr/bin/env bash
# build_deb.sh BUILD FOLDER: packs the plugin and the command of a Meson build into a .deb in FOLDER.
# SPDX-License-Identifier: LGPL-2.1-or-later
set -euo pipefail
umask 022

root=$(cd "$(dirname "$0")/../.." && pwd)
build=$(realpath "$1")
folder=$(realpath "$2")
name=gstreamer1.0-guided
version=$(sed -n 's/^#define VERSION "\(.*\)"/\1/p' "$build/config.h")
maintainer="${DEBFULLNAME:-The gst-guided authors} <${DEBEMAIL:-nobody@gst-guided.invalid}>"
architecture=$(dpkg --print-architecture)
package=$folder/${name}_${version}_$architecture.deb

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
stage=debian/$name
plugin=$stage$(pkg-config --variable=pluginsdir gstreamer-1.0)/libgstguided.so
command=$stage/usr/bin/gst-guided
docs=$stage/usr/share/doc/$name

install -D -m 644 --strip "$build/gst/libgstguided.so" "$plugin"
install -D -m 755 --strip "$build/gst/tool/gst-guided" "$command"
mkdir -p "$stage/usr/share/man/man1" "$docs"
gzip -9n <"$root/gst/tool/gst-guided.1" >"$stage/usr/share/man/man1/gst-guided.1.gz"
cat >"$docs/copyright" <<END
Copyright $(date -u +%Y) The gst-guided authors

gst-guided is under the GNU Lesser General Public License, version 2.1 or later.
Its text is in /usr/share/common-licenses/LGPL-2.1.
END
gzip -9n >"$docs/changelog.gz" <<END
$name ($version) unstable; urgency=medium

  * Build of version $version.

 -- $maintainer  $(date -uR)
END
mkdir "$stage/DEBIAN"
(cd "$stage" && find usr -type f -exec md5sum {} + >DEBIAN/md5sums)

# GStreamer refuses a plugin built for a later series, whatever symbols it uses.
series=$(pkg-config --modversion gstreamer-1.0 | cut -d. -f1,2)
recommended=$(printf 'gstreamer1.0-%s, ' tools plugins-{base,good,bad,ugly} libav x)
touch debian/control
libraries=$(dpkg-shlibdeps -O -xlibgstreamer1.0-0 "$plugin" "$command")

cat >"$stage/DEBIAN/control" <<END
Package: $name
Version: $version
Architecture: $architecture
Maintainer: $maintainer
Installed-Size: $(du -sk "$stage/usr" | cut -f1)
Depends: ${libraries#shlibs:Depends=}, libgstreamer1.0-0 (>= $series)
Recommends: ${recommended%, }
Section: video
Priority: optional
Description: GStreamer plugin of edge-preserving video filters
 The guided filter over space and time, and elements built on it, among them a
 camera denoiser with nothing to tune. "gst-inspect-1.0 guided" lists them.
 The gst-guided command denoises a video, a picture or a stream.
END
dpkg-deb --root-owner-group --build "$stage" "$package" >/dev/null
echo "Wrote $package"
