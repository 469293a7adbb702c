# The fixed part of report.html is built into the program: page.inc lists its bytes.
set(page_folder "${PROJECT_SOURCE_DIR}/src/run/report/page")
foreach(ending css js)
  file(READ "${page_folder}/page.${ending}" page_${ending})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS "${page_folder}/page.${ending}")
endforeach()
# For a copy of dygraphs that comes without its notice. It has the same licence as pmsim.
file(READ "${PROJECT_SOURCE_DIR}/LICENSE" mit_terms)
string(REGEX MATCH "Permission is hereby granted.*" mit_terms "${mit_terms}")
configure_file("${page_folder}/page.html" generated/page.html @ONLY)
file(READ "${PROJECT_BINARY_DIR}/generated/page.html" page_bytes HEX)
string(REGEX REPLACE "(..)" "0x\\1,\n" page_bytes "${page_bytes}")
file(GENERATE OUTPUT generated/page.inc CONTENT "${page_bytes}")
set_source_files_properties(src/run/report/page/page.c
                            PROPERTIES INCLUDE_DIRECTORIES "${PROJECT_BINARY_DIR}/generated")
