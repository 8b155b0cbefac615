mospf = declare_dependency(
  link_with: static_library('mospf',
    'advertiser.cpp', 'component.cpp', 'forest.cpp', 'forwarding.cpp', 'graph.cpp', 'map.cpp',
    'router.cpp', 'tree.cpp',
    dependencies: [ospf, tbb],
  ),
  dependencies: [ospf, tbb],
)
