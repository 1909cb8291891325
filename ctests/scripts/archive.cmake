# Packs BUILD with CPack, unpacks the archive, and runs the main job from it.
include("${CMAKE_CURRENT_LIST_DIR}/common.cmake")

make_scratch(archive)
get_filename_component(tools "${CMAKE_COMMAND}" DIRECTORY)
run("${tools}/cpack" --config "${BUILD}/CPackConfig.cmake" -B "${scratch}/packed")
file(GLOB archive "${scratch}/packed/*.tar.gz")
file(ARCHIVE_EXTRACT INPUT "${archive}" DESTINATION "${scratch}/unpacked")
file(REMOVE_RECURSE "${scratch}/packed")

file(GLOB prefix "${scratch}/unpacked/rarenet-*")
expect_main_job("${prefix}")

file(REMOVE_RECURSE "${scratch}")
