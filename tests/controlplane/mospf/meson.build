test('mospf', executable('mospf_test',
  'cache_test.cpp', 'internet.cpp', 'members_test.cpp', 'rfc1584_test.cpp',
  dependencies: [node, control_support], override_options: test_options))
