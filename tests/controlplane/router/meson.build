test('router', executable('router_test',
  'offloader_test.cpp', 'outage_test.cpp', 'outbox_test.cpp', 'watches_test.cpp',
  dependencies: [control_support, router], override_options: test_options))
