# The benchmark of the library.
add_executable(bench_ids bench_ids.c)
target_link_libraries(bench_ids PRIVATE flowid_static ${CMAKE_DL_LIBS})
