subdir('core')
subdir('igmp')
subdir('dvmrp')
subdir('mtrace')

node = declare_dependency(
  link_with: static_library('node', 'node.cpp', dependencies: [igmp, dvmrp, mtrace]),
  dependencies: [igmp, dvmrp, mtrace],
)

subdir('host')
subdir('router')
subdir('sim')
