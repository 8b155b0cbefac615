executable('forwarding', 'forwarding.cpp', 'ideal_port.cpp',
  dependencies: [pipeline, dependency('benchmark', include_type: 'system')],
)
