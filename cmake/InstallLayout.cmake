# Where things are installed. A wheel holds everything inside the Python package.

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
