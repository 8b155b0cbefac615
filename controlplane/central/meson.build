central = declare_dependency(
  link_with: static_library('central',
    'adoption.cpp', 'backbones.cpp', 'border_feeds.cpp', 'census.cpp', 'census_borders.cpp',
    'checks.cpp', 'context.cpp', 'desk.cpp', 'feeds.cpp', 'forest.cpp', 'frontier.cpp',
    'gateway.cpp', 'graph.cpp', 'planner.cpp', 'ports.cpp', 'prober.cpp', 'records.cpp',
    'registry.cpp', 'replicas.cpp', 'root.cpp', 'rules.cpp', 'steps.cpp', 'topology.cpp',
    'trees.cpp', 'underlay.cpp', 'uplink.cpp', 'views.cpp',
    dependencies: [
      core,
      dependency('libcrypto', include_type: 'system'),
      dependency('nlohmann_json', include_type: 'system'),
    ],
  ),
  dependencies: core,
)
