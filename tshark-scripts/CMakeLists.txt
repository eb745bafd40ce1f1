# The commands are links to the scripts, and Python finds a script's modules beside the link's target.
set(scripts flowid-export flowid-show flowid-buckets-export flowid-pgload flowid-sweep)
set(script_dir ${CMAKE_INSTALL_DATADIR}/flowid/scripts)
file(RELATIVE_PATH scripts_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_DATADIR}/flowid/scripts)
file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

foreach(script ${scripts})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${PROJECT_BINARY_DIR}/bin/${script} SYMBOLIC)
    file(CREATE_LINK ${scripts_from_bin}/${script} ${CMAKE_CURRENT_BINARY_DIR}/${script} SYMBOLIC)
    if(FLOWID_INSTALL)
        install(PROGRAMS ${script} DESTINATION ${script_dir} COMPONENT main)
        install(FILES ${CMAKE_CURRENT_BINARY_DIR}/${script} TYPE BIN COMPONENT main)
    endif()
endforeach()
if(FLOWID_INSTALL)
    install(DIRECTORY flowid_scripts DESTINATION ${script_dir} COMPONENT main FILES_MATCHING PATTERN *.py
        PATTERN __pycache__ EXCLUDE)
endif()
