pkg_check_modules(FLOWID_CLI_DEPS REQUIRED IMPORTED_TARGET libssl libevent_core libevent_openssl)

add_executable(flowid_command
    main.c messages.c options.c
    id.c packets.c flows.c extract.c annotate.c scan.c client.c server.c
    buckets_options.c holdback.c id_columns.c input.c log_reading.c pipeline.c progress.c rows.c stdout.c turns.c
    endpoint.c link.c loop.c tls.c
)
set_target_properties(flowid_command PROPERTIES OUTPUT_NAME flowid RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
target_link_libraries(flowid_command PRIVATE flowid_static PkgConfig::FLOWID_CLI_DEPS)
flowid_warnings(flowid_command)
