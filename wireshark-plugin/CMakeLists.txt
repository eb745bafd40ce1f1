pkg_check_modules(WIRESHARK IMPORTED_TARGET wireshark>=4.0)
if(NOT WIRESHARK_FOUND)
    message(WARNING "Wireshark's SDK, 4.0 or later, was not found: building without the plugin")
    return()
endif()
string(REGEX MATCH "^[0-9]+\\.[0-9]+" series ${WIRESHARK_VERSION})
set(FLOWID_WIRESHARK_SERIES ${series} PARENT_SCOPE)

add_library(flowid_plugin MODULE
    plugin.c
    buckets/buckets-counts.c buckets/buckets-fields.c buckets/buckets-keys.c buckets/buckets-prefs.c
    buckets/buckets-state.c buckets/packet-buckets.c buckets/stats-buckets.c
    common/frame-scope.c common/preferences.c common/stats-labels.c
    flowid/flowid-deeper.c flowid/flowid-frames.c flowid/flowid-log.c flowid/flowid-prefs.c
    flowid/flowid-recent.c flowid/packet-flowid.c flowid/stats-flowid.c
    ucollect/packet-ucollect.c ucollect/ucollect-messages.c ucollect/ucollect-stream.c
)
set_target_properties(flowid_plugin PROPERTIES
    PREFIX "" OUTPUT_NAME flowid LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/plugins/${series}/epan)
target_compile_definitions(flowid_plugin PRIVATE FLOWID_VERSION="${PROJECT_VERSION}")
target_link_libraries(flowid_plugin PRIVATE flowid_static PkgConfig::WIRESHARK)
target_link_options(flowid_plugin PRIVATE LINKER:--exclude-libs,ALL LINKER:--no-undefined)
target_include_directories(flowid_plugin PRIVATE .)
flowid_warnings(flowid_plugin)
