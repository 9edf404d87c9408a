plugin_sources = files(
  'base/gstguidedbasefilter.c',
  'base/gstguidedformat.c',
  'base/gstguidedframe.c',
  'base/gstguidedparams.c',
  'base/gstguidedpool.c',
  'base/gstguidedpresets.c',
  'base/gstguidedproperty.c',
  'base/gstguidedrunner.c',
  'elements/gstbilateralfilter.c',
  'elements/gstguideddehaze.c',
  'elements/gstguideddenoise.c',
  'elements/gstguidedfilter.c',
  'elements/gstguidedflow.c',
  'elements/gstguidedjoint.c',
  'elements/gstguidedsegment.c',
  'elements/gstguidedstereo.c',
  'elements/gstguidedtonemap.c',
  'pair/gstguidedbasepair.c',
  'pair/gstguidedpaircaps.c',
  'pair/gstguidedpairing.c',
  'pair/gstguidedpairinput.c',
  'pair/gstguidedpairseek.c',
  'pair/gstguidedpairtask.c',
  'pair/gstguidedpairwait.c',
  'plugin.c',
)

plugin_install_dir = get_option('prefix') / get_option('libdir') / 'gstreamer-1.0'
plugin = library('gstguided', plugin_sources,
  include_directories: include_directories('.'),
  dependencies: [core_dep, gst_video_dep],
  gnu_symbol_visibility: 'hidden',
  install: true,
  install_dir: get_option('libdir') / 'gstreamer-1.0')
plugin_dir = meson.current_build_dir()
meson.add_devenv({'GST_PLUGIN_PATH': plugin_dir}, method: 'prepend')

# For programs that link the plugin in and call GST_PLUGIN_STATIC_REGISTER.
meson.override_dependency('gstguided',
  declare_dependency(link_with: plugin, dependencies: gst_video_dep))

if get_option('default_library') == 'static'
  import('pkgconfig').generate(plugin,
    description: 'GStreamer plugin of guided filters, for static linking',
    requires: gst_video_dep,
    install_dir: get_option('libdir') / 'gstreamer-1.0' / 'pkgconfig')
else
  scanned_dir = dependency('gstreamer-1.0').get_variable('pluginsdir', default_value: '')
  if plugin_install_dir != scanned_dir and build_machine.system() != 'windows'
    meson.add_install_script('echo', 'For GStreamer to find the plugin:',
      f'export GST_PLUGIN_PATH="@plugin_install_dir@"')
  endif
endif

subdir('tool')
