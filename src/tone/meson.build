vectorised_sources += files(
  'area.c',
  'atmosphere.c',
  'change.c',
  'dehaze.c',
  'gain.c',
  'haze.c',
  'meter.c',
  'morphology.c',
  'smooth.c',
  'tonemap.c',
)
