core_sources += files(
  'atmosphere.c',
  'change.c',
  'dehaze.c',
  'extremes.c',
  'smooth.c',
  'stretch.c',
  'tonemap.c',
)
