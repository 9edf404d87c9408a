tool_deps = [core_dep, gst_video_dep]
foreach name : ['gstreamer-app-1.0', 'gstreamer-pbutils-1.0', 'gio-2.0']
  tool_deps += dependency(name)
endforeach

# The elements are linked in, so the command needs no search path.
tool = executable('gst-guided',
  files('branches.c', 'codecs.c', 'copied.c', 'denoised.c', 'excerpt.c', 'job.c', 'jpeg.c',
    'main.c', 'mp4.c', 'picture.c', 'png.c', 'steady.c', 'transcoder.c', 'video.c',
    'y4m.c'),
  objects: plugin.extract_all_objects(recursive: false),
  dependencies: tool_deps,
  install: true)
install_man('gst-guided.1')
