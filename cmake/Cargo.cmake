# Runs cargo, lays out what it makes in lib/ and bin/ of the build tree, and defines the rarenet:: targets.

if(NOT UNIX)
  message(FATAL_ERROR "rarenet's CMake build serves Unix systems only. Elsewhere, run `cargo build --release`.")
endif()
find_program(RARENET_CARGO cargo HINTS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin")
if(NOT RARENET_CARGO)
  message(FATAL_ERROR "rarenet is built by cargo, which was not found. Install Rust, or set RARENET_CARGO.")
endif()

if(APPLE)
  set(shared_file "librarenet.${PROJECT_VERSION}.dylib")
  set(soname "librarenet.${PROJECT_VERSION_MAJOR}.dylib")
else()
  set(shared_file "librarenet.so.${PROJECT_VERSION}")
  set(soname "librarenet.so.${PROJECT_VERSION_MAJOR}")
endif()
set(link_name "librarenet${CMAKE_SHARED_LIBRARY_SUFFIX}")

# What Rust's standard library needs when it is linked statically.
set(system_libraries pthread ${CMAKE_DL_LIBS} m)

string(REGEX REPLACE "^dev$" debug profile_folder "${RARENET_CARGO_PROFILE}")
get_filename_component(target_dir "${RARENET_CARGO_TARGET_DIR}" ABSOLUTE BASE_DIR "${PROJECT_BINARY_DIR}")
set(made "${target_dir}/${profile_folder}")
set(lib_dir "${PROJECT_BINARY_DIR}/lib")
set(bin_dir "${PROJECT_BINARY_DIR}/bin")
set(include_dirs "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/bindings/cpp")
file(MAKE_DIRECTORY "${lib_dir}" "${bin_dir}")

# cargo knows best what is out of date, so it runs every time.
add_custom_target(rarenet_cargo ALL
  COMMAND "${RARENET_CARGO}" build --locked --profile "${RARENET_CARGO_PROFILE}" --target-dir "${target_dir}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${link_name}" "${lib_dir}/${shared_file}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink "${shared_file}" "${lib_dir}/${soname}"
  COMMAND "${CMAKE_COMMAND}" -E create_symlink "${soname}" "${lib_dir}/${link_name}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/librarenet.a" "${lib_dir}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/rarenet" "${bin_dir}"
  BYPRODUCTS "${lib_dir}/${shared_file}" "${lib_dir}/librarenet.a" "${bin_dir}/rarenet"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building rarenet with cargo"
  USES_TERMINAL VERBATIM)

include("${CMAKE_CURRENT_LIST_DIR}/rarenetTargets.cmake")
rarenet_define_targets(GLOBAL
  SHARED "${lib_dir}/${shared_file}"
  SONAME "${soname}"
  STATIC "${lib_dir}/librarenet.a"
  PROGRAM "${bin_dir}/rarenet"
  INCLUDES ${include_dirs}
  SYSTEM_LIBRARIES ${system_libraries})
foreach(target rarenet::rarenet rarenet::static rarenet::program)
  add_dependencies(${target} rarenet_cargo)
endforeach()
