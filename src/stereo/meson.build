vectorised_sources += files(
  'align.c',
  'coarse.c',
  'match.c',
  'occlusion.c',
  'stereo.c',
  'surface.c',
)
