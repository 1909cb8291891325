# A user's project that fetches rarenet from the git repository URL at COMMIT.
cmake_minimum_required(VERSION 3.20)
project(user C)

include(FetchContent)
FetchContent_Declare(rarenet GIT_REPOSITORY "${URL}" GIT_TAG "${COMMIT}")
FetchContent_MakeAvailable(rarenet)

add_executable(first "${rarenet_SOURCE_DIR}/examples/c/first/first.c")
target_link_libraries(first PRIVATE rarenet::rarenet)
