# The plug-in header goes where compilers look, and beside the data for `pmsim where include`.
target_include_directories(pmsim_core PUBLIC include)
install(DIRECTORY include/ TYPE INCLUDE)
install(DIRECTORY include DESTINATION "${CMAKE_INSTALL_DATADIR}/pmsim")

# Users and tests build these themselves. Building them here holds them to the project's warnings.
file(GLOB plugin_examples CONFIGURE_DEPENDS examples/plugins/*.c tests/plugin/probe.c)
add_library(pmsim_plugin_examples OBJECT ${plugin_examples})
target_include_directories(pmsim_plugin_examples PRIVATE include)
target_compile_options(pmsim_plugin_examples PRIVATE ${strict_warnings} -Wdouble-promotion)
