gst_check_dep = dependency('gstreamer-check-1.0', version: gst_version,
  required: get_option('tests'))

subdir('unit')
if gst_check_dep.found()
  subdir('check')
  executable('time-element', 'benchmarks/time_element.c',
    dependencies: [gst_check_dep, gst_video_dep])
endif
