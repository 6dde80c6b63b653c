# Headers and the files behind find_package(gnuradio-smccm).

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-smccm)
configure_file(cmake/gnuradio-smccmConfig.cmake.in gnuradio-smccmConfig.cmake @ONLY)
write_basic_package_version_file(gnuradio-smccmConfigVersion.cmake COMPATIBILITY AnyNewerVersion)

# So that a program can also be built against a checkout, with ./run cmake
export(EXPORT gnuradio-smccm-targets NAMESPACE gnuradio::
       FILE ${PROJECT_BINARY_DIR}/gnuradio-smccm-targets.cmake)

install(DIRECTORY include/ DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(EXPORT gnuradio-smccm-targets NAMESPACE gnuradio:: DESTINATION ${package_dir})
install(FILES ${PROJECT_BINARY_DIR}/gnuradio-smccmConfig.cmake
              ${PROJECT_BINARY_DIR}/gnuradio-smccmConfigVersion.cmake DESTINATION ${package_dir})
