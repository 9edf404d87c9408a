plugin_sources = files(
  'gstbilateralfilter.c',
  'gstguidedallocator.c',
  'gstguidedbasefilter.c',
  'gstguideddenoise.c',
  'gstguidedfilter.c',
  'gstguidedframe.c',
  'gstguidedparams.c',
  'gstguidedproperty.c',
  'gstguidedrunner.c',
  'plugin.c',
)

plugin = library('gstguided', plugin_sources,
  dependencies: [core_dep, gst_video_dep],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')
plugin_dir = meson.current_build_dir()
