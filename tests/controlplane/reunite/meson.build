test('reunite', executable('reunite_test',
  'config_test.cpp', 'gateway_test.cpp', 'hosts_test.cpp', 'packet_test.cpp', 'rig.cpp',
  'safety_test.cpp', 'tree_test.cpp', 'variant_two_test.cpp',
  dependencies: [node, control_support], override_options: test_options))
