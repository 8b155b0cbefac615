test('core', executable('core_test', 'config_test.cpp', 'core_test.cpp',
  dependencies: control_support, override_options: test_options))
