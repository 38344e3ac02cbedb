# SPDX-License-Identifier: GPL-3.0-or-later
set(CMAKE_CXX_VISIBILITY_PRESET hidden)

find_path(FFTW_INCLUDE_DIR fftw3.h REQUIRED)
find_path(EIGEN_INCLUDE_DIR Eigen/Core PATH_SUFFIXES eigen3 REQUIRED)
find_library(FFTW_LIBRARY fftw3f REQUIRED)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads REQUIRED)

# None of these changes a finite result; -ffast-math would, and would hide NaNs.
add_compile_options(-ffp-contract=fast -fno-trapping-math -fno-math-errno)
# Spares each complex product a test for NaN, whose only use is to recover an infinity.
include(CheckCXXCompilerFlag)
check_cxx_compiler_flag(-fcx-fortran-rules has_plain_complex_products)
add_compile_options($<$<BOOL:${has_plain_complex_products}>:-fcx-fortran-rules>)

add_library(kernels STATIC
    kernels/fractional_delay.cc
    kernels/radar.cc
    kernels/range_doppler.cc
    kernels/correlator/fft_filter.cc
    kernels/correlator/in_pulse_filter.cc
    kernels/correlator/in_pulse_plan.cc
    kernels/correlator/ladder.cc
    kernels/correlator/ladder_filter.cc
    kernels/correlator/matched_filter.cc
    kernels/detector/angle.cc
    kernels/detector/detector.cc
    kernels/detector/echo_fit.cc
    kernels/detector/expected_level.cc
    kernels/detector/model_error.cc
    kernels/detector/outside_echoes.cc
    kernels/detector/peaks.cc
    kernels/detector/point_response.cc
    kernels/detector/range_response.cc
    kernels/detector/residual.cc
    kernels/doppler/column_fft.cc
    kernels/doppler/doppler_transform.cc
    kernels/doppler/gridder.cc
    kernels/doppler/presummer.cc
    kernels/simd/dispatch.cc
    kernels/simulator/radio.cc
    kernels/simulator/scene.cc
    kernels/simulator/still_response.cc
    kernels/front_end/aligner.cc
    kernels/front_end/bursts.cc
    kernels/front_end/framer.cc
    kernels/front_end/line_fit.cc
    kernels/front_end/spurs.cc
    kernels/front_end/stabilizer.cc
    kernels/front_end/subspace.cc
    kernels/front_end/acquisition/acquisition.cc
    kernels/front_end/acquisition/air_pattern.cc
    kernels/front_end/acquisition/earliest_path.cc
    kernels/front_end/acquisition/range_profile.cc
    kernels/front_end/correction/corrector.cc
    kernels/front_end/correction/gain_estimator.cc
    kernels/front_end/correction/hum.cc
    kernels/front_end/correction/image.cc
    kernels/front_end/correction/movers.cc
    kernels/front_end/correction/phase_smoother.cc
    kernels/front_end/correction/probes.cc
    kernels/front_end/correction/weak_echoes.cc
    kernels/front_end/tracking/change_detector.cc
    kernels/front_end/tracking/first_pulse.cc
    kernels/front_end/tracking/path_tracker.cc
    kernels/front_end/tracking/rails.cc
    kernels/front_end/tracking/still_scene.cc)
target_include_directories(kernels PUBLIC include .)
target_include_directories(kernels SYSTEM PUBLIC ${FFTW_INCLUDE_DIR} PRIVATE ${EIGEN_INCLUDE_DIR})
target_link_libraries(kernels PUBLIC ${FFTW_THREADS_LIBRARY} ${FFTW_LIBRARY} Threads::Threads)

# The inner loops, once for each instruction set. dispatch.cc chooses at run time.
function(add_simd_path name)
    add_library(simd_${name} OBJECT kernels/simd/loops.cc)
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
    blocks/cfar_detector.cc
    blocks/doppler_bank.cc
    blocks/golay_correlator.cc
    blocks/map_probe.cc
    blocks/map_stage.cc
    blocks/pulse_train_source.cc
    blocks/radio_model.cc
    blocks/target_simulator.cc
    blocks/train_stabilizer.cc
    blocks/train_synchronizer.cc
    blocks/stream/allocation.cc
    blocks/stream/buffers.cc
    blocks/stream/contents.cc
    blocks/stream/cpi_reader.cc
    blocks/stream/input_window.cc
    blocks/stream/lock_report.cc
    blocks/stream/message_sender.cc
    blocks/stream/notices.cc
    blocks/stream/radio_clock.cc
    blocks/stream/record_writer.cc
    blocks/stream/tags.cc)
target_link_libraries(blocks PUBLIC kernels gnuradio::gnuradio-runtime)
target_precompile_headers(blocks PRIVATE <gnuradio/block_detail.h> <gnuradio/sync_block.h>)

# The Python module holds its own copy of the code, so no library path has to be set for it.
pybind11_add_module(_native NO_EXTRAS bindings/detector.cc bindings/front_end.cc bindings/native.cc)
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
