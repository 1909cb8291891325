# Builds a project that fetches the current commit of SOURCE by its git URL, and runs the main job.
include("${CMAKE_CURRENT_LIST_DIR}/common.cmake")

make_scratch(fetched)
run(git -C "${SOURCE}" rev-parse HEAD)
string(STRIP "${output}" commit)
build_project(user "${SOURCE}/ctests/fetched" "-DURL=file://${SOURCE}" "-DCOMMIT=${commit}"
  "-DRARENET_CARGO=${CARGO}" "-DRARENET_CARGO_PROFILE=${PROFILE}" "-DRARENET_CARGO_TARGET_DIR=${TARGET_DIR}")
expect(first "${scratch}/user/build/first")

file(REMOVE_RECURSE "${scratch}")
