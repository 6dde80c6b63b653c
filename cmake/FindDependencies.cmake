# GNU Radio, and the Python and pybind11 that match it.

set(requested_python "${PYTHON_EXECUTABLE}")
if(SKBUILD)
    set(requested_python "${Python_EXECUTABLE}")
endif()

find_package(Gnuradio QUIET OPTIONAL_COMPONENTS analog blocks fft filter digital) # for benchmarks
if(NOT Gnuradio_FOUND)
    message(FATAL_ERROR "GNU Radio 3.10 was not found. Install it with its headers "
                        "(apt install gnuradio gnuradio-dev), or set CMAKE_PREFIX_PATH.")
endif()

if(Gnuradio_VERSION VERSION_LESS 3.10.5 OR Gnuradio_VERSION VERSION_GREATER_EQUAL 3.11)
    message(FATAL_ERROR "GNU Radio ${Gnuradio_VERSION} was found, but gr-smccm needs 3.10.5 or a "
                        "later 3.10, as Debian 12 and 13 have. Install one, and set "
                        "CMAKE_PREFIX_PATH if it is not the system's.")
endif()

# GNU Radio's package names the Python that it was built for; the first on PATH may be another.
set(SMCCM_GNURADIO_PYTHON "${PYTHON_EXECUTABLE}")
set(SMCCM_PYTHON "${SMCCM_GNURADIO_PYTHON}")
if(requested_python)
    set(SMCCM_PYTHON "${requested_python}")
endif()

function(ask_python python code answer)
    execute_process(COMMAND "${python}" -c "${code}" OUTPUT_VARIABLE output ERROR_QUIET
                    OUTPUT_STRIP_TRAILING_WHITESPACE)
    set(${answer} "${output}" PARENT_SCOPE)
endfunction()

set(ask_suffix "import sysconfig; print(sysconfig.get_config_var('EXT_SUFFIX'))")
ask_python("${SMCCM_PYTHON}" "${ask_suffix}" SMCCM_MODULE_SUFFIX)
ask_python("${SMCCM_GNURADIO_PYTHON}" "${ask_suffix}" gnuradio_suffix)
if(NOT SMCCM_MODULE_SUFFIX STREQUAL gnuradio_suffix)
    message(FATAL_ERROR "${SMCCM_PYTHON} is not the Python that GNU Radio was built for. Use "
                        "${SMCCM_GNURADIO_PYTHON}, or a venv made from it with --system-site-packages.")
endif()
ask_python("${SMCCM_GNURADIO_PYTHON}" "import sysconfig; print(sysconfig.get_path('include'))"
           SMCCM_PYTHON_INCLUDE_DIR)

# Modules share C++ types only if their pybind11 ABI is the same, so take the headers that lie
# beside GNU Radio's before any that pip has put on a path.
get_target_property(gnuradio_include_dirs gnuradio::gnuradio-runtime INTERFACE_INCLUDE_DIRECTORIES)
find_path(SMCCM_PYBIND11_INCLUDE_DIR pybind11/pybind11.h
          PATHS ${gnuradio_include_dirs} /usr/include NO_DEFAULT_PATH)
if(NOT SMCCM_PYBIND11_INCLUDE_DIR)
    message(FATAL_ERROR "The pybind11 that GNU Radio was built with was not found. Install it "
                        "(apt install pybind11-dev), or set SMCCM_PYBIND11_INCLUDE_DIR.")
endif()
