subdir('core')
subdir('igmp')
subdir('dvmrp')
subdir('mtrace')
subdir('reunite')
subdir('ospf')

node = declare_dependency(
  link_with: static_library('node', 'node.cpp', dependencies: [igmp, dvmrp, mtrace, reunite]),
  dependencies: [igmp, dvmrp, mtrace, reunite],
)

subdir('host')
subdir('router')
subdir('sim')
