# Only a debug build of the library can be made to panic. The tests that need one require the fixture
# `debug_library`, and find it in `debug_lib_dir`.

set(debug_lib_dir "${PROJECT_BINARY_DIR}/debug-lib")
file(MAKE_DIRECTORY "${debug_lib_dir}")
file(CREATE_LINK "${profiles_dir}/debug/${link_name}" "${debug_lib_dir}/${soname}" SYMBOLIC)
file(CREATE_LINK "${profiles_dir}/debug/librarenet.a" "${debug_lib_dir}/librarenet.a" SYMBOLIC)

# There are no Rust examples, but asking for them gives the dependencies the features that `cargo test` does. So its
# library is used, and no second one is compiled.
if(NOT RARENET_CARGO_PROFILE STREQUAL dev)
  set(as_cargo_test --examples)
endif()
add_test(NAME debug_library
  COMMAND ${cargo_build} --lib ${as_cargo_test} --profile dev
  WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
set_tests_properties(debug_library PROPERTIES FIXTURES_SETUP debug_library TIMEOUT 3600)
