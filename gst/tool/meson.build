wanted = get_option('command').disable_auto_if(
  host_machine.system() != 'linux' or meson.is_subproject())

tool_deps = [core_dep, gst_video_dep, math_dep]
has_command = true
foreach name, version : {
  'gstreamer-app-1.0': gst_version,
  'gstreamer-audio-1.0': gst_version,
  'gstreamer-base-1.0': gst_version,
  'gstreamer-rtsp-server-1.0': gst_version,
  'libavformat': '>= 59.27',
  'libavcodec': '>= 59.37',
  'gmodule-2.0': '>= 2.68',
  'libavutil': '>= 57.28',
  'libswresample': '>= 4.7',
  'libswscale': '>= 6.7',
  'libturbojpeg': '>= 2.0',
  'vips': '>= 8.14',
}
  tool_deps += dependency(name, version: version, required: wanted, include_type: 'system')
  has_command = has_command and tool_deps[-1].found()
endforeach
# deinterlacer.c loads this one itself.
avfilter_dep = dependency('libavfilter', version: '>= 8.44', required: wanted, include_type: 'system')
tool_deps += avfilter_dep.partial_dependency(compile_args: true)
has_command = has_command and avfilter_dep.found()
summary('The gst-guided command', has_command, bool_yn: true)
if not has_command
  subdir_done()
endif

# The elements are linked in, so the command needs no search path.
tool = executable('gst-guided',
  files('camera.c', 'capture.c', 'container.c', 'deinterlacer.c', 'encoder.c', 'filter.c',
    'frames.c', 'job.c', 'jpeg.c', 'live.c', 'loader.c', 'main.c', 'metadata.c', 'output.c',
    'page.c', 'picture.c', 'reader.c', 'renderer.c', 'route.c', 'rtpsync.c', 'saver.c', 'server.c',
    'transcoder.c', 'writer.c'),
  c_args: ['-D_GNU_SOURCE', '-Wno-missing-field-initializers'],
  objects: plugin.extract_all_objects(recursive: false),
  dependencies: tool_deps,
  install: true)
install_man('gst-guided.1')
