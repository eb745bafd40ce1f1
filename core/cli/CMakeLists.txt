# The flowid command.
pkg_check_modules(FLOWID_CLI_DEPS REQUIRED IMPORTED_TARGET libssl libevent_core libevent_openssl)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
flowid_program(flowid_command flowid bin ${sources})
target_include_directories(flowid_command PRIVATE .)
# A static link needs the core's libraries after the command's, which use them.
target_link_libraries(flowid_command PRIVATE PkgConfig::FLOWID_CLI_DEPS flowid_static)
