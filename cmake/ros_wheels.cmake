# Passed as CMAKE_PROJECT_INCLUDE when building against ROS 2 from PyPI.
# Those wheels' imported targets name include folders of the machine that built them, and CMake
# refuses folders that do not exist. Drop them once every package has been found.
function(drop_foreign_include_directories)
  get_directory_property(targets IMPORTED_TARGETS)
  foreach(target IN LISTS targets)
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    if(folders)
      list(FILTER folders EXCLUDE REGEX "/python/cp")
      set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
    endif()
  endforeach()
endfunction()

cmake_language(DEFER CALL drop_foreign_include_directories)
