machine = declare_dependency(
  link_with: static_library('machine', 'pci.cpp', 'survey.cpp', dependencies: common),
  dependencies: common,
)
