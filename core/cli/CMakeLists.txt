pkg_check_modules(FLOWID_CLI_DEPS REQUIRED IMPORTED_TARGET libssl libevent_core libevent_openssl)

add_executable(flowid_command
    main.c
    commands/annotate.c commands/client.c commands/extract.c commands/flows.c commands/id.c
    commands/packets.c commands/scan.c commands/server.c
    net/endpoint.c net/link.c net/loop.c net/tls.c
    options/buckets_options.c options/options.c
    output/id_columns.c output/messages.c output/progress.c output/rows.c output/stdout.c
    pipeline/holdback.c pipeline/input.c pipeline/log_reading.c pipeline/pipeline.c pipeline/turns.c
)
set_target_properties(flowid_command PROPERTIES OUTPUT_NAME flowid RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_link_libraries(flowid_command PRIVATE flowid_static PkgConfig::FLOWID_CLI_DEPS)
flowid_warnings(flowid_command)
target_include_directories(flowid_command PRIVATE . ../src)
