# Built on demand by speed.py.
find_library(SMCCM_LIQUID_LIBRARY liquid)
add_library(benchmark_peers MODULE EXCLUDE_FROM_ALL peers.cc)
target_link_libraries(benchmark_peers PRIVATE gnuradio::gnuradio-digital gnuradio::gnuradio-filter)
if(SMCCM_LIQUID_LIBRARY)
    target_link_libraries(benchmark_peers PRIVATE ${SMCCM_LIQUID_LIBRARY})
    target_compile_definitions(benchmark_peers PRIVATE WITH_LIQUID)
endif()
