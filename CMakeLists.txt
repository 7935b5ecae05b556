cmake_minimum_required(VERSION 3.20)
project(contact_sls)

option(CONTACT_SLS_INSTALL_PYTHON "Install the Python packages; pip does that itself" ON)
option(CONTACT_SLS_CPP_INTERFACES "Build the interfaces for C++ too, which the nodes do not need" ON)

find_package(ament_cmake REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)

if(NOT CONTACT_SLS_CPP_INTERFACES)
  list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces EXCLUDE REGEX "^[a-z_]*_cpp:")
endif()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  msg/*.msg srv/*.srv action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)

# Install a script that calls main() of a Python module.
function(install_entry_point name module destination)
  set(script "${PROJECT_BINARY_DIR}/entry_points/${name}")
  configure_file(cmake/entry_point.in "${script}" @ONLY
    FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
  install(PROGRAMS "${script}" DESTINATION "${destination}")
endfunction()

foreach(node planner executor monitor display plant)
  install_entry_point(${node} contact_sls_ros.nodes.${node} lib/${PROJECT_NAME})
endforeach()

if(CONTACT_SLS_INSTALL_PYTHON)
  find_package(ament_cmake_python REQUIRED)
  ament_python_install_package(contact_sls_core)
  ament_python_install_package(contact_sls_ros)
  install_entry_point(contact-sls contact_sls_core.cli.main bin)
  install_entry_point(contact-sls-demo contact_sls_ros.demo bin)
endif()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
