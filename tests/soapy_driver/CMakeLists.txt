# A SoapySDR driver for the tests. It is never installed.
find_package(SoapySDR CONFIG QUIET)
if(NOT SoapySDR_FOUND)
    return()
endif()

find_package(Threads REQUIRED)
add_library(simulated_radio MODULE simulated_radio.cc)
target_link_libraries(simulated_radio PRIVATE SoapySDR Threads::Threads)
set_target_properties(simulated_radio PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/soapy)
