test('controller', executable('controller_test',
  'file_test.cpp', 'root_host_test.cpp', 'root_messages_test.cpp',
  dependencies: [control_support, controller], override_options: test_options))
