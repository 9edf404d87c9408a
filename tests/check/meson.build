check_args = get_option('b_sanitize') == 'none' ? [] : ['-DGF_SANITIZED']
check_deps = [clip_dep, gst_check_dep, gst_video_dep,
  dependency('gstreamer-controller-1.0')]
video_library = static_library('video', 'pair.c', 'video.c',
  dependencies: check_deps)

# The leaks tracer warns of what is left at exit, which is made fatal.
check_env = plugin_env + {
  'GST_TRACERS': 'leaks',
  'G_DEBUG': 'fatal-warnings',
  'CK_FORK': 'no',
  # A sanitized plugin cannot be loaded by GStreamer's scanner process.
  'GST_REGISTRY': meson.current_build_dir() / 'registry.bin',
  'GST_REGISTRY_FORK': 'no',
  'GST_PLUGIN_LOADING_WHITELIST':
    'gstreamer:videotestsrc,app,videoconvertscale:gst-guided',
}

foreach name : [
  'allocation',
  'bilateralfilter',
  'guideddenoise',
  'guidedfilter',
  'guidedjoint',
  'guidedsegment',
  'interlacing',
  'limits',
  'logging',
  'matching',
  'paircaps',
  'pairing',
  'pairplaying',
  'presets',
  'streaming',
  'stress',
  'tone',
]
  test(name,
    executable(f'check-@name@', f'@name@.c', c_args: check_args,
      include_directories: include_directories('../../gst'),
      link_with: video_library, dependencies: check_deps),
    env: check_env, depends: plugin, suite: 'check', timeout: 600,
    priority: name == 'limits' ? 1 : 0)
endforeach
