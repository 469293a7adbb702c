# `cpack` in the build folder makes a Debian package. dpkg-shlibdeps works out its dependencies.
set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The pmsim project")
set(CPACK_PACKAGE_VENDOR "The pmsim project")
set(CPACK_RESOURCE_FILE_LICENSE "${PROJECT_SOURCE_DIR}/LICENSE")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "Runs a drive's control code against a motor, inverter, sensors and load that have
the faults of real hardware, and reports which harmonics result and why.")
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "gnuplot-nox | gnuplot")
# For `pmsim export --verify`.
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "gcc-arm-none-eabi, qemu-system-arm")
include(CPack)
