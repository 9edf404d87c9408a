core_sources += files(
  'align.c',
  'match.c',
  'median.c',
  'occlusion.c',
  'stereo.c',
  'surface.c',
)
