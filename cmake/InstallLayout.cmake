# Where things are installed. A wheel holds everything inside the Python package.

# The settings are plain structs that a minor release may add to, so each has a SOVERSION of its own.
# A wheel cannot hold the symbolic links, and nothing outside it loads its libraries.
function(smccm_install_library target)
    if(NOT SKBUILD)
        set_target_properties(${target} PROPERTIES VERSION ${PROJECT_VERSION}
                              SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})
    endif()
    install(TARGETS ${target} EXPORT gnuradio-smccm-targets DESTINATION ${SMCCM_LIBRARY_DIR})
endfunction()

if(SKBUILD)
    set(SMCCM_PYTHON_DIR .)
    set(SMCCM_LIBRARY_DIR gnuradio/smccm)
    set(SMCCM_GRC_DIR gnuradio/smccm/grc)
    return()
endif()

set(SMCCM_LIBRARY_DIR ${CMAKE_INSTALL_LIBDIR})
set(SMCCM_GRC_DIR ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
if(NOT SMCCM_CORE_ONLY AND NOT SMCCM_PYTHON_DIR)
    # A folder under the prefix that GNU Radio's Python already searches, if there is one.
    ask_python("${SMCCM_GNURADIO_PYTHON}" "
import os, site, sys
prefix = os.path.abspath('${CMAKE_INSTALL_PREFIX}')
searched = [os.path.relpath(path, prefix) for path in site.getsitepackages()]
usual = 'lib/python%d.%d/site-packages' % sys.version_info[:2]
print(next((path for path in searched if path.startswith('lib')), usual))" SMCCM_PYTHON_DIR)
endif()
