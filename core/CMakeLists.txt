# libflowid, shared and static.
pkg_check_modules(FLOWID_DEPS REQUIRED IMPORTED_TARGET libcrypto>=3 libpcap zlib libzstd liblz4 liblzma jansson)
find_package(BZip2 REQUIRED)
target_link_libraries(PkgConfig::FLOWID_DEPS INTERFACE BZip2::BZip2)

if(WIN32)
    set(system windows-*.c)
    target_link_libraries(PkgConfig::FLOWID_DEPS INTERFACE ws2_32 bcrypt crypt32 iphlpapi shell32)
elseif(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT FLOWID_PLAIN_POSIX)
    set(system posix-*.c linux.c)
else()
    set(system posix-*.c plain.c)
endif()
if(NOT WIN32)
    target_link_libraries(PkgConfig::FLOWID_DEPS INTERFACE Threads::Threads m)
endif()
list(TRANSFORM system PREPEND src/os/)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)
list(FILTER sources EXCLUDE REGEX "/src/os/[^/]*$|/sha1_kernel\\.c$")
file(GLOB system_sources CONFIGURE_DEPENDS ${system})

# The vocabulary of logs is data, and is built in as bytes.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS src/log/infer/vocabulary.txt)
file(READ src/log/infer/vocabulary.txt vocabulary HEX)
string(REGEX REPLACE "(..)" "0x\\1," vocabulary ${vocabulary})
file(CONFIGURE OUTPUT generated/vocabulary.inc CONTENT "${vocabulary}")

add_library(flowid_objects OBJECT ${sources} ${system_sources})
target_include_directories(flowid_objects PRIVATE include src ${CMAKE_CURRENT_BINARY_DIR}/generated)
target_compile_definitions(flowid_objects PRIVATE FLOWID_VERSION="${PROJECT_VERSION}")
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    target_compile_options(flowid_objects PRIVATE -fno-semantic-interposition)
endif()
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
    # gcc for Windows does not align the stack for wide vectors, yet spills them as if it did.
    set(unaligned $<$<AND:$<PLATFORM_ID:Windows>,$<C_COMPILER_ID:GNU>>:-Wa,-muse-unaligned-vector-move>)
    flowid_sha1_kernel(sha1_avx2 8 -mavx2 ${unaligned})
    flowid_sha1_kernel(sha1_avx512 16 -mavx512f ${unaligned})
    target_compile_definitions(flowid_objects PRIVATE FLOWID_X86_KERNELS)
endif()

set(public_headers $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)

add_library(flowid SHARED ${objects})
add_library(flowid::flowid ALIAS flowid)
set_target_properties(flowid PROPERTIES
    VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
    LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
target_include_directories(flowid PUBLIC ${public_headers} $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(flowid PRIVATE PkgConfig::FLOWID_DEPS)

# The command and the plugin link this, so each is one file that can be copied.
add_library(flowid_static STATIC EXCLUDE_FROM_ALL ${objects})
target_include_directories(flowid_static PUBLIC ${public_headers})
target_link_libraries(flowid_static PUBLIC PkgConfig::FLOWID_DEPS)
if(CMAKE_EXECUTABLE_FORMAT STREQUAL ELF)
    target_link_options(flowid_static INTERFACE LINKER:--as-needed)
endif()

function(flowid_program target name folder)
    add_executable(${target} ${ARGN})
    set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/${folder})
    target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/core/src)
    flowid_warnings(${target})
endfunction()

if(FLOWID_COMMAND)
    flowid_program(flowid_extcap flowid-archive extcap extcap/archive.c extcap/dialog.c)
    target_link_libraries(flowid_extcap PRIVATE flowid_static)
    add_subdirectory(cli)
endif()
