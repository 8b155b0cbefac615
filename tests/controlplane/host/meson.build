test('host', executable('host_test',
  'addresses_test.cpp', 'installer_test.cpp', 'manual_routes_test.cpp', 'mirror_fixture.cpp',
  'neighbors_test.cpp', 'netlink_test.cpp', 'routes_test.cpp',
  dependencies: [host, control_support, dependency('libmnl')],
  override_options: test_options,
), timeout: 300)
