# Runs cargo, lays out what it makes in lib/ and bin/ of the build tree, and defines the rarenet:: targets.

find_program(RARENET_CARGO cargo PATHS "$ENV{CARGO_HOME}/bin" "$ENV{HOME}/.cargo/bin" "$ENV{USERPROFILE}/.cargo/bin")
if(NOT RARENET_CARGO)
  message(FATAL_ERROR "rarenet is built by cargo, which was not found. Install Rust, or set RARENET_CARGO.")
endif()
include("${CMAKE_CURRENT_LIST_DIR}/RustTarget.cmake")

set(lib_dir "${PROJECT_BINARY_DIR}/lib")
set(bin_dir "${PROJECT_BINARY_DIR}/bin")
set(include_dirs "${PROJECT_SOURCE_DIR}/include" "${PROJECT_SOURCE_DIR}/bindings/cpp")
file(MAKE_DIRECTORY "${lib_dir}" "${bin_dir}")

get_filename_component(target_dir "${RARENET_CARGO_TARGET_DIR}" ABSOLUTE BASE_DIR "${PROJECT_BINARY_DIR}")
set(cargo_build "${RARENET_CARGO}" build --locked --target-dir "${target_dir}" ${RARENET_CARGO_FLAGS})
set(profiles_dir "${target_dir}")
if(rust_target)
  message(STATUS "rarenet is built for ${rust_target}; if Rust lacks that, run `rustup target add ${rust_target}`")
  list(APPEND cargo_build --target ${rust_target})
  string(APPEND profiles_dir /${rust_target})
endif()
if(MINGW)
  list(APPEND cargo_build --config "target.${rust_target}.linker='${CMAKE_C_COMPILER}'")
endif()
string(REGEX REPLACE "^dev$" debug profile_folder "${RARENET_CARGO_PROFILE}")
set(made "${profiles_dir}/${profile_folder}")

# `system_libraries` are what Rust's standard library needs when it is linked statically.
set(program_file "rarenet${CMAKE_EXECUTABLE_SUFFIX}")
set(static_file librarenet.a)
if(WIN32)
  set(shared_file rarenet.dll)
  set(shared_folder BINDIR)
  set(shared_path "${bin_dir}/${shared_file}")
  if(MINGW)
    set(link_name librarenet.dll.a)
  else()
    set(link_name rarenet.dll.lib)
    set(static_file rarenet.lib)
  endif()
  set(system_libraries ws2_32 userenv ntdll bcrypt advapi32 dbghelp)
  set(lay_out_shared
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${shared_file}" "${shared_path}"
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${link_name}" "${lib_dir}")
else()
  if(APPLE)
    set(shared_file "librarenet.${PROJECT_VERSION}.dylib")
    set(soname "librarenet.${PROJECT_VERSION_MAJOR}.dylib")
  else()
    set(shared_file "librarenet.so.${PROJECT_VERSION}")
    set(soname "librarenet.so.${PROJECT_VERSION_MAJOR}")
  endif()
  set(shared_folder LIBDIR)
  set(shared_path "${lib_dir}/${shared_file}")
  set(link_name "librarenet${CMAKE_SHARED_LIBRARY_SUFFIX}")
  set(system_libraries pthread ${CMAKE_DL_LIBS} m)
  set(lay_out_shared
    COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${link_name}" "${shared_path}"
    COMMAND "${CMAKE_COMMAND}" -E create_symlink "${shared_file}" "${lib_dir}/${soname}"
    COMMAND "${CMAKE_COMMAND}" -E create_symlink "${soname}" "${lib_dir}/${link_name}")
endif()

# cargo knows best what is out of date, so it runs every time.
add_custom_target(rarenet_cargo ALL
  COMMAND ${cargo_build} --profile "${RARENET_CARGO_PROFILE}"
  ${lay_out_shared}
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${static_file}" "${lib_dir}"
  COMMAND "${CMAKE_COMMAND}" -E copy_if_different "${made}/${program_file}" "${bin_dir}"
  BYPRODUCTS "${shared_path}" "${lib_dir}/${link_name}" "${lib_dir}/${static_file}" "${bin_dir}/${program_file}"
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}"
  COMMENT "Building rarenet with cargo"
  USES_TERMINAL VERBATIM)

include("${CMAKE_CURRENT_LIST_DIR}/rarenetTargets.cmake")
rarenet_define_targets(GLOBAL
  SHARED "${shared_path}"
  SONAME "${soname}"
  IMPLIB "${lib_dir}/${link_name}"
  STATIC "${lib_dir}/${static_file}"
  PROGRAM "${bin_dir}/${program_file}"
  INCLUDES ${include_dirs}
  SYSTEM_LIBRARIES ${system_libraries})
foreach(target rarenet::rarenet rarenet::static rarenet::program)
  add_dependencies(${target} rarenet_cargo)
endforeach()
