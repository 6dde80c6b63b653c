# A user's program, built against an installation.
cmake_minimum_required(VERSION 3.22)
project(uses_smccm CXX C)
find_package(gnuradio-smccm REQUIRED)
add_executable(uses_smccm main.cc)
target_link_libraries(uses_smccm gnuradio::gnuradio-smccm)
