file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-smccm SHARED ${sources})
target_link_libraries(gnuradio-smccm PUBLIC gnuradio-smccm-core gnuradio::gnuradio-runtime)
target_include_directories(gnuradio-smccm PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(gnuradio-smccm PRIVATE -O1) # no signal processing here; builds faster
set_target_properties(gnuradio-smccm PROPERTIES
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib INSTALL_RPATH "$ORIGIN")
smccm_install_library(gnuradio-smccm)
