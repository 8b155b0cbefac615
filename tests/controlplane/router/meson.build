test('router', executable('router_test', 'outbox_test.cpp', 'watches_test.cpp',
  dependencies: [control_support, router], override_options: test_options))
