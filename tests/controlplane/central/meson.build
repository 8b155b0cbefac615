test('central', executable('central_test',
  'domains_test.cpp', 'gateway_test.cpp', 'requests_test.cpp', 'rig.cpp', 'trees_test.cpp',
  dependencies: [central, control_support], override_options: test_options), timeout: 120)
