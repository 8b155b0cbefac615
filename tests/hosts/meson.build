test('hosts', executable('hosts_test', 'library_test.cpp', 'mapping_test.cpp', 'pieces_test.cpp',
  dependencies: [control_support, hosts], override_options: test_options))

# For the linter. A system test builds it as a user would.
static_library('example', '../../examples/reunite_clock.cpp', include_directories: hosts_include,
  override_options: test_options)
