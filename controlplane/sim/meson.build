reference = declare_dependency(
  link_with: static_library('reference', 'reference_bridge.cpp', 'reference_forwarder.cpp',
    'reference_packet.cpp', 'reference_reunite.cpp', 'reference_unicast.cpp', dependencies: common),
  dependencies: common,
)

bridged_lan = declare_dependency(
  link_with: static_library('bridged_lan',
    'bridge/device.cpp', 'bridge/examples.cpp', 'bridge/host.cpp', 'bridge/lan.cpp',
    'bridge/oracle.cpp', 'bridge/trial.cpp',
    dependencies: [bridge, reference],
  ),
  dependencies: [bridge, reference],
)

sim = declare_dependency(
  link_with: static_library('sim',
    'areas.cpp', 'data_plane.cpp', 'experiment.cpp', 'figure3.cpp', 'frame.cpp', 'gml.cpp',
    'link_state.cpp', 'listener.cpp', 'maps.cpp', 'network.cpp', 'oracle.cpp', 'parallel.cpp',
    'paths.cpp', 'picture.cpp', 'router.cpp', 'scenario.cpp', 'station.cpp', 'topology.cpp',
    'trial.cpp', 'world.cpp',
    'central/examples.cpp', 'central/gatehouse.cpp', 'central/join_cost.cpp',
    'central/messages.cpp', 'central/oracle.cpp', 'central/roots.cpp', 'central/transit_stub.cpp',
    'hierarchy/blueprint.cpp', 'hierarchy/experiments.cpp', 'hierarchy/internet.cpp',
    'reunite/backbone.cpp', 'reunite/figure7.cpp', 'reunite/stories.cpp', 'reunite/stress.cpp',
    'reunite/tally.cpp', 'reunite/testbed.cpp',
    dependencies: [central, node, reference, tbb],
  ),
  dependencies: [central, node, reference, tbb],
)

# It prints its tables as the ramify command does.
programs += executable('ramify-sim', 'commands.cpp', 'main.cpp', 'report.cpp', 'central/commands.cpp',
  'bridge/commands.cpp', 'hierarchy/commands.cpp', 'reunite/commands.cpp', '../../cli/output.cpp',
  dependencies: [sim, bridged_lan, cli11, dependency('nlohmann_json', include_type: 'system')],
  install: true,
)
