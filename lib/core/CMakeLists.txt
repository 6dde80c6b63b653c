find_package(Eigen3 3.4 NO_MODULE)
find_package(hwy CONFIG QUIET)
if(NOT hwy_FOUND OR hwy_VERSION VERSION_LESS 1.0)
    set(found "it was not found, and releases before 1.0 cannot be")
    if(hwy_FOUND)
        set(found "${hwy_VERSION} was found")
    endif()
    message(FATAL_ERROR "Highway 1.0 or later is needed, but ${found}. Run apt install libhwy-dev; "
                        "if that is too old, build Highway and set CMAKE_PREFIX_PATH.")
endif()
find_path(SMCCM_FFTW_INCLUDE_DIR fftw3.h)
find_library(SMCCM_FFTW fftw3f)
find_library(SMCCM_FFTW_THREADS fftw3f_threads)
find_path(SMCCM_VOLK_INCLUDE_DIR volk/volk.h)
find_library(SMCCM_VOLK volk)
find_package(Threads REQUIRED)
if(NOT Eigen3_FOUND OR NOT SMCCM_FFTW_INCLUDE_DIR OR NOT SMCCM_FFTW_THREADS
   OR NOT SMCCM_VOLK_INCLUDE_DIR OR NOT SMCCM_VOLK)
    message(FATAL_ERROR "Eigen 3.4, FFTW and VOLK are needed: "
                        "apt install libeigen3-dev libfftw3-dev gnuradio-dev")
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
set_source_files_properties(kernels/kernels.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
add_library(gnuradio-smccm-core SHARED ${sources})
target_include_directories(gnuradio-smccm-core
    PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
           $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
    PRIVATE ${PROJECT_SOURCE_DIR}/lib ${SMCCM_FFTW_INCLUDE_DIR} ${SMCCM_VOLK_INCLUDE_DIR})
target_link_libraries(gnuradio-smccm-core
    PRIVATE Eigen3::Eigen hwy::hwy ${SMCCM_FFTW_THREADS} ${SMCCM_FFTW} ${SMCCM_VOLK} Threads::Threads)
target_compile_features(gnuradio-smccm-core PUBLIC cxx_std_17)
# Whole cache lines for the kernels. Eigen is in no public header, so this binds no user.
target_compile_definitions(gnuradio-smccm-core
    PRIVATE EIGEN_MAX_ALIGN_BYTES=64 EIGEN_MAX_STATIC_ALIGN_BYTES=16)
# These let the compiler inline the library's own functions, and make vectors of its plain loops.
target_compile_options(gnuradio-smccm-core
    PRIVATE -fno-math-errno -fno-trapping-math -fno-semantic-interposition)
if(CMAKE_SYSTEM_NAME STREQUAL Linux)
    target_link_options(gnuradio-smccm-core PRIVATE LINKER:-Bsymbolic-functions)
endif()
set_target_properties(gnuradio-smccm-core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
smccm_install_library(gnuradio-smccm-core)
