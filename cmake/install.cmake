# The installed tree: the program, its data, the manual, the man page and bash completion.
set(data_folder "${CMAKE_INSTALL_DATADIR}/pmsim")
install(TARGETS pmsim)
foreach(folder models scenarios figures examples scripts/gnuplot scripts/slurm src/firmware)
  if(IS_DIRECTORY "${PROJECT_SOURCE_DIR}/${folder}")
    install(DIRECTORY "${folder}/" DESTINATION "${data_folder}/${folder}" USE_SOURCE_PERMISSIONS)
  endif()
endforeach()
# An exported firmware carries the licence, and slim systems drop the doc folder.
install(FILES LICENSE DESTINATION "${data_folder}")
install(FILES LICENSE TYPE DOC)
install(FILES README.md TYPE DOC OPTIONAL)
install(DIRECTORY docs TYPE DOC OPTIONAL)

# Keeps what `pmsim help OPTION` prints as generated/NAME, and installs it.
function(install_help option name destination)
  set(file "${PROJECT_BINARY_DIR}/generated/${name}")
  add_custom_command(OUTPUT "${file}" DEPENDS pmsim VERBATIM
    COMMAND pmsim help ${option} > "${file}.part"
    COMMAND "${CMAKE_COMMAND}" -E rename "${file}.part" "${file}")
  add_custom_target(help${option} ALL DEPENDS "${file}")
  install(FILES "${file}" DESTINATION "${destination}")
endfunction()
if(NOT CMAKE_CROSSCOMPILING)
  install_help(--man pmsim.1 "${CMAKE_INSTALL_MANDIR}/man1")
  install_help(--completion pmsim "${CMAKE_INSTALL_DATADIR}/bash-completion/completions")
endif()
