# The firmware as an installed library.
include(CMakePackageConfigHelpers)

# A section for each function lets the linker drop the blocks that a program does not use.
target_compile_options(pmsim_firmware PRIVATE -ffunction-sections -fdata-sections)
target_compile_options(pmsim_firmware INTERFACE "$<INSTALL_INTERFACE:-ffp-contract=off>")
set_target_properties(pmsim_firmware PROPERTIES EXPORT_NAME firmware)
install(TARGETS pmsim_firmware EXPORT pmsim INCLUDES DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}")
install(DIRECTORY src/firmware DESTINATION "${CMAKE_INSTALL_INCLUDEDIR}/pmsim"
        FILES_MATCHING PATTERN "*.h")

set(package_folder "${CMAKE_INSTALL_LIBDIR}/cmake/pmsim")
install(EXPORT pmsim NAMESPACE pmsim:: FILE pmsimConfig.cmake DESTINATION "${package_folder}")
write_basic_package_version_file(generated/pmsimConfigVersion.cmake COMPATIBILITY SameMajorVersion)
install(FILES "${PROJECT_BINARY_DIR}/generated/pmsimConfigVersion.cmake"
        DESTINATION "${package_folder}")

# Paths from the file's own place keep working when the tree is moved.
file(RELATIVE_PATH headers_from_pkgconfig "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig"
     "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(cmake/pmsim-firmware.pc.in generated/pmsim-firmware.pc @ONLY)
install(FILES "${PROJECT_BINARY_DIR}/generated/pmsim-firmware.pc"
        DESTINATION "${CMAKE_INSTALL_LIBDIR}/pkgconfig")
