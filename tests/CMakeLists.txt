add_executable(core_checks core/core_checks.cc core/allocation_counter.cc core/kernel_checks.cc)
target_link_libraries(core_checks PRIVATE gnuradio-smccm-core)
target_include_directories(core_checks PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(core_checks PRIVATE -O1)
add_test(NAME core COMMAND core_checks)

if(SMCCM_CORE_ONLY)
    return()
endif()

add_executable(thread_checks threads/thread_checks.cc)
target_link_libraries(thread_checks PRIVATE gnuradio-smccm)
target_include_directories(thread_checks PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_compile_options(thread_checks PRIVATE -O1)
add_test(NAME threads COMMAND thread_checks)

add_subdirectory(soapy_driver)
add_subdirectory(usb_radios)

# The block tests need only GNU Radio. `./run pytest` runs these and all the others.
file(GLOB block_tests CONFIGURE_DEPENDS qa_*.py)
foreach(file ${block_tests})
    cmake_path(GET file STEM name)
    add_test(NAME ${name} COMMAND ${SMCCM_PYTHON} ${file})
    set_tests_properties(${name} PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/stage)
endforeach()
