test('bridge', executable('bridge_test',
  'frames_test.cpp', 'snooping_test.cpp', 'tree_test.cpp',
  dependencies: [bridged_lan, control_support],
  override_options: test_options,
), timeout: 300)
