# What the scripts share.

# Where the estimate of each example must lie: about five standard errors around its true value.
set(range_first 1.00e-36 1.02e-36)        # 1.01e-36
set(range_queue 9.0e-7 10.1e-7)           # 2^-20
set(range_plant 0.91e-9 1.18e-9)          # 1.041e-9, by the binomial law
set(range_workshop 4.35e-14 4.60e-14)     # 4.473e-14, by the product form of its birth-death chain

# Runs a command that must succeed, and sets `output`.
function(run)
  execute_process(COMMAND ${ARGN} RESULT_VARIABLE status OUTPUT_VARIABLE printed ERROR_VARIABLE errors)
  if(NOT status EQUAL 0)
    message(FATAL_ERROR "${ARGN}\nended with ${status}:\n${printed}${errors}")
  endif()
  set(output "${printed}" PARENT_SCOPE)
endfunction()

# Runs a command, and checks the first number in scientific notation that it prints. A program that was built for
# another system runs under EMULATOR, and its name ends with SUFFIX.
function(expect truth program)
  run(${EMULATOR} "${program}${SUFFIX}" ${ARGN})
  string(REGEX MATCH "[0-9]\\.[0-9]+e-[0-9]+" estimate "${output}")
  list(GET range_${truth} 0 least)
  list(GET range_${truth} 1 most)
  if(NOT (estimate GREATER least AND estimate LESS most))
    message(FATAL_ERROR "${program} ${ARGN}\nshould print a number from ${least} to ${most}, but printed:\n${output}")
  endif()
  message(STATUS "${truth}: ${estimate}")
endfunction()

# Sets `scratch` to an empty folder of the build tree.
function(make_scratch name)
  set(scratch "${BUILD}/scratch/${name}")
  file(REMOVE_RECURSE "${scratch}")
  file(MAKE_DIRECTORY "${scratch}")
  set(scratch "${scratch}" PARENT_SCOPE)
endfunction()

# Builds a copy of a user's CMake project in `scratch`/NAME/build. Further arguments go to its configuration.
function(build_project name source)
  file(COPY "${source}/" DESTINATION "${scratch}/${name}")
  run("${CMAKE_COMMAND}" -S "${scratch}/${name}" -B "${scratch}/${name}/build" ${ARGN})
  run("${CMAKE_COMMAND}" --build "${scratch}/${name}/build")
endfunction()

# Runs the main job against an installed tree, from C and from the command line.
function(expect_main_job prefix)
  build_project(first "${SOURCE}/examples/c/first" "-DCMAKE_PREFIX_PATH=${prefix}")
  # Windows finds a DLL on the path.
  set(ENV{WINEPATH} "${prefix}/bin")
  if(CMAKE_HOST_WIN32)
    set(ENV{PATH} "${prefix}/bin;$ENV{PATH}")
  endif()
  expect(first "${scratch}/first/build/first")
  expect(first "${prefix}/bin/rarenet" run "${prefix}/share/rarenet/models/tandem_repair.spn"
    -p eps=0.01 -p n=10 --method zone-is --runs 1000000 --json)
endfunction()
