set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

# None of these changes a finite result; -ffast-math would, and would hide NaNs.
add_compile_options(-ffp-contract=fast -fno-trapping-math -fno-math-errno)

add_library(kernels STATIC
    kernels/air_pattern.cc kernels/aligner.cc kernels/column_fft.cc kernels/dispatch.cc
    kernels/doppler_transform.cc kernels/fft_filter.cc kernels/ladder.cc kernels/ladder_filter.cc
    kernels/matched_filter.cc kernels/path_references.cc kernels/path_search.cc kernels/path_tracker.cc kernels/radar.cc
    kernels/range_doppler.cc kernels/scene.cc)
target_include_directories(kernels PUBLIC include)
target_include_directories(kernels SYSTEM PUBLIC ${FFTW_INCLUDE_DIR})
target_link_libraries(kernels PUBLIC ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads)

# The inner loops, once for each instruction set. dispatch.cc chooses at run time.
function(add_simd_path name)
    add_library(simd_${name} OBJECT kernels/simd_loops.cc)
    target_compile_definitions(simd_${name} PRIVATE PQRADAR_PATH=${name})
    target_compile_options(simd_${name} PRIVATE ${ARGN})
    target_sources(kernels PRIVATE $<TARGET_OBJECTS:simd_${name}>)
endfunction()
add_simd_path(baseline)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
    add_simd_path(avx2 -mavx2 -mfma -mprfchw)
    add_simd_path(avx512 -mavx512f -mfma -mprfchw)
    target_compile_definitions(kernels PRIVATE PQRADAR_X86)
endif()
if(PQRADAR_KERNELS_ONLY)
    return()
endif()

add_library(blocks OBJECT
    blocks/buffers.cc blocks/cpi_reader.cc blocks/doppler_bank.cc blocks/golay_correlator.cc
    blocks/input_window.cc blocks/map_probe.cc blocks/pulse_train_source.cc blocks/record_writer.cc
    blocks/tags.cc blocks/target_simulator.cc blocks/train_synchronizer.cc)
target_link_libraries(blocks PUBLIC kernels gnuradio::gnuradio-runtime)
target_precompile_headers(blocks PRIVATE <gnuradio/block_detail.h> <gnuradio/sync_block.h>)

# The Python module holds its own copy of the code, so no library path has to be set for it.
pybind11_add_module(_native NO_EXTRAS bindings/native.cc)
target_link_libraries(_native PRIVATE blocks)
target_compile_options(_native PRIVATE -O1)
set_target_properties(_native PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)

if(NOT SKBUILD)
    add_library(gnuradio-pqradar SHARED $<TARGET_OBJECTS:kernels>)
    target_link_libraries(gnuradio-pqradar PRIVATE blocks PUBLIC gnuradio::gnuradio-runtime)
    target_include_directories(gnuradio-pqradar
                               INTERFACE $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
    set_target_properties(gnuradio-pqradar PROPERTIES VERSION ${PROJECT_VERSION}
                                                      SOVERSION ${PROJECT_VERSION_MAJOR})
endif()
