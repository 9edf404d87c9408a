core_sources += files(
  'atmosphere.c',
  'change.c',
  'content.c',
  'dehaze.c',
  'extremes.c',
  'haze.c',
  'meter.c',
  'smooth.c',
  'stretch.c',
  'tonemap.c',
)
