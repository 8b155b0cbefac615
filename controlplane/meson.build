tbb = dependency('tbb', include_type: 'system')

subdir('core')
subdir('igmp')
subdir('bridge')
subdir('dvmrp')
subdir('mtrace')
subdir('reunite')
subdir('ospf')
subdir('mospf')
subdir('central')
subdir('border')

protocols = [igmp, dvmrp, mtrace, reunite, mospf, border]
node = declare_dependency(
  link_with: static_library('node', 'node.cpp', dependencies: protocols),
  dependencies: protocols,
)

subdir('host')
subdir('router')
subdir('controller')
subdir('sim')
