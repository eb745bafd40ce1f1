pkg_check_modules(FLOWID_DEPS REQUIRED IMPORTED_TARGET libcrypto>=3 libpcap zlib libzstd liblz4 liblzma jansson)

add_library(flowid_objects OBJECT
    src/buckets/detect/detector.c src/buckets/detect/scan.c src/buckets/detect/score.c
    src/buckets/detect/sketch.c src/buckets/detect/suspects.c
    src/buckets/peer/channel.c src/buckets/peer/client.c src/buckets/peer/server.c
    src/buckets/peer/server_round.c
    src/buckets/wire/config.c src/buckets/wire/hasher.c src/buckets/wire/key.c src/buckets/wire/message.c
    src/buckets/wire/networks.c
    src/capture/compose.c src/capture/file.c src/capture/filter.c src/capture/input.c src/capture/live.c
    src/capture/merge.c src/capture/output.c src/capture/pcap.c src/capture/pcapng.c src/capture/rewrite.c
    src/capture/survey.c
    src/flow/flows.c src/flow/packet_ids.c src/flow/selection.c
    src/id/aliases.c src/id/community_id.c src/id/flow_hash.c src/id/id_text.c src/id/lanes.c src/id/tuple.c
    src/id/tuple_text.c
    src/io/decompress.c src/io/sink.c src/io/source.c
    src/log/annotate.c src/log/cells.c src/log/fields.c src/log/id_list.c src/log/index.c src/log/json.c
    src/log/json_scan.c src/log/names.c src/log/reader.c src/log/table.c src/log/text.c src/log/zeek.c
    src/packet/decode.c src/packet/ethernet.c src/packet/fragments.c src/packet/host_links.c src/packet/ip.c
    src/packet/serial.c src/packet/transport.c src/packet/tunnels.c src/packet/wifi.c
    src/support/base.c src/support/buffer.c src/support/problem.c src/support/table.c
    src/uplink/message.c src/uplink/reader.c src/uplink/sniff.c src/uplink/writer.c
)
target_include_directories(flowid_objects PRIVATE include src)
target_compile_definitions(flowid_objects PRIVATE FLOWID_VERSION="${PROJECT_VERSION}")
target_compile_options(flowid_objects PRIVATE -fno-semantic-interposition)
target_link_libraries(flowid_objects PRIVATE PkgConfig::FLOWID_DEPS)
flowid_warnings(flowid_objects)
set(objects $<TARGET_OBJECTS:flowid_objects>)

# One source, compiled once per instruction set. The library picks among them at run time.
function(flowid_sha1_kernel name lanes)
    add_library(flowid_${name} OBJECT ${PROJECT_SOURCE_DIR}/core/src/id/sha1_kernel.c)
    target_include_directories(flowid_${name} PRIVATE ${PROJECT_SOURCE_DIR}/core/include ${PROJECT_SOURCE_DIR}/core/src)
    target_compile_definitions(flowid_${name} PRIVATE KERNEL_NAME=${name} KERNEL_LANES=${lanes})
    target_compile_options(flowid_${name} PRIVATE ${ARGN})
    flowid_warnings(flowid_${name})
    set(objects ${objects} $<TARGET_OBJECTS:flowid_${name}> PARENT_SCOPE)
endfunction()

flowid_sha1_kernel(sha1_portable 4)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(x86_64|amd64|AMD64)$")
    flowid_sha1_kernel(sha1_avx2 8 -mavx2)
    flowid_sha1_kernel(sha1_avx512 16 -mavx512f)
    target_compile_definitions(flowid_objects PRIVATE FLOWID_X86_KERNELS)
endif()

set(public_headers $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)

add_library(flowid SHARED ${objects})
add_library(flowid::flowid ALIAS flowid)
set_target_properties(flowid PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_include_directories(flowid PUBLIC ${public_headers} $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(flowid PRIVATE PkgConfig::FLOWID_DEPS Threads::Threads m)

# The command and the plugin link this, so each is one file that can be copied.
add_library(flowid_static STATIC EXCLUDE_FROM_ALL ${objects})
target_include_directories(flowid_static PUBLIC ${public_headers})
target_link_libraries(flowid_static PUBLIC PkgConfig::FLOWID_DEPS Threads::Threads m)
target_link_options(flowid_static INTERFACE LINKER:--as-needed)

if(FLOWID_COMMAND)
    add_subdirectory(cli)
endif()
