pkg_check_modules(FLOWID_CLI_DEPS REQUIRED IMPORTED_TARGET libssl libevent_core libevent_openssl)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
add_executable(flowid_command ${sources})
set_target_properties(flowid_command PROPERTIES OUTPUT_NAME flowid RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_link_libraries(flowid_command PRIVATE flowid_static PkgConfig::FLOWID_CLI_DEPS)
flowid_warnings(flowid_command)
target_include_directories(flowid_command PRIVATE . ../src)
