# The build tree holds an importable package: the compiled module, and links to the sources.
set(stage ${PROJECT_BINARY_DIR}/stage/gnuradio/smccm)
set(package_dir ${SMCCM_PYTHON_DIR}/gnuradio/smccm)

file(GLOB sources CONFIGURE_DEPENDS bindings/*.cc)
add_library(smccm_python MODULE ${sources})
target_include_directories(smccm_python SYSTEM
    PRIVATE ${SMCCM_PYBIND11_INCLUDE_DIR} ${SMCCM_PYTHON_INCLUDE_DIR})
target_include_directories(smccm_python PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(smccm_python PRIVATE gnuradio-smccm)
target_compile_definitions(smccm_python PRIVATE SMCCM_VERSION="${PROJECT_VERSION}")
target_compile_options(smccm_python PRIVATE -O1) # no signal processing here; builds faster

# Relative paths, so that an installation can be moved.
function(path_between from to result)
    cmake_path(ABSOLUTE_PATH from BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    cmake_path(ABSOLUTE_PATH to BASE_DIRECTORY ${CMAKE_INSTALL_PREFIX} NORMALIZE)
    cmake_path(RELATIVE_PATH to BASE_DIRECTORY ${from})
    set(${result} ${to} PARENT_SCOPE)
endfunction()

path_between(${package_dir} ${SMCCM_LIBRARY_DIR} to_libraries)
set_target_properties(smccm_python PROPERTIES
    PREFIX "" SUFFIX ${SMCCM_MODULE_SUFFIX}
    LIBRARY_OUTPUT_DIRECTORY ${stage} INSTALL_RPATH "$ORIGIN/${to_libraries}")

file(MAKE_DIRECTORY ${stage})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.py *.pyi *.typed)
foreach(entry ${entries} cli files radio reference scanner study)
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${entry} ${stage}/${entry} SYMBOLIC)
endforeach()
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/examples ${stage}/examples SYMBOLIC)
file(CREATE_LINK ${PROJECT_SOURCE_DIR}/grc ${stage}/grc SYMBOLIC)

set(launcher ${PROJECT_SOURCE_DIR}/python/smccm_launcher.py)
file(CREATE_LINK ${launcher} ${PROJECT_BINARY_DIR}/stage/smccm_launcher.py SYMBOLIC)
set(launcher_python ${SMCCM_PYTHON})
set(launcher_to_packages ../stage)
configure_file(${PROJECT_SOURCE_DIR}/cmake/launcher.py.in ${PROJECT_BINARY_DIR}/bin/smccm @ONLY
               FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE WORLD_READ WORLD_EXECUTE)

install(FILES ${launcher} DESTINATION ${SMCCM_PYTHON_DIR})
install(TARGETS smccm_python DESTINATION ${package_dir})
install(DIRECTORY ./ DESTINATION ${package_dir} FILES_MATCHING
        PATTERN "*.py" PATTERN "*.pyi" PATTERN "py.typed"
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/examples DESTINATION ${package_dir}
        PATTERN __pycache__ EXCLUDE)
if(NOT SKBUILD)
    path_between(${CMAKE_INSTALL_BINDIR} ${SMCCM_PYTHON_DIR} launcher_to_packages)
    configure_file(${PROJECT_SOURCE_DIR}/cmake/launcher.py.in installed/smccm @ONLY)
    install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/smccm DESTINATION ${CMAKE_INSTALL_BINDIR})
    install(DIRECTORY ${PROJECT_SOURCE_DIR}/grc DESTINATION ${package_dir})
endif()
