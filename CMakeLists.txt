cmake_minimum_required(VERSION 3.16)
project(pmsim VERSION 1.2.0 LANGUAGES C
        DESCRIPTION "PMSM drive simulator that runs real firmware against non-ideal hardware")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Type of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET gsl>=2.6 libcjson)
find_library(CSV_LIBRARY csv)
if(NOT CSV_LIBRARY)
  message(FATAL_ERROR "libcsv was not found; on Debian and Ubuntu it is libcsv-dev")
endif()
# libmatio is not linked but loaded, by its soname, when a MAT file is met.
pkg_check_modules(MATIO REQUIRED matio)
find_library(MATIO_LIBRARY matio HINTS ${MATIO_LIBRARY_DIRS})
get_filename_component(matio_file "${MATIO_LIBRARY}" REALPATH)
string(REGEX MATCH "libmatio\\.so(\\.([0-9]+))?" matio_soname "${matio_file}")
set(matio_package "libmatio${CMAKE_MATCH_2}")

# Fused multiply-adds would make the results depend on the processor.
add_compile_options(-ffp-contract=off -fno-math-errno)
# Packing scalars into vectors lengthens the loop's serial chains; the code has its own vectors.
add_compile_options(-fno-tree-slp-vectorize)
set(strict_warnings -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes)

# find_files(VARIABLE PATTERN...): matches at any depth, as paths from the current source folder.
# That folder's own path is taken as text, and stays out of the result and so out of any filter.
function(find_files variable)
  string(REGEX REPLACE "([][*?])" "[\\1]" folder "${CMAKE_CURRENT_SOURCE_DIR}")
  set(all "")
  foreach(pattern IN LISTS ARGN)
    file(GLOB_RECURSE found CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}"
         "${folder}/${pattern}")
    list(APPEND all ${found})
  endforeach()
  set(${variable} ${all} PARENT_SCOPE)
endfunction()

find_files(firmware_sources src/firmware/*.c)
add_library(pmsim_firmware STATIC ${firmware_sources})
target_compile_options(pmsim_firmware PRIVATE -ffreestanding ${strict_warnings} -Wdouble-promotion)

find_files(core_sources src/*.c)
list(FILTER core_sources EXCLUDE REGEX "^src/(firmware|cli|plugin/examples)/")
file(RELATIVE_PATH data_from_program "${CMAKE_INSTALL_FULL_BINDIR}"
     "${CMAKE_INSTALL_FULL_DATADIR}/pmsim")
add_library(pmsim_core STATIC ${core_sources})
target_include_directories(pmsim_core PUBLIC src)
target_compile_options(pmsim_core PRIVATE ${strict_warnings})
target_compile_definitions(pmsim_core
  PUBLIC _GNU_SOURCE PM_DESCRIBE_STRUCTS PM_VERSION="${PROJECT_VERSION}"
  PRIVATE PM_DATA_FROM_PROGRAM="${data_from_program}"
          PM_DATA_INSTALLED="${CMAKE_INSTALL_FULL_DATADIR}/pmsim")
set_source_files_properties(src/io/mat_library.c src/io/mat_hdf5.c PROPERTIES
  COMPILE_DEFINITIONS PM_MATIO_LIBRARY="${matio_soname}" INCLUDE_DIRECTORIES "${MATIO_INCLUDE_DIRS}")
target_link_libraries(pmsim_core PUBLIC pmsim_firmware PkgConfig::LIBRARIES ${CSV_LIBRARY}
                                        Threads::Threads ${CMAKE_DL_LIBS} m)

# src/cli/commands/NAME.c defines pm_NAME_command; commands.inc lists them as COMMAND(NAME).
find_files(commands src/cli/commands/*.c)
string(REGEX REPLACE "src/cli/commands/([a-z_]+)\\.c;?" "COMMAND(\\1)\n" command_list "${commands}")
file(GENERATE OUTPUT generated/commands.inc CONTENT "${command_list}")
find_files(cli_sources src/cli/*.c)
add_executable(pmsim ${cli_sources})
target_include_directories(pmsim PRIVATE "${PROJECT_BINARY_DIR}/generated")
target_compile_options(pmsim PRIVATE ${strict_warnings})
target_link_libraries(pmsim PRIVATE pmsim_core)

# Each further part of the build is a file of its own.
enable_testing()
find_files(parts cmake/*.cmake)
foreach(part IN LISTS parts)
  include("${part}")
endforeach()
add_subdirectory(tests)
