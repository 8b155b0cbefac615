test('sim',
  executable('sim_test',
    'central_test.cpp', 'data_plane_test.cpp', 'link_state_test.cpp', 'maps_test.cpp',
    'oracle_test.cpp', 'reunite_test.cpp', 'trial_test.cpp', 'unicast_test.cpp',
    dependencies: [sim, control_support],
    override_options: test_options,
  ),
  timeout: 600,
)
