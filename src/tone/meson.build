core_sources += files(
  'area.c',
  'atmosphere.c',
  'change.c',
  'dehaze.c',
  'haze.c',
  'meter.c',
)

vectorised_sources += files(
  'gain.c',
  'morphology.c',
  'smooth.c',
  'tonemap.c',
)
