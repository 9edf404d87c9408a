plugin_sources = files(
  'gstbilateralfilter.c',
  'gstguidedallocator.c',
  'gstguidedbasefilter.c',
  'gstguidedbasepair.c',
  'gstguideddehaze.c',
  'gstguideddenoise.c',
  'gstguidedfilter.c',
  'gstguidedframe.c',
  'gstguidedjoint.c',
  'gstguidedpaircaps.c',
  'gstguidedpairing.c',
  'gstguidedparams.c',
  'gstguidedpresets.c',
  'gstguidedproperty.c',
  'gstguidedrunner.c',
  'gstguidedtonemap.c',
  'plugin.c',
)

foreach name : ['gstguidedflow.c', 'gstguidedsegment.c', 'gstguidedstereo.c']
  if import('fs').exists(name)
    plugin_sources += files(name)
  endif
endforeach

plugin = library('gstguided', plugin_sources,
  dependencies: [core_dep, gst_video_dep],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')
plugin_dir = meson.current_build_dir()
