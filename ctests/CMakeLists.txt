# C and C++ clients of the library, the examples, and checks of an installed copy.

include(CheckCSourceRuns)
find_package(Threads REQUIRED)

set(CMAKE_C_STANDARD 99)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_CXX_EXTENSIONS OFF)
# Warnings in our own headers must count.
set(CMAKE_NO_SYSTEM_FROM_IMPORTED ON)
add_compile_options(-Wall -Wextra -Wpedantic -Werror -g)
add_compile_definitions(_POSIX_C_SOURCE=200809L CRATE_VERSION="${PROJECT_VERSION}")

set(examples "${PROJECT_SOURCE_DIR}/examples")
set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
list(JOIN sanitizers " " CMAKE_REQUIRED_FLAGS)
set(clients building callbacks colours jobs loading loops misuse results simulator stepper structure version)
if(UNIX)
  find_program(VALGRIND valgrind)
  check_c_source_runs("int main(void) { return 0; }" RARENET_HAS_SANITIZERS)
  list(APPEND clients panic)
else()
  # A program finds the DLL beside itself.
  set(CMAKE_RUNTIME_OUTPUT_DIRECTORY "${bin_dir}")
endif()

function(add_client name)
  add_executable(${name} ${ARGN})
  target_link_libraries(${name} PRIVATE rarenet::rarenet Threads::Threads m)
endfunction()

# Any output fails the test, since the library never prints.
function(add_silent_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION "." TIMEOUT 900)
endfunction()

function(add_valgrind_test name)
  if(VALGRIND)
    add_silent_test(valgrind.${name} "${VALGRIND}" --quiet --error-exitcode=1 --leak-check=full --fair-sched=try
      $<TARGET_FILE:${name}> ${ARGN})
  endif()
endfunction()

set(simulator_shortened 6)
foreach(name ${clients})
  add_client(${name} c/${name}.c)
  add_silent_test(c.${name} ${name})
  add_valgrind_test(${name} ${${name}_shortened})
  if(RARENET_HAS_SANITIZERS)
    add_client(${name}_sanitized c/${name}.c)
    target_compile_options(${name}_sanitized PRIVATE ${sanitizers})
    target_link_options(${name}_sanitized PRIVATE ${sanitizers})
    add_silent_test(sanitized.${name} ${name}_sanitized ${${name}_shortened})
  endif()
endforeach()

# The clients that force a panic load the debug library in place of the one they were linked to.
foreach(client panic panic_sanitized)
  if(TARGET ${client})
    set_target_properties(${client} PROPERTIES BUILD_WITH_INSTALL_RPATH ON INSTALL_RPATH "${debug_lib_dir}")
  endif()
endforeach()
foreach(test c.panic valgrind.panic sanitized.panic)
  if(TEST ${test})
    set_tests_properties(${test} PROPERTIES FIXTURES_REQUIRED debug_library)
  endif()
endforeach()

add_client(large c/large.c)
add_silent_test(c.large large)
set_tests_properties(c.large PROPERTIES TIMEOUT 180)

# Valgrind and the sanitizers change the floating-point modes and the memory that these two are about.
add_client(floats c/floats.c)
add_silent_test(c.floats floats)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  add_client(memory c/memory.c)
  add_silent_test(c.memory memory)
endif()

if(UNIX)
  add_executable(dlopen c/dlopen.c)
  add_dependencies(dlopen rarenet_cargo)
  target_include_directories(dlopen PRIVATE "${PROJECT_SOURCE_DIR}/include")
  target_link_libraries(dlopen PRIVATE Threads::Threads ${CMAKE_DL_LIBS} m)
  add_silent_test(c.dlopen dlopen $<TARGET_FILE:rarenet::rarenet>)
  add_valgrind_test(dlopen $<TARGET_FILE:rarenet::rarenet>)
endif()

# Translation units that all include the header.
add_client(binding cpp/nets.cpp cpp/callbacks.cpp cpp/macros.cpp)
add_silent_test(cpp.binding binding)
add_valgrind_test(binding)

foreach(name simulators threads)
  add_client(${name} cpp/${name}.cpp)
  add_silent_test(cpp.${name} ${name})
endforeach()
target_compile_options(simulators PRIVATE -O2)

function(add_script_test name script)
  list(TRANSFORM ARGN PREPEND -D OUTPUT_VARIABLE settings)
  add_test(NAME ${name} COMMAND "${CMAKE_COMMAND}" ${settings} "-DEMULATOR=${CMAKE_CROSSCOMPILING_EMULATOR}"
    -P "${CMAKE_CURRENT_SOURCE_DIR}/scripts/${script}.cmake")
endfunction()

add_client(queue_c "${examples}/c/queue.c")
add_script_test(example.queue_c example PROGRAM=$<TARGET_FILE:queue_c> TRUTH=queue)
add_client(queue_cpp "${examples}/cpp/queue.cpp")
add_script_test(example.queue_cpp example PROGRAM=$<TARGET_FILE:queue_cpp> TRUTH=queue)

# A client of the oldest header, on the newest library.
add_client(oldest_client "${examples}/c/first/first.c")
target_include_directories(oldest_client BEFORE PRIVATE abi/released/0.1)
add_script_test(abi.oldest_client example PROGRAM=$<TARGET_FILE:oldest_client> TRUTH=first)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
  add_script_test(abi.library library LIBRARY=$<TARGET_FILE:rarenet::rarenet> "SONAME=${soname}"
    "NM=${CMAKE_NM}" "READELF=${CMAKE_READELF}" "PROFILE=${RARENET_CARGO_PROFILE}")
endif()

set(trees "SOURCE=${PROJECT_SOURCE_DIR}" "BUILD=${PROJECT_BINARY_DIR}" "LIBDIR=${CMAKE_INSTALL_LIBDIR}"
  "SUFFIX=${CMAKE_EXECUTABLE_SUFFIX}")
add_script_test(install.moved moved ${trees})
if(is_top_level)
  add_script_test(install.archive archive ${trees})
endif()
if(RARENET_FETCH_TEST)
  add_script_test(install.fetched fetched ${trees}
    "CARGO=${RARENET_CARGO}" "PROFILE=${RARENET_CARGO_PROFILE}" "TARGET_DIR=${target_dir}")
endif()
