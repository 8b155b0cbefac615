gtest = [dependency('gtest', include_type: 'system'), dependency('gmock', include_type: 'system')]
# The code under test is in the libraries, so tests are built for a short wait.
test_options = sanitized ? unoptimized : ['optimization=1']

unit = executable('unit',
  'cli/grammar_test.cpp',
  'common/config_test.cpp',
  'common/network_test.cpp',
  'common/text_test.cpp',
  'common/wire_test.cpp',
  'dataplane/api/event_hub_test.cpp',
  'dataplane/pipeline/bridge_test.cpp',
  'dataplane/pipeline/buffers_test.cpp',
  'dataplane/pipeline/capture_test.cpp',
  'dataplane/pipeline/churn_test.cpp',
  'dataplane/pipeline/differential_test.cpp',
  'dataplane/pipeline/forwarding_test.cpp',
  'dataplane/pipeline/mft_test.cpp',
  'dataplane/pipeline/miss_test.cpp',
  'dataplane/pipeline/policer_test.cpp',
  'dataplane/pipeline/random_bridges.cpp',
  'dataplane/pipeline/random_world.cpp',
  'dataplane/pipeline/tunnel_test.cpp',
  'dataplane/pipeline/unicast_test.cpp',
  'dataplane/tables/lookup_test.cpp',
  'dataplane/tables/station_test.cpp',
  'dataplane/tables/writer_test.cpp',
  'drivers/drivers_test.cpp',
  'support/main.cpp',
  'support/rig.cpp',
  dependencies: [api, grammar, reference, gtest],
  override_options: test_options,
)
test('unit', unit, timeout: 600)

shared_module('faults', 'system/faults.cpp',
  dependencies: [dpdk.partial_dependency(compile_args: true, includes: true), threads])
