test('ospf', executable('ospf_test',
  'config_test.cpp', 'flooding_test.cpp', 'neighbor_test.cpp', 'packet_test.cpp', 'rig.cpp',
  'restart_test.cpp', 'routing_test.cpp', 'spreading_test.cpp',
  dependencies: [ospf, control_support], override_options: test_options))
