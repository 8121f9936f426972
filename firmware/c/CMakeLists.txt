cmake_minimum_required(VERSION 3.13)
project(holter LANGUAGES C)

add_library(holter STATIC holter.c)
target_include_directories(holter PUBLIC "${CMAKE_CURRENT_SOURCE_DIR}")
target_compile_features(holter PUBLIC c_std_99)

if(DEFINED HOLTER_SLOTS)
    target_compile_definitions(holter PUBLIC "HOLTER_SLOTS=${HOLTER_SLOTS}")
endif()
