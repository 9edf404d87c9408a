core_sources += files(
  'dehaze.c',
  'extremes.c',
  'stretch.c',
  'tonemap.c',
)
