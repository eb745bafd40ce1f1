# The unit tests of the core.
pkg_check_modules(CMOCKA REQUIRED IMPORTED_TARGET cmocka)

add_library(test_support STATIC support.c)
target_include_directories(test_support PUBLIC . ${PROJECT_SOURCE_DIR}/core/src)
target_compile_definitions(test_support PUBLIC SAMPLES="${PROJECT_SOURCE_DIR}/captures")
target_link_libraries(test_support PUBLIC flowid_static PkgConfig::CMOCKA)

foreach(name buckets_codec capture client_replay community_id detector flow_hash flows fragments packet search server
        sketch table uplink)
    add_executable(test_${name} test_${name}.c)
    target_link_libraries(test_${name} PRIVATE test_support)
    add_test(NAME unit.${name} COMMAND test_${name})
    set_tests_properties(unit.${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 600)
endforeach()

# The AVX-512 kernel's source and width, in instructions that any processor has.
flowid_sha1_kernel(sha1_sixteen_lanes 16)
target_link_libraries(test_community_id PRIVATE flowid_sha1_sixteen_lanes)
