test('dvmrp', executable('dvmrp_test',
  'border_test.cpp', 'capture_test.cpp', 'mtrace_test.cpp', 'packet_test.cpp', 'pruning_test.cpp',
  'rfc1075_test.cpp', 'rig.cpp', 'routing_test.cpp',
  dependencies: [node, control_support], override_options: test_options))
