executable('forwarding', 'forwarding.cpp', 'ideal_port.cpp', 'mft_load.cpp',
  dependencies: [pipeline, dependency('benchmark', include_type: 'system')],
)
executable('trees', 'trees.cpp', dependencies: [sim, dependency('benchmark', include_type: 'system')])
executable('gateway', 'gateway.cpp',
  dependencies: [central, dependency('benchmark', include_type: 'system')])
