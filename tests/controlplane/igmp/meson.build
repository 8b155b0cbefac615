test('igmp', executable('igmp_test',
  'admission_test.cpp', 'capture_test.cpp', 'group_table_test.cpp', 'host_test.cpp', 'lan.cpp',
  'membership_test.cpp', 'model_test.cpp', 'packet_test.cpp', 'querier_test.cpp',
  'reporters_test.cpp', 'restart_test.cpp',
  dependencies: [igmp, control_support],
  override_options: test_options,
), timeout: 120)
