benchmark = dependency('benchmark', include_type: 'system')

executable('forwarding', 'forwarding.cpp', 'ideal_port.cpp', 'mft_load.cpp',
  dependencies: [pipeline, benchmark], build_by_default: not sanitized)
executable('trees', 'trees.cpp', dependencies: [sim, benchmark], build_by_default: not sanitized)
executable('gateway', 'gateway.cpp', dependencies: [central, benchmark],
  build_by_default: not sanitized)
