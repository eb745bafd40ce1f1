pkg_check_modules(WIRESHARK IMPORTED_TARGET wireshark>=4.0)
if(NOT WIRESHARK_FOUND)
    message(WARNING "Wireshark's SDK, 4.0 or later, was not found: building without the plugin")
    return()
endif()
string(REGEX MATCH "^[0-9]+\\.[0-9]+" series ${WIRESHARK_VERSION})
set(FLOWID_WIRESHARK_SERIES ${series} PARENT_SCOPE)

add_library(flowid_plugin MODULE
    plugin.c frame-scope.c preferences.c stats-buckets.c stats-flowid.c stats-labels.c
    packet-flowid.c flowid-deeper.c flowid-frames.c flowid-log.c flowid-prefs.c flowid-recent.c
    packet-ucollect.c ucollect-messages.c ucollect-stream.c
    packet-buckets.c buckets-counts.c buckets-fields.c buckets-keys.c buckets-prefs.c buckets-state.c
)
set_target_properties(flowid_plugin PROPERTIES
    PREFIX "" OUTPUT_NAME flowid LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins/${series}/epan)
target_compile_definitions(flowid_plugin PRIVATE FLOWID_VERSION="${PROJECT_VERSION}")
target_link_libraries(flowid_plugin PRIVATE flowid_static PkgConfig::WIRESHARK)
target_link_options(flowid_plugin PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
flowid_warnings(flowid_plugin)
