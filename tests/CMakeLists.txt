# Every test_*.c is a cmocka program, and every test_*.sh an end-to-end test.
pkg_check_modules(CMOCKA IMPORTED_TARGET cmocka)
if(NOT CMOCKA_FOUND)
  message(STATUS "cmocka was not found, so no tests are built")
  return()
endif()

find_files(support support/*.c)
add_library(pmsim_testing STATIC ${support})
target_include_directories(pmsim_testing PUBLIC .)
target_compile_definitions(pmsim_testing PUBLIC PM_SOURCE_FOLDER="${PROJECT_SOURCE_DIR}")
target_link_libraries(pmsim_testing PUBLIC pmsim_core PkgConfig::CMOCKA)

find_files(tests test_*.c test_*.sh)
foreach(file IN LISTS tests)
  string(REGEX REPLACE "/test_(.*)\\..*" "_\\1" name "${file}")
  string(REPLACE "/" "_" name "${name}")
  if(file MATCHES "\\.c$")
    add_executable(${name} ${file})
    target_link_libraries(${name} PRIVATE pmsim_testing)
    target_compile_options(${name} PRIVATE -O1 -Wall -Wextra) # -O3 would only slow the build
    # Beside pmsim, where the shipped data is found.
    set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}"
                                             OUTPUT_NAME test_${name})
    add_test(NAME ${name} COMMAND ${name})
  else()
    add_test(NAME ${name} COMMAND bash "${CMAKE_CURRENT_SOURCE_DIR}/${file}")
  endif()
  set_tests_properties(${name} PROPERTIES SKIP_RETURN_CODE 77 TIMEOUT 300
    ENVIRONMENT "PMSIM=${PROJECT_BINARY_DIR}/pmsim;BUILD=${PROJECT_BINARY_DIR};SOURCE=${PROJECT_SOURCE_DIR}")
endforeach()

add_executable(raise_gain together/raise_gain.c)
target_link_libraries(raise_gain PRIVATE pmsim_core)
set_target_properties(raise_gain PROPERTIES RUNTIME_OUTPUT_DIRECTORY "${PROJECT_BINARY_DIR}")

# Each writes an install manifest into the build folder.
set_tests_properties(install_tree install_package plugin_tutorial install_library
                     PROPERTIES RESOURCE_LOCK install_manifest)

foreach(name io_mat_file scenario_saved_maps) # these write MAT files
  target_include_directories(${name} PRIVATE ${MATIO_INCLUDE_DIRS})
  target_link_libraries(${name} PRIVATE ${MATIO_LIBRARY})
endforeach()
