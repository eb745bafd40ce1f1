# Man pages are made from each command's --help, so that the two cannot drift apart.
find_program(HELP2MAN help2man)
if(NOT HELP2MAN OR CMAKE_CROSSCOMPILING OR FLOWID_SANITIZE OR FLOWID_FUZZ)
    message(STATUS "Building without man pages")
    return()
endif()

set(manuals)
function(flowid_manual page program subcommand summary)
    set(path ${PROJECT_BINARY_DIR}/man/${page}.1)
    add_custom_command(OUTPUT ${path} VERBATIM
        COMMAND ${CMAKE_COMMAND} -E make_directory ${PROJECT_BINARY_DIR}/man
        COMMAND ${CMAKE_COMMAND} -E chdir ${PROJECT_BINARY_DIR}/bin
            ${HELP2MAN} --no-info --name=${summary} --version-string=${PROJECT_VERSION}
            "--source=flowid ${PROJECT_VERSION}" "--help-option=${subcommand} --help" --output=${path} ./${program}
        COMMAND ${CMAKE_COMMAND} -DPAGE=${path} -P ${PROJECT_SOURCE_DIR}/cmake/FinishManual.cmake
        DEPENDS flowid_command ${ARGN})
    set(manuals ${manuals} ${path} PARENT_SCOPE)
endfunction()

flowid_manual(flowid flowid "" "find flows by Community ID or flow hash")
flowid_manual(flowid-id flowid "id" "print the identifiers of one tuple")
flowid_manual(flowid-packets flowid "packets" "list the frames of a capture with their identifiers")
flowid_manual(flowid-filter flowid "filter" "print the display filter for an ID, a line or an expression")
flowid_manual(flowid-flows flowid "flows" "list the flows of a capture")
flowid_manual(flowid-extract flowid "extract" "save the packets of chosen flows")
flowid_manual(flowid-index flowid "index" "index captures, so that extract answers at once")
flowid_manual(flowid-annotate flowid "annotate" "add identifiers to a log")
flowid_manual(flowid-compare flowid "compare" "pair the connections of two captures, and show what was lost")
flowid_manual(flowid-buckets-scan flowid "buckets scan" "find anomalies in a capture")
flowid_manual(flowid-buckets-client flowid "buckets client" "count packets for a buckets server")
flowid_manual(flowid-buckets-server flowid "buckets server" "find anomalies in the counts of many clients")

find_program(PYTHON3 python3)
macro(flowid_script_manual script summary)
    if(PYTHON3)
        flowid_manual(${script} ${script} "" ${summary} ${PROJECT_SOURCE_DIR}/tshark-scripts/${script})
    endif()
endmacro()
flowid_script_manual(flowid-export "export flow identifiers and other fields of each packet")
flowid_script_manual(flowid-show "show or save one flow with full dissection")
flowid_script_manual(flowid-buckets-export "export buckets messages, counts or keys as rows")
flowid_script_manual(flowid-pgload "load flows into PostgreSQL")
flowid_script_manual(flowid-sweep "search many captures and sensors for flows")

add_custom_target(flowid_manuals ALL DEPENDS ${manuals})
install(FILES ${manuals} DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
