# The flowid command and the archive interface.
pkg_check_modules(FLOWID_CLI_DEPS REQUIRED IMPORTED_TARGET libssl libevent_core libevent_openssl)

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c)
list(FILTER sources EXCLUDE REGEX "/main\\.c$")
add_library(flowid_cli STATIC EXCLUDE_FROM_ALL ${sources})
target_link_libraries(flowid_cli PUBLIC PkgConfig::FLOWID_CLI_DEPS flowid_static)
target_include_directories(flowid_cli PUBLIC . ../src)
flowid_warnings(flowid_cli)

function(flowid_program target name folder source)
    add_executable(${target} ${source})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
    target_link_libraries(${target} PRIVATE flowid_cli)
    flowid_warnings(${target})
endfunction()

flowid_program(flowid_command flowid bin main.c)
flowid_program(flowid_extcap flowid-archive extcap ../extcap/archive.c)
