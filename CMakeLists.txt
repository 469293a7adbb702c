cmake_minimum_required(VERSION 3.16)
project(pmsim VERSION 1.0.0 LANGUAGES C
        DESCRIPTION "PMSM drive simulator that runs real firmware against faulty hardware")

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Type of build" FORCE)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_C_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
include(GNUInstallDirs)

find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
pkg_check_modules(LIBRARIES REQUIRED IMPORTED_TARGET gsl libcjson)
find_library(CSV_LIBRARY csv)
if(NOT CSV_LIBRARY)
  message(FATAL_ERROR "libcsv was not found; on Debian and Ubuntu it is libcsv-dev")
endif()

# Fused multiply-adds would make the results depend on the processor.
add_compile_options(-ffp-contract=off -fno-math-errno)
# Packing scalars into vectors lengthens the loop's serial chains; the code has its own vectors.
add_compile_options(-fno-tree-slp-vectorize)
set(strict_warnings -Wall -Wextra -Wconversion -Wshadow -Wstrict-prototypes -Wmissing-prototypes)

file(GLOB_RECURSE firmware_sources CONFIGURE_DEPENDS src/firmware/*.c)
add_library(pmsim_firmware STATIC ${firmware_sources})
target_compile_options(pmsim_firmware PRIVATE -ffreestanding ${strict_warnings} -Wdouble-promotion)

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS src/*.c)
list(FILTER core_sources EXCLUDE REGEX "/src/(firmware|cli)/")
file(RELATIVE_PATH data_from_program "${CMAKE_INSTALL_FULL_BINDIR}"
     "${CMAKE_INSTALL_FULL_DATADIR}/pmsim")
add_library(pmsim_core STATIC ${core_sources})
target_include_directories(pmsim_core PUBLIC src)
target_compile_options(pmsim_core PRIVATE ${strict_warnings})
target_compile_definitions(pmsim_core
  PUBLIC _GNU_SOURCE PM_VERSION="${PROJECT_VERSION}"
  PRIVATE PM_DATA_FROM_PROGRAM="${data_from_program}"
          PM_DATA_INSTALLED="${CMAKE_INSTALL_FULL_DATADIR}/pmsim")
target_link_libraries(pmsim_core PUBLIC pmsim_firmware PkgConfig::LIBRARIES ${CSV_LIBRARY}
                                        Threads::Threads ${CMAKE_DL_LIBS} m)

# src/cli/commands/NAME.c defines pm_NAME_command; commands.inc lists them as COMMAND(NAME).
file(GLOB commands CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}/src/cli/commands"
     src/cli/commands/*.c)
string(REGEX REPLACE "([a-z_]+)\\.c;?" "COMMAND(\\1)\n" command_list "${commands}")
file(GENERATE OUTPUT generated/commands.inc CONTENT "${command_list}")
file(GLOB_RECURSE cli_sources CONFIGURE_DEPENDS src/cli/*.c)
add_executable(pmsim ${cli_sources})
target_include_directories(pmsim PRIVATE "${PROJECT_BINARY_DIR}/generated")
target_compile_options(pmsim PRIVATE ${strict_warnings})
target_link_libraries(pmsim PRIVATE pmsim_core)

# A program that is not installed finds the shipped data through this link.
file(CREATE_LINK "${PROJECT_SOURCE_DIR}" "${PROJECT_BINARY_DIR}/pmsim-data" SYMBOLIC)

# Each further part of the build is a file of its own.
enable_testing()
file(GLOB parts CONFIGURE_DEPENDS cmake/*.cmake)
foreach(part IN LISTS parts)
  include("${part}")
endforeach()
add_subdirectory(tests)
