# Stand-ins for libhackrf and librtlsdr, which the tests preload under the real SoapySDR modules.
# They are never installed.
find_path(SMCCM_HACKRF_INCLUDE_DIR libhackrf/hackrf.h)
find_path(SMCCM_RTLSDR_INCLUDE_DIR rtl-sdr.h)
if(NOT SMCCM_HACKRF_INCLUDE_DIR OR NOT SMCCM_RTLSDR_INCLUDE_DIR)
    return()
endif()

find_package(Threads REQUIRED)
add_library(usb_radios MODULE hackrf.cc rtlsdr.cc)
target_include_directories(usb_radios SYSTEM
    PRIVATE ${SMCCM_HACKRF_INCLUDE_DIR} ${SMCCM_RTLSDR_INCLUDE_DIR})
target_link_libraries(usb_radios PRIVATE Threads::Threads)
set_target_properties(usb_radios PROPERTIES
    CXX_VISIBILITY_PRESET default LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/usb)
