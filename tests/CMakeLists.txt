# SPDX-License-Identifier: GPL-3.0-or-later
add_executable(test_kernels kernels/test_kernels.cc kernels/test_receiver.cc)
target_link_libraries(test_kernels PRIVATE kernels)
add_test(NAME kernels COMMAND test_kernels)
if(PQRADAR_KERNELS_ONLY)
    return()
endif()

add_executable(test_blocks consumer/main.cc)
target_include_directories(test_blocks PRIVATE ${PROJECT_SOURCE_DIR}/gr-pqradar/include)
target_link_libraries(test_blocks PRIVATE gnuradio-pqradar)
add_test(NAME blocks COMMAND test_blocks)

# Before installing: does the C++ half load into GNU Radio's Python?
add_test(NAME bindings COMMAND ${Python_EXECUTABLE} -c "import _native; print(_native.simd_path())"
         WORKING_DIRECTORY $<TARGET_FILE_DIR:_native>)
set_tests_properties(kernels blocks bindings PROPERTIES TIMEOUT 600)
