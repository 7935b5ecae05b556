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

# Compiling the generated sources one by one spends most of its time on the same headers. The
# libraries whose files clash when they are joined are compiled without optimisation instead.
function(compile_generated_sources_quickly)
  get_directory_property(targets BUILDSYSTEM_TARGETS)
  foreach(target IN LISTS targets)
    if(target MATCHES "__rosidl_(generator_c|typesupport_cpp|typesupport_introspection_cpp)$")
      target_compile_options(${target} PRIVATE -O0)
    elseif(target MATCHES "__rosidl_(typesupport_.*|generator_py)$")
      set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
      target_compile_options(${target} PRIVATE -O1)
    endif()
  endforeach()
endfunction()

cmake_language(DEFER CALL compile_generated_sources_quickly)
