# cmake -S . -B BUILD -DCMAKE_PREFIX_PATH=<where rarenet is installed>
cmake_minimum_required(VERSION 3.16)
project(rarenet_examples CXX)

find_package(rarenet CONFIG REQUIRED)

add_executable(queue queue.cpp)
target_link_libraries(queue PRIVATE rarenet::rarenet)

add_executable(plant plant.cpp)
target_link_libraries(plant PRIVATE rarenet::static)
