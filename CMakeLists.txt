# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)

file(STRINGS pyproject.toml version_line REGEX "^version = ")
string(REGEX MATCH "[0-9.]+" version "${version_line}")
project(gr-pqradar VERSION ${version} LANGUAGES C CXX)

option(ENABLE_TESTING "Build the tests for ctest" ON)
option(PQRADAR_KERNELS_ONLY "Build the kernels and their tests alone, without GNU Radio" OFF)
option(PQRADAR_WERROR "Treat warnings as errors" OFF)
set(PQRADAR_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)

add_compile_options(-Wall -Wextra -Wno-psabi $<$<BOOL:${PQRADAR_WERROR}>:-Werror>)
if(PQRADAR_SANITIZE)
    add_compile_options(-fsanitize=${PQRADAR_SANITIZE} -fno-sanitize-recover=all -g1)
    add_link_options(-fsanitize=${PQRADAR_SANITIZE})
    # Eigen 3.4's SSE code loads a complex float as a double, which UBSan finds misaligned.
    add_compile_definitions(EIGEN_DONT_VECTORIZE)
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
if(NOT PQRADAR_KERNELS_ONLY)
    include(cmake/FindDependencies.cmake)
endif()

add_subdirectory(gr-pqradar)
if(NOT PQRADAR_KERNELS_ONLY)
    include(cmake/Install.cmake)
endif()
if(ENABLE_TESTING AND NOT SKBUILD)
    enable_testing()
    add_subdirectory(tests)
endif()
